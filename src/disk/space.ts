import fs from 'node:fs';
import { groupBy, sumOf } from '../collections/order.js';
import { hasCode, WorldlockError } from '../model/errors.js';
import { formatBytes } from '../model/words.js';
import { deviceOf, nearestExisting } from './places.js';

/** Bytes that are about to be written below a path. */
export interface SpaceNeed {
  readonly path: string;
  readonly bytes: number;
}

/** The bytes that this user may still write at a path; undefined where the filesystem does not say. */
export function freeSpace(path: string): number | undefined {
  try {
    const { bavail, bsize, blocks } = fs.statfsSync(nearestExisting(path));
    return blocks === 0 ? undefined : bavail * bsize;
  } catch (error) {
    if (hasCode(error, 'ENOSYS', 'ENOTSUP', 'EINVAL', 'EPERM', 'EACCES')) return undefined;
    throw error;
  }
}

/** Refuses work that will not fit. Needs on one filesystem add up. */
export function assertSpace(needs: readonly SpaceNeed[]): void {
  const real = needs.filter((need) => need.bytes > 0);
  for (const shared of groupBy(real, (need) => deviceOf(need.path)).values()) {
    const [{ path }] = shared;
    const needed = sumOf(shared, (need) => need.bytes);
    const free = freeSpace(path);
    if (free === undefined || free >= needed) continue;
    const message = `not enough space for ${path}: ${formatBytes(needed)} is needed and ${formatBytes(free)} is free`;
    throw new WorldlockError('no-space', message, {
      hint: 'run `worldlock gc`, or move to a larger disk with WORLDLOCK_HOME and --prefix',
    });
  }
}
