/** Modes, groups and times, on filesystems that may ignore or refuse them. */

import fs from 'node:fs';
import { join } from 'node:path';
import { hasCode } from '../model/errors.js';
import { follow, uniqueName, writeAtomically } from './files.js';
import { realPath } from './places.js';

const SET_GROUP = 0o2000;

/** Changes a file's mode, group or time, unless the filesystem has no such thing or the file is another user's. */
export function ifAllowed(change: () => void): void {
  try {
    change();
  } catch (error) {
    if (!hasCode(error, 'EPERM', 'EACCES', 'EROFS', 'ENOTSUP', 'ENOSYS', 'EINVAL')) throw error;
  }
}

/** Sets a mode where that can be done. */
export function setMode(path: string, mode: number): void {
  ifAllowed(() => fs.chmodSync(path, mode));
}

/** A file's mode, executable for all who may read it or for none. */
export function withExecutable(mode: number, executable: boolean): number {
  return (mode & 0o666) | (executable ? (mode & 0o444) >> 2 : 0);
}

/** What a new file gets in a folder, from the umask, the folder's group and its default access list. */
export interface NewFile {
  /** That of a program. */
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  /** Whether `chmod` has an effect there. */
  readonly keepsModes: boolean;
}

/** Finds that out by making one. */
export function newFileIn(folder: string): NewFile {
  const path = join(folder, uniqueName());
  fs.writeFileSync(path, '', { flag: 'wx', mode: 0o777 });
  try {
    const { mode, uid, gid } = fs.statSync(path);
    const keepsModes = [0o600, 0o700].every((wanted) => {
      setMode(path, wanted);
      return (fs.statSync(path).mode & 0o100) === (wanted & 0o100);
    });
    return { mode: (mode & 0o777) | (keepsModes ? 0o100 : 0), uid, gid, keepsModes };
  } finally {
    fs.unlinkSync(path);
  }
}

/** Makes a new folder hand down the group that another would, as what is built in it will be moved there. */
export function takeGroupOf(model: string, folder: string): void {
  if (!process.getegid) return;
  const [wanted, own] = [fs.statSync(model), fs.statSync(folder)];
  const handsDown = (wanted.mode & SET_GROUP) !== 0 || process.platform === 'darwin';
  if (!handsDown && (own.mode & SET_GROUP) === 0) return;
  const gid = handsDown ? wanted.gid : process.getegid();
  if (gid !== own.gid) ifAllowed(() => fs.chownSync(folder, -1, gid));
  setMode(folder, (own.mode & 0o777) | (wanted.mode & SET_GROUP));
}

/** Replaces the content of a file of the user's, through any link and with its mode. */
export function rewrite(path: string, content: string | Buffer): void {
  const real = realPath(path);
  const mode = follow(real)?.mode;
  if (mode !== undefined) fs.accessSync(real, fs.constants.W_OK);
  writeAtomically(real, content);
  if (mode !== undefined) setMode(real, mode);
}
