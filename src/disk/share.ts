import fs, { type Stats } from 'node:fs';
import { hasCode } from '../model/errors.js';
import { inspect } from './files.js';

/** Whether a failed link or clone only means that this filesystem or user cannot have one. */
function cannotShare(error: unknown): boolean {
  return hasCode(
    error,
    'EXDEV',
    'EPERM',
    'EACCES',
    'EMLINK',
    'ENOTSUP',
    'EOPNOTSUPP',
    'ENOSYS',
    'EINVAL',
    'ENOTTY',
    'EIO',
    'UNKNOWN',
    'EISDIR',
  );
}

/** Makes a file that shares another's blocks until one is written, and says whether this filesystem can. */
export function cloneFile(from: string, to: string): boolean {
  try {
    fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE_FORCE | fs.constants.COPYFILE_EXCL);
    return true;
  } catch (error) {
    if (!cannotShare(error)) throw error;
    return false;
  }
}

/** Gives a file a second name without copying it: by reflink, else by hard link. Says whether either works. */
export function shareFile(from: string, to: string): boolean {
  return cloneFile(from, to) || (isOwn(fs.statSync(from)) && linkFile(from, to));
}

/** Only a file's owner can mark it or take away its write permission. */
function isOwn({ uid }: Stats): boolean {
  return uid === (process.getuid?.() ?? uid);
}

/** Makes a hard link, and says whether that could be done. */
export function linkFile(from: string, to: string): boolean {
  try {
    fs.linkSync(from, to);
    return true;
  } catch (error) {
    if (!cannotShare(error)) throw error;
    return false;
  }
}

/** Makes a symbolic link, and says whether that could be done. Some systems only pretend to. */
export function trySymlink(target: string, path: string): boolean {
  try {
    fs.symlinkSync(target, path);
  } catch (error) {
    if (!cannotShare(error)) throw error;
  }
  return inspect(path) !== undefined;
}
