import { createHash } from 'node:crypto';
import type { Stats } from 'node:fs';
import fs from 'node:fs';
import { join, sep } from 'node:path';
import { setImmediate as breathe } from 'node:timers/promises';
import { inspect, makeFolder, unlessMissing } from '../disk/files.js';
import { readBlocks, writeBlock } from '../disk/hash.js';
import { type NewFile, setMode } from '../disk/modes.js';
import { cloneFile, linkFile, trySymlink } from '../disk/share.js';
import { WorldlockError } from '../model/errors.js';
import { copiesFor, foldersOf, type Tree, type TreeEntry } from '../model/files/tree.js';
import { quote } from '../model/words.js';
import { LARGE_FILE, type Store } from './store.js';
import { isVerified, markVerified } from './verified.js';

/** What the engine needs of each placed file. */
export interface Placement {
  /** Files that must be executable although they do not start like a program. */
  readonly executables: readonly string[];
  /** Whether users or the engine write to this file, so that it cannot be shared. */
  isWritable(path: string): boolean;
  /** The intact files of the folder that this one replaces, by path. They are about to go, so they can be taken over. */
  readonly outgoing: ReadonlyMap<
    string,
    { readonly entry: TreeEntry; readonly location: string; readonly stats: Stats }
  >;
  readonly newFile: NewFile;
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

/** Builds one tree in a new folder, whose files look as if this user had just unpacked them there. */
class Placer {
  readonly #store: Store;
  readonly #folder: string;
  readonly #placement: Placement;
  readonly #signal: AbortSignal;

  constructor(store: Store, folder: string, placement: Placement, signal: AbortSignal) {
    this.#store = store;
    this.#folder = folder;
    this.#placement = placement;
    this.#signal = signal;
  }

  async files(entries: readonly TreeEntry[]): Promise<void> {
    for (const parent of foldersOf(entries)) makeFolder(join(this.#folder, parent));
    for (const [index, entry] of entries.entries()) {
      if (index % 256 === 255) await breathe(undefined, { signal: this.#signal });
      if (entry.link !== undefined) continue;
      const to = this.#folder + sep + entry.path;
      const executable = isExecutable(entry, this.#placement.executables);
      const mode = this.#placement.newFile.mode & (executable ? 0o777 : 0o666);
      if (this.#placement.isWritable(entry.path) || !this.#share(entry, to, mode)) {
        await copyChecked(this.#store, entry, to, executable ? 0o777 : 0o666, this.#signal);
        if (executable) setMode(to, mode);
      }
      markVerified(to, entry);
    }
  }

  /** Hard links have one mode, owner and group between them, so a file that needs others gets its own copy. */
  #fits(stats: Stats, mode: number, bits: number): boolean {
    const { uid, gid, keepsModes } = this.#placement.newFile;
    return (!keepsModes || (stats.mode & bits) === (mode & bits)) && stats.uid === uid && stats.gid === gid;
  }

  #share(entry: TreeEntry, to: string, mode: number): boolean {
    if (entry.size < LARGE_FILE) {
      const old = this.#placement.outgoing.get(entry.path);
      const isSame = old?.stats.nlink === 1 && old.entry.sha256 === entry.sha256 && isVerified(old.stats, entry);
      return isSame && this.#fits(old.stats, mode, 0o777) && linkFile(old.location, to);
    }
    const from = this.#store.pathOf(entry);
    const isClone = cloneFile(from, to);
    if (!isClone && !(this.#fits(fs.statSync(from), mode, 0o555) && linkFile(from, to))) return false;
    // The stock clients make every file writable, and with it the store's.
    setMode(to, isClone ? mode : mode & 0o555);
    return true;
  }

  /** Where links cannot be made, as for most users of Windows, a copy of its target stands in for each. */
  async link(tree: Tree, entry: TreeEntry): Promise<void> {
    if (trySymlink(entry.link ?? '', join(this.#folder, entry.path))) return;
    const copies = copiesFor(tree, entry);
    if (copies) return this.files(copies);
    const message = `symbolic links cannot be made here, and ${quote(entry.path)} is one whose target cannot be copied`;
    throw new WorldlockError('filesystem', message, {
      hint: 'install to a disk that has links; on Windows, turn on Developer Mode',
    });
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
  const placer = new Placer(store, folder, placement, signal);
  makeFolder(folder);
  await placer.files(tree.entries);
  // Links come last: Windows must see whether a target is a folder, and nothing is ever written through one.
  for (const entry of tree.entries) if (entry.link !== undefined) await placer.link(tree, entry);
}

/** Makes linked files read-only again. Windows clears that for all names of a file when one of them is deleted. */
export function protectLinked(store: Store, tree: Tree, folder?: string): void {
  if (process.platform !== 'win32') return;
  for (const entry of tree.entries.filter(({ size }) => size >= LARGE_FILE)) {
    const installed = folder === undefined ? [] : [join(folder, entry.path)];
    for (const path of [store.pathOf(entry), ...installed.filter((one) => (inspect(one)?.nlink ?? 0) > 1)])
      unlessMissing(() => setMode(path, 0o444));
  }
}
