import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join, sep } from 'node:path';
import { setImmediate as breathe } from 'node:timers/promises';
import { inBatches } from '../archive/threads/small-files.js';
import type { ThreadContext, Threads } from '../archive/threads/threads.js';
import { cached, mapLimited } from '../collections/tasks.js';
import { inspect, makeFolder, unlessMissing } from '../disk/files.js';
import { writeBlock } from '../disk/hash.js';
import { type NewFile, setMode } from '../disk/modes.js';
import { cloneFile, linkFile, trySymlink } from '../disk/share.js';
import { SMALL_FILE } from '../disk/sink.js';
import type { FileStats } from '../disk/stats.js';
import { isMarkOld, isVerified, markVerified } from '../disk/trust/verified.js';
import { WorldlockError } from '../model/errors.js';
import { copiesFor, type Tree, type TreeEntry } from '../model/files/tree.js';
import { folderOf } from '../model/names.js';
import { quote } from '../model/words.js';
import { adoptDrafts, type PlacedDraft } from './drafts.js';
import { LARGE_FILE, type Store } from './store.js';

/** What the engine needs of each placed file. */
export interface Placement {
  /** Files that must be executable although they do not start like a program. */
  readonly executables: readonly string[];
  /** Whether users or the engine write to this file, so that it cannot be shared. */
  isWritable(path: string): boolean;
  /** The intact files of the folder that this one replaces, by path. They are about to go, so they can be taken over. */
  readonly outgoing: ReadonlyMap<
    string,
    { readonly entry: TreeEntry; readonly location: string; readonly stats: FileStats }
  >;
  readonly newFile: NewFile;
  readonly drafts: readonly PlacedDraft[];
}

/** Whether a placed file gets the executable bit. */
export function isExecutable(entry: TreeEntry, executables: readonly string[]): boolean {
  return entry.program === true || executables.includes(entry.path);
}

/** Whether a file has the owner, group and mode that it would get if it were placed now. */
export function isAsPlaced(stats: FileStats, entry: TreeEntry, { executables, newFile }: Placement): boolean {
  const bits = entry.size < LARGE_FILE ? 0o777 : 0o555;
  const mode = newFile.mode & (isExecutable(entry, executables) ? 0o777 : 0o666);
  return (
    (!newFile.keepsModes || (stats.mode & bits) === (mode & bits)) &&
    stats.uid === newFile.uid &&
    stats.gid === newFile.gid
  );
}

/** What has to be read anyway is hashed on the way. */
async function copyChecked(store: Store, entry: TreeEntry, to: string, mode: number): Promise<void> {
  const hash = createHash('sha256');
  const descriptor = fs.openSync(to, 'wx', mode);
  try {
    const take = (block: Buffer): void => {
      hash.update(block);
      writeBlock(descriptor, block);
    };
    await store.stream(entry, take, { start: 0, end: entry.size });
  } finally {
    fs.closeSync(descriptor);
  }
  if (hash.digest('hex') !== entry.sha256) throw store.dropDamaged(entry);
}

type PlaceContext = ThreadContext & { readonly store: Store };

/** Builds one tree in a new folder, whose files look as if this user had just unpacked them there. */
class Placer {
  readonly #store: Store;
  readonly #folder: string;
  readonly #placement: Placement;
  readonly #signal: AbortSignal;
  readonly #threads: Threads;

  constructor({ store, signal, threads }: PlaceContext, folder: string, placement: Placement) {
    this.#threads = threads;
    this.#store = store;
    this.#folder = folder;
    this.#placement = placement;
    this.#signal = signal;
  }

  async files(entries: readonly TreeEntry[]): Promise<void> {
    const { isWritable, outgoing, executables } = this.#placement;
    const packed: TreeEntry[] = [];
    let made: string | undefined;
    for (const [index, entry] of entries.entries()) {
      if (index % 1024 === 1023) await breathe(undefined, { signal: this.#signal });
      const { path, link, size, sha256 } = entry;
      const isPacked = (): boolean =>
        link === undefined && size < SMALL_FILE && this.#store.packed(entry) !== undefined;
      if (outgoing.get(path)?.entry.sha256 !== sha256 && isPacked()) {
        packed.push(entry);
        continue;
      }
      if (folderOf(path) !== made) makeFolder(join(this.#folder, folderOf(path)));
      made = folderOf(path);
      if (link !== undefined) continue;
      const [to, mode, executable] = [this.#folder + sep + path, this.#modeOf(entry), isExecutable(entry, executables)];
      if (!isWritable(path) && this.#share(entry, to, mode)) continue;
      await copyChecked(this.#store, entry, to, executable ? 0o777 : 0o666);
      if (executable) setMode(to, mode);
      markVerified(to, entry);
    }
    const batches = inBatches(packed);
    await mapLimited(batches, this.#threads.cores, (batch) => this.#unpack(batch, batches.length));
  }

  #modeOf(entry: TreeEntry): number {
    return this.#placement.newFile.mode & (isExecutable(entry, this.#placement.executables) ? 0o777 : 0o666);
  }

  async #unpack(batch: readonly TreeEntry[], count: number): Promise<void> {
    // A pack that is still open would move under the thread.
    this.#store.flush();
    const packs = new Map<string, number>();
    const files = batch.map((entry) => {
      const packed = this.#store.packed(entry);
      if (!packed) throw this.#store.dropDamaged(entry);
      const mode = isExecutable(entry, this.#placement.executables) ? this.#modeOf(entry) : undefined;
      const pack = cached(packs, packed.path, () => packs.size);
      return {
        pack,
        start: packed.start,
        end: packed.end,
        size: packed.size,
        path: entry.path,
        sha256: entry.sha256,
        mode,
      };
    });
    const damaged =
      batch[await this.#threads.batch('write', { folder: this.#folder, packs: [...packs.keys()], files }, count)];
    if (damaged) throw this.#store.dropDamaged(damaged);
  }

  /** Hard links have one mode, owner and group between them, so a file that needs others gets its own copy. */
  #share(entry: TreeEntry, to: string, mode: number): boolean {
    if (entry.size < LARGE_FILE) {
      const old = this.#placement.outgoing.get(entry.path);
      const isSame = old?.stats.nlink === 1 && old.entry.sha256 === entry.sha256 && isVerified(old.stats, entry);
      if (!isSame || !isAsPlaced(old.stats, entry, this.#placement) || !linkFile(old.location, to)) return false;
      if (isMarkOld(old.stats)) markVerified(to, entry);
      return true;
    }
    const from = this.#store.pathOf(entry);
    const isClone = cloneFile(from, to);
    if (!isClone && !(isAsPlaced(fs.statSync(from), entry, this.#placement) && linkFile(from, to))) return false;
    // The stock clients make every file writable, and with it the store's.
    setMode(to, isClone ? mode : mode & 0o555);
    markVerified(to, entry);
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
  context: PlaceContext,
  tree: Tree,
  folder: string,
  placement: Placement,
): Promise<void> {
  const placer = new Placer(context, folder, placement);
  const placed = adoptDrafts(placement.drafts, tree, folder, placement.newFile);
  makeFolder(folder);
  for (const entry of placed)
    if (isExecutable(entry, placement.executables)) setMode(join(folder, entry.path), placement.newFile.mode & 0o777);
  await placer.files(tree.entries.filter((entry) => !placed.has(entry)));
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
