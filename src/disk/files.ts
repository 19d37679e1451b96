import { randomBytes } from 'node:crypto';
import fs, { type Dirent, type Stats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { decodeStored, encodeStored, type StoredFormat } from '../formats/stored.js';
import { hasCode } from '../model/errors.js';
import { assertSmall } from '../model/files/package-files.js';
import { cachingAt, KERNEL_CACHE_MS } from './mounts.js';

/** The result of a filesystem call, or undefined when its path leads nowhere, as after another host has deleted it. */
export function unlessMissing<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR', 'ELOOP', 'ESTALE')) return undefined;
    throw error;
  }
}

const QUIETLY = { throwIfNoEntry: false, bigint: false } as const;

/** What is at a path, without following a link there. */
export function inspect(path: string): Stats | undefined {
  return unlessMissing(() => fs.lstatSync(path, QUIETLY));
}

/** What a path leads to. */
export function follow(path: string): Stats | undefined {
  return unlessMissing(() => fs.statSync(path, { throwIfNoEntry: false }));
}

/** A folder's entries in a fixed order; none when it does not exist. */
export function listFolder(path: string): Dirent[] {
  const entries = unlessMissing(() => fs.readdirSync(path, { withFileTypes: true })) ?? [];
  return entries.sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** The content of a file that must be small, or undefined when it does not exist. */
export function readSmallFile(path: string, limit: number, shownAs: string = path): Buffer | undefined {
  const stats = follow(path);
  if (!stats?.isFile()) return undefined;
  assertSmall(shownAs, stats.size, limit);
  return fs.readFileSync(path);
}

/** A name that no other process, on any host, will choose. */
export function uniqueName(): string {
  return randomBytes(8).toString('hex');
}

/** A file's text. Node's own decoding aborts the process when a read fails, as one can on a network disk. */
export function readText(path: string): string {
  return fs.readFileSync(path).toString();
}

/** Stops this thread. It is for a wait in the middle of work that nothing else may come between. */
function pause(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Makes a folder and those above it. */
export function makeFolder(path: string): void {
  try {
    fs.mkdirSync(path, { recursive: true });
  } catch (error) {
    if (!hasCode(error, 'ENOENT') || dirname(path) === path) throw error;
    // Node reports that for most causes, such as a read-only mount. One step at a time gives the true one.
    makeFolder(dirname(path));
    if (!follow(path)) fs.mkdirSync(path);
  }
}

/** Whether a write failed because this user may not write there, or has no home to write in. */
export function isUnwritable(error: unknown): boolean {
  return hasCode(error, 'EACCES', 'EPERM', 'EROFS', 'ENOTDIR');
}

const BRIEF_HOLD_MS = 6000;

/** Whether a call failed because another program has the file or folder open. */
export function isHeld(error: unknown): boolean {
  return hasCode(error, 'EBUSY') || (process.platform === 'win32' && hasCode(error, 'EPERM', 'EACCES'));
}

/** On Windows a virus scanner or an indexer holds files for a moment, so a change is tried for some seconds. */
export function outlastingHolds(change: () => void): void {
  for (const started = performance.now(); ; pause(100)) {
    try {
      change();
      return;
    } catch (error) {
      if (process.platform !== 'win32' || !isHeld(error) || performance.now() - started > BRIEF_HOLD_MS) throw error;
    }
  }
}

/** Renames a file or a folder. */
export function rename(from: string, to: string): void {
  outlastingHolds(() => fs.renameSync(from, to));
}

/** Makes what was written survive a power cut. Some network filesystems cannot, and need not. */
export function syncDescriptor(descriptor: number): void {
  try {
    fs.fsyncSync(descriptor);
  } catch (error) {
    if (!hasCode(error, 'EINVAL', 'ENOTSUP', 'ENOSYS', 'EBADF')) throw error;
  }
}

/** The same for a file that has been closed, or for the renames in a folder. Windows syncs only what is open for writing. */
export function syncPath(path: string): void {
  if (process.platform === 'win32') return;
  const descriptor = fs.openSync(path, 'r');
  try {
    syncDescriptor(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Replaces a file so that a reader sees the old content or the new. With `durable`, so does one after a power cut. */
export function writeAtomically(
  path: string,
  content: string | Buffer | ((descriptor: number) => void),
  durable: boolean = true,
): void {
  makeFolder(dirname(path));
  const temporary = join(dirname(path), `.${basename(path)}.${uniqueName()}.tmp`);
  try {
    const descriptor = fs.openSync(temporary, 'wx');
    try {
      if (typeof content === 'function') content(descriptor);
      else fs.writeFileSync(descriptor, content);
      if (durable) syncDescriptor(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
    rename(temporary, path);
  } catch (error) {
    fs.rmSync(temporary, { force: true });
    throw error;
  }
  if (durable) syncPath(dirname(path));
}

function readOnce<T>(kind: StoredFormat<T>, path: string, see?: (bytes: Buffer) => void): T | undefined {
  const bytes = unlessMissing(() => fs.readFileSync(path));
  if (bytes) see?.(bytes);
  return bytes && decodeStored(kind, bytes.toString(), path);
}

/** Reads a file of one of our own formats, if it exists. */
export function readStored<T>(kind: StoredFormat<T>, path: string): T | undefined {
  try {
    return readOnce(kind, path);
  } catch (error) {
    if (!hasCode(error, 'state-invalid') || !cachingAt(path)) throw error;
    // Another host has replaced it, and this one has cut the new text to the old size.
    pause(KERNEL_CACHE_MS);
    return readOnce(kind, path);
  }
}

/** As `readStored`, for a file that can be made again: a damaged one counts as absent. `see` is shown its bytes. */
export function readReplaceable<T>(kind: StoredFormat<T>, path: string, see?: (bytes: Buffer) => void): T | undefined {
  try {
    return readOnce(kind, path, see);
  } catch (error) {
    if (hasCode(error, 'state-invalid')) return undefined;
    throw error;
  }
}

/** Writes a file of one of our own formats. */
export function writeStored<T extends object>(
  kind: StoredFormat<T>,
  path: string,
  value: T,
  durable: boolean = true,
): void {
  writeAtomically(path, encodeStored(kind, value), durable);
}

/** Deletes a file or a whole folder, if it exists. Links are removed, never followed. */
export function remove(path: string): void {
  fs.rmSync(path, { recursive: true, force: true, maxRetries: 3 });
}

/** How many files are at or below a path, and their size. Only names that `counts` allows are looked at. */
export function measure(
  path: string,
  counts: (name: string) => boolean = () => true,
): { files: number; bytes: number; newest: number } {
  const stats = inspect(path);
  if (!stats) return { files: 0, bytes: 0, newest: 0 };
  if (!stats.isDirectory()) return { files: 1, bytes: stats.size, newest: stats.mtimeMs };
  const total = { files: 0, bytes: 0, newest: 0 };
  for (const entry of listFolder(path).filter(({ name }) => counts(name))) {
    const part = measure(join(path, entry.name), counts);
    total.files += part.files;
    total.bytes += part.bytes;
    total.newest = Math.max(total.newest, part.newest);
  }
  return total;
}
