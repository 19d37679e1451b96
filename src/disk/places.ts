/** Where a path leads. One folder can have many paths: through links, bind mounts and drive letters. */

import fs from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { hasCode } from '../model/errors.js';
import { follow, uniqueName } from './files.js';

/** The path itself or the closest folder above it that exists. */
export function nearestExisting(path: string): string {
  let existing = resolve(path);
  while (!follow(existing) && dirname(existing) !== existing) existing = dirname(existing);
  return existing;
}

function resolveLinks(path: string): string {
  try {
    return fs.realpathSync.native(path);
  } catch (error) {
    // Windows cannot name a RAM disk or some network drives that way, nor musl anything without /proc.
    if (!hasCode(error, 'EISDIR', 'EINVAL', 'UNKNOWN', 'ENOENT')) throw error;
    return fs.realpathSync(path);
  }
}

/** A path with every link resolved, though its end may not exist yet. */
export function realPath(path: string): string {
  const existing = nearestExisting(path);
  return join(resolveLinks(existing), resolve(path).slice(existing.length));
}

/** Text that all paths to one place share, to compare them at this moment. It is never stored, as inodes need not last. */
export function placeKey(path: string): string {
  const existing = nearestExisting(path);
  const { dev, ino } = fs.statSync(existing, { bigint: true });
  const isNumbered = ino > 0n && ino !== fs.statSync(dirname(existing), { bigint: true }).ino;
  return isNumbered ? `${dev}:${ino}:${resolve(path).slice(existing.length)}` : realPath(path);
}

/** Whether two paths lead to one place. */
export function samePlace(a: string, b: string): boolean {
  return a === b || realPath(a) === realPath(b) || placeKey(a) === placeKey(b);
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

/** Whether renames and hard links can reach from one folder to another. A bind mount has its disk's device number. */
export function onOneMount(a: string, b: string): boolean {
  if (deviceOf(a) !== deviceOf(b)) return false;
  const name = uniqueName();
  try {
    // There is no such file, and Linux compares the mounts before it looks.
    fs.renameSync(join(nearestExisting(a), name), join(nearestExisting(b), name));
  } catch (error) {
    if (hasCode(error, 'EXDEV')) return false;
  }
  return true;
}

/** The top folder of the repository that a path is in. Git is not asked, so it need not be installed. */
export function repositoryOf(folder: string): string | undefined {
  if (follow(folder)?.isDirectory() && follow(join(folder, '.git'))) return folder;
  return dirname(folder) === folder ? undefined : repositoryOf(dirname(folder));
}
