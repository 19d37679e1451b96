import { createHash } from 'node:crypto';
import type { Stats } from 'node:fs';
import fs from 'node:fs';
import { join, sep } from 'node:path';
import { setImmediate as breathe } from 'node:timers/promises';
import { readBlocks, writeBlock } from '../disk/hash.js';
import { linkFile, shareFile } from '../disk/share.js';
import { foldersOf, type Tree, type TreeEntry } from '../model/tree.js';
import { LARGE_FILE, type Store } from './store.js';
import { isVerified, markVerified, withExecutable } from './verified.js';

/** What the engine needs of each placed file. */
export interface Placement {
  /** Files that must be executable although they do not start like a program. */
  readonly executables: readonly string[];
  /** Whether users or the engine write to this file, so that it cannot be shared. */
  isWritable(path: string): boolean;
  /** The intact files of the folder that this one replaces, by path. They are about to go, so they can be taken over. */
  readonly outgoing: ReadonlyMap<string, { readonly location: string; readonly stats: Stats }>;
}

/** Whether a placed file gets the executable bit. */
export function isExecutable(entry: TreeEntry, executables: readonly string[]): boolean {
  return entry.program === true || executables.includes(entry.path);
}

/** What has to be read anyway is hashed on the way. */
async function copyChecked(
  store: Store,
  entry: TreeEntry,
  to: string,
  mode: number,
  signal: AbortSignal,
): Promise<void> {
  const hash = createHash('sha256');
  const descriptor = fs.openSync(to, 'wx', mode);
  try {
    const take = (block: Buffer): void => {
      hash.update(block);
      writeBlock(descriptor, block);
    };
    await readBlocks(store.pathOf(entry), signal, take, { start: 0, end: entry.size });
  } finally {
    fs.closeSync(descriptor);
  }
  if (hash.digest('hex') !== entry.sha256) throw store.dropDamaged(entry);
}

/** Builds a tree from the store in a new folder. Large files are reflinked, else linked read-only, else copied. */
export async function placeTree(
  store: Store,
  tree: Tree,
  folder: string,
  placement: Placement,
  signal: AbortSignal,
): Promise<void> {
  fs.mkdirSync(folder, { recursive: true });
  for (const parent of foldersOf(tree.entries)) fs.mkdirSync(join(folder, parent));
  for (const [index, entry] of tree.entries.entries()) {
    if (index % 256 === 255) await breathe(undefined, { signal });
    if (entry.link !== undefined) continue;
    const to = folder + sep + entry.path;
    const executable = isExecutable(entry, placement.executables);
    const mode = executable ? 0o777 : 0o666;
    const old =
      entry.size < LARGE_FILE && !placement.isWritable(entry.path) ? placement.outgoing.get(entry.path) : undefined;
    const isSame =
      old?.stats.nlink === 1 && isVerified(old.stats, entry) && (old.stats.mode & 0o700) === (mode & 0o700);
    if (isSame && linkFile(old.location, to)) continue;
    if (entry.size < LARGE_FILE) await copyChecked(store, entry, to, mode, signal);
    else {
      const from = store.pathOf(entry);
      // Hard links have one mode between them, so a file that needs another than the store's gets its own copy.
      const sameMode = executable === ((fs.statSync(from).mode & 0o100) !== 0) || process.platform === 'win32';
      const shared = sameMode && !placement.isWritable(entry.path) ? shareFile(from, to) : undefined;
      if (shared === 'link') {
        // The stock clients make every file writable, and with it the store's.
        fs.chmodSync(to, fs.statSync(to).mode & 0o555);
        continue;
      }
      if (shared === 'clone') fs.chmodSync(to, withExecutable(fs.statSync(to).mode | 0o200, executable));
      else await copyChecked(store, entry, to, mode, signal);
    }
    markVerified(to, entry);
  }
  // Links come last: Windows must see whether a target is a folder, and nothing is ever written through one.
  for (const { path, link } of tree.entries) if (link !== undefined) fs.symlinkSync(link, join(folder, path));
}
