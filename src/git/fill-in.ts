/** Completes a commit that has been written out, with what Git LFS and submodules keep elsewhere. */

import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { mapLimited } from '../collections/tasks.js';
import { inspect, listFolder, makeFolder, rename, uniqueName } from '../disk/files.js';
import { writeBlock } from '../disk/hash.js';
import { readLfsPointer } from '../model/files/lfs.js';
import { assertSafeShape } from '../model/files/tree.js';
import type { Session } from '../session/session.js';
import { type Commit, filesBelow, type GitNode, isFolder } from './commit.js';
import { fetchNodes, fetchPointed, linkTarget, locateNode, streamNode } from './contents.js';
import { POINTER_BYTES } from './lfs.js';

/** Whether a file on disk is a pointer, or a folder holds one. */
export function hasPointer(location: string): boolean {
  const stats = inspect(location);
  if (stats?.isDirectory()) return listFolder(location).some(({ name }) => hasPointer(join(location, name)));
  return (
    stats?.isFile() === true && stats.size < POINTER_BYTES && readLfsPointer(fs.readFileSync(location)) !== undefined
  );
}

const isLacking = (location: string): boolean => !inspect(location) || hasPointer(location);

/** Writes the files at or below some paths of a commit that a folder lacks. Without `withLfs`, pointers stay. */
export async function fillIn(
  session: Session,
  commit: Commit,
  folder: string,
  paths: readonly string[],
  withLfs: boolean,
): Promise<void> {
  const lacking = new Map<string, GitNode>();
  for (const path of paths) {
    const node = await commit.at(path);
    const files =
      node && isFolder(node) ? await filesBelow(node, commit.shown(path), () => false) : new Map(node && [['', node]]);
    // A name that is both a link and a folder could lead a file out of the checkout.
    assertSafeShape(
      [...files.keys()].filter((inner) => inner !== '').map((inner) => ({ path: inner })),
      commit.shown(path),
    );
    for (const [inner, file] of files)
      if (isLacking(join(folder, path, inner))) lacking.set(join(folder, path, inner), file);
  }
  await fetchNodes(lacking.values());
  const located = await mapLimited([...lacking], 1, async ([location, node]) => {
    const found = await locateNode(node);
    return { ...found, location, pointer: withLfs ? found.pointer : undefined };
  });
  await fetchPointed(session, located, 'files in Git LFS');
  for (const file of located) {
    const { node, location } = file;
    const fresh = join(folder, `.${uniqueName()}`);
    if (node.kind === 'link') fs.symlinkSync(await linkTarget(node), fresh);
    else {
      const descriptor = fs.openSync(fresh, 'wx');
      await streamNode(session, file, (block) => writeBlock(descriptor, block)).finally(() => fs.closeSync(descriptor));
    }
    makeFolder(dirname(location));
    rename(fresh, location);
  }
}
