/**
 * A verified file gets a modification time that is derived from its hash. Any write changes that time, so one `stat`
 * shows that a file still holds the content expected, with no index to keep and on any host that shares the disk.
 */
import fs, { type Stats } from 'node:fs';
import type { Content } from '../disk/hash.js';

const YEAR_2010 = 1_262_304_000;

/** An even second between 2010 and 2018, since FAT and some network filesystems keep no finer times. */
function verifiedTime(sha256: string): number {
  return YEAR_2010 + (Number.parseInt(sha256.slice(0, 7), 16) & ~1);
}

/** Marks a file as holding this content. */
export function markVerified(path: string, content: Content): void {
  fs.utimesSync(path, new Date(), verifiedTime(content.sha256));
}

/** Whether a file was marked as holding this content and has not been written since. */
export function isVerified(stats: Stats, content: Content): boolean {
  return stats.isFile() && stats.size === content.size && stats.mtimeMs === verifiedTime(content.sha256) * 1000;
}

/** A file's mode, executable for all who may read it or for none. */
export function withExecutable(mode: number, executable: boolean): number {
  return (mode & 0o666) | (executable ? (mode & 0o444) >> 2 : 0);
}
