import fs from 'node:fs';
import { join } from 'node:path';
import { setImmediate as breathe } from 'node:timers/promises';
import { readBlocks, writeBlock } from '../disk/hash.js';
import { shareFile } from '../disk/share.js';
import { foldersOf, type Tree, type TreeEntry } from '../model/tree.js';
import { seal, withExecutable } from './seal.js';
import { LARGE_FILE, type Store } from './store.js';

/** What the engine needs of each placed file. */
export interface Placement {
  /** Files that must be executable although they do not start like a program. */
  readonly executables: readonly string[];
  /** Whether users or the engine write to this file, so that it cannot be shared. */
  isWritable(path: string): boolean;
}

/** Whether a placed file gets the executable bit. */
export function isExecutable(entry: TreeEntry, executables: readonly string[]): boolean {
  return entry.program === true || executables.includes(entry.path);
}

function copySmall(store: Store, entry: TreeEntry, to: string, mode: number): void {
  const bytes = store.read(entry);
  if (!bytes) throw store.dropDamaged(entry);
  fs.writeFileSync(to, bytes, { mode, flag: 'wx' });
}

async function copyLarge(from: string, to: string, mode: number, signal: AbortSignal): Promise<void> {
  const descriptor = fs.openSync(to, 'wx', mode);
  try {
    await readBlocks(from, signal, (block) => writeBlock(descriptor, block));
  } finally {
    fs.closeSync(descriptor);
  }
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
    const to = join(folder, entry.path);
    const executable = isExecutable(entry, placement.executables);
    const mode = executable ? 0o777 : 0o666;
    if (entry.size < LARGE_FILE) copySmall(store, entry, to, mode);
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
      else await copyLarge(from, to, mode, signal);
    }
    seal(to, entry);
  }
  // Links come last: Windows must see whether a target is a folder, and nothing is ever written through one.
  for (const { path, link } of tree.entries) if (link !== undefined) fs.symlinkSync(link, join(folder, path));
}
