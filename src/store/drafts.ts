/** Moves the files that were written out while a build was fetched to where its package is staged. */

import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { once } from '../collections/tasks.js';
import { inspect, makeFolder } from '../disk/files.js';
import { type NewFile, newFileIn } from '../disk/modes.js';
import type { FolderDraft } from '../disk/sink.js';
import { hasCode } from '../model/errors.js';
import { entriesByPath, type Tree, type TreeEntry } from '../model/files/tree.js';

/** A draft, and its path in the tree that is being placed. */
export interface PlacedDraft {
  readonly written: FolderDraft['written'];
  readonly at: string;
}

/**
 * Whether files that were made in one folder look as if they had been made in another. An access list there cannot be
 * seen, but it grants nothing where the group may do no more than everyone.
 */
function looksAlike(from: string, to: string, { mode, gid }: NewFile): boolean {
  const [own, there] = [newFileIn(from), fs.statSync(to)];
  return (
    own.mode === mode && own.gid === gid && fs.statSync(from).mode === there.mode && ((mode >> 3) & 7) === (mode & 7)
  );
}

/** Gives the entries that are in place afterwards. A draft is used whole or not at all, and only if the tree has a file at each of its paths. */
export function adoptDrafts(
  drafts: readonly PlacedDraft[],
  tree: Tree,
  folder: string,
  newFile: NewFile,
): Set<TreeEntry> {
  const [placed, byPath] = [new Set<TreeEntry>(), once(() => entriesByPath(tree))];
  for (const { written, at } of drafts.toSorted((a, b) => a.at.length - b.at.length)) {
    const wantedAt = ({ path }: TreeEntry): TreeEntry | undefined => byPath().get(at === '.' ? path : `${at}/${path}`);
    const to = join(folder, at);
    if (!written?.entries.every(wantedAt) || inspect(to)) continue;
    makeFolder(dirname(to));
    if (!looksAlike(written.folder, dirname(to), newFile)) continue;
    try {
      fs.renameSync(written.folder, to);
    } catch (error) {
      if (inspect(to) || !hasCode(error, 'EXDEV', 'EPERM', 'EACCES', 'EBUSY', 'ENOSYS', 'ENOTSUP')) throw error;
      continue;
    }
    for (const entry of written.entries) {
      const wanted = wantedAt(entry) as TreeEntry;
      if (wanted.sha256 === entry.sha256 && wanted.link === undefined) placed.add(wanted);
      else fs.unlinkSync(join(to, entry.path));
    }
  }
  return placed;
}
