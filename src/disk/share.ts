import fs from 'node:fs';
import { hasCode } from '../model/errors.js';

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
    'EISDIR',
  );
}

/** Gives a file a second name without copying it: by reflink, else by hard link. Says which, or that neither works. */
export function shareFile(from: string, to: string): 'clone' | 'link' | undefined {
  try {
    fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE_FORCE | fs.constants.COPYFILE_EXCL);
    return 'clone';
  } catch (error) {
    if (!cannotShare(error)) throw error;
  }
  // Only a file's owner can mark it or take away its write permission.
  if (fs.statSync(from).uid !== (process.getuid?.() ?? 0) && process.platform !== 'win32') return undefined;
  return linkFile(from, to) ? 'link' : undefined;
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
