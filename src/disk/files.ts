import { randomBytes } from 'node:crypto';
import fs, { type Dirent, type Stats } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { decodeStored, encodeStored, type StoredFormat } from '../formats/stored.js';
import { hasCode } from '../model/errors.js';
import { assertSmall } from '../model/package-files.js';

/** The result of a filesystem call, or undefined when its path leads nowhere. */
export function unlessMissing<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR', 'ELOOP')) return undefined;
    throw error;
  }
}

/** What is at a path, without following a link there. */
export function inspect(path: string): Stats | undefined {
  return unlessMissing(() => fs.lstatSync(path, { throwIfNoEntry: false }));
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

/** Makes the renames in a folder survive a power cut. Windows and some network filesystems cannot, and need not. */
export function syncFolder(path: string): void {
  if (process.platform === 'win32') return;
  const descriptor = fs.openSync(path, 'r');
  try {
    fs.fsyncSync(descriptor);
  } catch (error) {
    if (!hasCode(error, 'EINVAL', 'ENOTSUP', 'EBADF')) throw error;
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Replaces a file so that a reader sees the old content or the new. With `durable`, so does one after a power cut. */
export function writeAtomically(path: string, content: string | Buffer, durable: boolean = true): void {
  fs.mkdirSync(dirname(path), { recursive: true });
  const temporary = join(dirname(path), `.${basename(path)}.${uniqueName()}.tmp`);
  try {
    const descriptor = fs.openSync(temporary, 'wx');
    try {
      fs.writeFileSync(descriptor, content);
      if (durable) fs.fsyncSync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
    fs.renameSync(temporary, path);
  } catch (error) {
    fs.rmSync(temporary, { force: true });
    throw error;
  }
  if (durable) syncFolder(dirname(path));
}

/** Replaces the content of a file of the user's, through any link and with its mode. */
export function rewrite(path: string, content: string | Buffer): void {
  const real = realPath(path);
  const mode = follow(real)?.mode;
  if (mode !== undefined) fs.accessSync(real, fs.constants.W_OK);
  writeAtomically(real, content);
  if (mode !== undefined) fs.chmodSync(real, mode);
}

/** Reads a file of one of our own formats, if it exists. */
export function readStored<T>(kind: StoredFormat<T>, path: string): T | undefined {
  const text = unlessMissing(() => fs.readFileSync(path, 'utf8'));
  return text === undefined ? undefined : decodeStored(kind, text, path);
}

/** As `readStored`, for a file that can be made again: a damaged one counts as absent. */
export function readReplaceable<T>(kind: StoredFormat<T>, path: string): T | undefined {
  try {
    return readStored(kind, path);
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

/** The path itself or the closest folder above it that exists. */
export function nearestExisting(path: string): string {
  let existing = resolve(path);
  while (!follow(existing) && dirname(existing) !== existing) existing = dirname(existing);
  return existing;
}

/** A path with every link resolved, though its end may not exist yet. */
export function realPath(path: string): string {
  const existing = nearestExisting(path);
  return join(fs.realpathSync.native(existing), resolve(path).slice(existing.length));
}

/** Whether a path is a folder or lies below it. */
export function isWithin(folder: string, path: string): boolean {
  const below = relative(folder, path);
  return below.split(sep)[0] !== '..' && !isAbsolute(below);
}

/** The filesystem that a path is on, or will be on. */
export function deviceOf(path: string): number {
  return fs.statSync(nearestExisting(path)).dev;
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
