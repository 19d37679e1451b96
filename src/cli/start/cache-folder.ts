import fs from 'node:fs';
import { join } from 'node:path';

/** Where this user's caches of worldlock's own program go, if they have a home. All of it may be deleted. */
export function cacheFolder(): string | undefined {
  const { XDG_CACHE_HOME, HOME, LOCALAPPDATA } = process.env;
  const top = process.platform === 'win32' ? LOCALAPPDATA : XDG_CACHE_HOME || (HOME && join(HOME, '.cache'));
  return top ? join(top, process.platform === 'win32' ? 'worldlock-cache' : 'worldlock') : undefined;
}

/** Whether nobody but this user can have written something, so that it may be run. */
export function isOwn({ uid, mode }: { uid: number; mode: number }): boolean {
  return process.getuid === undefined || (uid === process.getuid() && (mode & 0o022) === 0);
}

/** Makes some folders, each inside the one before. Node's recursive way never ends below /proc. */
export function makeFolders(...folders: string[]): void {
  for (const folder of folders) if (!fs.existsSync(folder)) fs.mkdirSync(folder, { mode: 0o700 });
}
