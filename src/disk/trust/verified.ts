/**
 * A verified file gets a modification time within the last half hour, whose minutes, seconds and milliseconds come from
 * its hash. So it looks new to a scratch purge, and one `stat` shows that nothing has written it since: with no index to
 * keep, on any host that shares the disk.
 */

import fs from 'node:fs';
import { unlessMissing } from '../files.js';
import type { Content } from '../hash.js';
import { ifAllowed } from '../modes.js';
import type { FileStats } from '../stats.js';

const PERIOD_MS = 1_800_000;
/** FAT keeps no finer times, and a mark is at least this old when it is made. */
const COARSEST_MS = 2000;
const YEAR_2010 = 1_262_304_000;

/** An even second of the period, and milliseconds that no coarse filesystem gives. */
function offsetOf(sha256: string): number {
  const number = Number.parseInt(sha256.slice(0, 12), 16);
  return (number % 900) * 2000 + (Math.floor(number / 900) % 100) * 10 + (Math.floor(number / 90_000) % 9) + 1;
}

/** Marks a file as holding this content. Where that cannot be done, it is hashed whenever it is checked. */
export function markVerified(path: string, content: Content): void {
  const now = Date.now();
  const latest = now - 2 * COARSEST_MS;
  const time = latest - ((latest - offsetOf(content.sha256)) % PERIOD_MS);
  // Half a microsecond more, as Node rounds down to one.
  ifAllowed(() => fs.utimesSync(path, now / 1000, (time + 0.0005) / 1000));
}

/** Whether a file has the mark of the first release: an even second between 2010 and 2018. */
function hasOldMark({ mtimeMs }: FileStats, { sha256 }: Content): boolean {
  return mtimeMs === (YEAR_2010 + (Number.parseInt(sha256.slice(0, 7), 16) & ~1)) * 1000;
}

/**
 * Whether a file was marked as holding this content and has not been written since. `listedAt` is the time of a file
 * that was written beside it when it was installed.
 */
export function isVerified(stats: FileStats, content: Content, listedAt: number = Number.NaN): boolean {
  if (!stats.isFile() || stats.size !== content.size) return false;
  const lost = offsetOf(content.sha256) - (stats.mtimeMs % PERIOD_MS);
  if (Math.abs(lost) < 0.002 || hasOldMark(stats, content)) return true;
  // Lustre, sshfs and an image's layers drop the milliseconds, so a write could meet the second by chance. But a mark
  // is older than its own change of status and than the list, which a write is not.
  const isLater = (time: number): boolean => time % 10 === 0 && time - stats.mtimeMs >= COARSEST_MS;
  return stats.mtimeMs % 10 === 0 && lost > 0 && lost < 1000 && (isLater(stats.ctimeMs) || isLater(listedAt));
}

/** Whether a file that has this content should be marked again: it has no mark, or one that a purge takes for years old. */
export function needsMark(stats: FileStats, content: Content, listedAt?: number): boolean {
  return !isVerified(stats, content, listedAt) || hasOldMark(stats, content);
}

/** Takes a file's mark away, as far as this user may, so that it is hashed when it is next needed. */
export function unmark(path: string): void {
  ifAllowed(() => unlessMissing(() => fs.utimesSync(path, Date.now() / 1000, 2 * Math.floor(Date.now() / 2000) - 1)));
}

/** Whether a file that is used again should get a new mark, so that a scratch purge sees the use. */
export function isMarkOld({ mtimeMs }: FileStats): boolean {
  return Date.now() - mtimeMs > 24 * 3600 * 1000;
}
