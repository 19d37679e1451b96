/** Moves what cannot be renamed: a folder of an image's layer, or anything that goes to another mount. */

import fs, { type Stats } from 'node:fs';
import { dirname, join } from 'node:path';
import { hasCode } from '../model/errors.js';
import { keepClaimsAlive } from './claims/claims.js';
import { inspect, listFolder, makeFolder, remove, rename, syncPath } from './files.js';
import { ifAllowed, setMode } from './modes.js';

const HALF_COPIED = '.worldlock-half-copied-5d1c9e07.tmp';

/** Renames, and says whether this filesystem could. */
export function tryRename(from: string, to: string): boolean {
  makeFolder(dirname(to));
  try {
    rename(from, to);
    return true;
  } catch (error) {
    if (hasCode(error, 'EXDEV', 'ENOTSUP', 'ENOSYS')) return false;
    throw error;
  }
}

function keepOwner(path: string, { uid, gid, mode }: Stats): void {
  ifAllowed(() => fs.chownSync(path, uid, gid));
  setMode(path, mode & 0o7777);
}

function moveFile(from: string, to: string): void {
  if (tryRename(from, to)) return;
  const [stats, copy] = [fs.lstatSync(from), join(dirname(to), HALF_COPIED)];
  remove(copy);
  if (stats.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(from), copy);
  else if (stats.isFile()) {
    fs.copyFileSync(from, copy);
    ifAllowed(() => fs.utimesSync(copy, stats.atimeMs / 1000, stats.mtimeMs / 1000));
    keepOwner(copy, stats);
    syncPath(copy);
  }
  // A pipe or a socket has no content to keep.
  if (inspect(copy)) rename(copy, to);
  syncPath(dirname(to));
  fs.unlinkSync(from);
}

/**
 * Moves a file or a folder one file at a time, so that each is always whole in one of the two places. It can be run
 * again after a kill, in either direction. `order` says which of a folder's entries go first.
 */
export function moveByParts(from: string, to: string, order: (name: string) => number = () => 0): void {
  const stats = inspect(from);
  keepClaimsAlive();
  if (!stats) return;
  if (!stats.isDirectory()) {
    moveFile(from, to);
    return;
  }
  makeFolder(to);
  for (const { name } of listFolder(from).sort((a, b) => order(a.name) - order(b.name))) {
    if (name === HALF_COPIED) remove(join(from, name));
    else moveByParts(join(from, name), join(to, name), order);
  }
  keepOwner(to, stats);
  fs.rmdirSync(from);
}

/** Deletes what a move that broke off has left of the file that it was copying. */
export function dropHalfCopy(folder: string): void {
  for (const entry of listFolder(folder)) {
    if (entry.name === HALF_COPIED) remove(join(folder, entry.name));
    else if (entry.isDirectory()) dropHalfCopy(join(folder, entry.name));
  }
}

/** Moves something that nobody is looking at to a new place. */
export function move(from: string, to: string): void {
  if (!tryRename(from, to)) moveByParts(from, to);
}
