/** Tells the network filesystems on which a host may go on seeing what another has changed. */

import fs from 'node:fs';
import { dirname } from 'node:path';
import { once } from '../collections/tasks.js';

/** `until-opened`: opening a folder asks the server, as on NFS. `timed`: only time or an own change ends it, as on sshfs. */
export type Caching = 'until-opened' | 'timed';

/** The kernel keeps what a filesystem has told it for a second. */
export const KERNEL_CACHE_MS = 1100;

const [NFS, FUSE] = [0x6969, 0x65735546];
const LOCAL = /^fuseblk|overlay|squash|exfat|ntfs|fuse2fs|mergerfs|bindfs|crypt|encfs/;

/** The type of each mount, by its device number. */
const mountTypes = once((): Map<number, string> => {
  const text = fs.existsSync('/proc/self/mountinfo') ? String(fs.readFileSync('/proc/self/mountinfo')) : '';
  return new Map(
    [...text.matchAll(/^\d+ \d+ (\d+):(\d+) .* - (\S+)/gm)].map(([, major, minor, type = '']) => [
      (Number(minor) & 0xff) + Number(major) * 0x100 + (Number(minor) >> 8) * 0x100000,
      type,
    ]),
  );
});

/** How long this host trusts what it has seen at a path, if it does. */
export function cachingAt(path: string): Caching | undefined {
  if (process.platform !== 'linux') return undefined;
  if (!fs.existsSync(path) && dirname(path) !== path) return cachingAt(dirname(path));
  try {
    const { type } = fs.statfsSync(path);
    if (type === NFS) return 'until-opened';
    return type === FUSE && !LOCAL.test(mountTypes().get(fs.statSync(path).dev) ?? '') ? 'timed' : undefined;
  } catch {
    return undefined;
  }
}
