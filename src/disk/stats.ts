/** The facts about each of very many files, in little time and memory. */

import fs from 'node:fs';
import { join } from 'node:path';
import { cached, once } from '../collections/tasks.js';
import { follow, inspect, unlessMissing } from './files.js';

/** What is kept of each of very many files. Node's own `Stats` takes five times the memory. */
export class FileStats {
  readonly size: number;
  readonly mtimeMs: number;
  readonly ctimeMs: number;
  readonly mode: number;
  readonly nlink: number;
  readonly uid: number;
  readonly gid: number;
  readonly ino: number;

  constructor(stats: Omit<FileStats, `is${string}`>) {
    this.size = stats.size;
    this.mtimeMs = stats.mtimeMs;
    this.ctimeMs = stats.ctimeMs;
    this.mode = stats.mode;
    this.nlink = stats.nlink;
    this.uid = stats.uid;
    this.gid = stats.gid;
    this.ino = stats.ino;
  }

  isFile(): boolean {
    return (this.mode & 0o170000) === 0o100000;
  }

  isDirectory(): boolean {
    return (this.mode & 0o170000) === 0o040000;
  }

  isSymbolicLink(): boolean {
    return (this.mode & 0o170000) === 0o120000;
  }
}

type RawLstat = (path: string, isBig: false, callback: undefined, mustExist: false) => Float64Array | undefined;

function fromRaw(raw: Float64Array): FileStats {
  const at = (index: number): number => raw[index] as number;
  const [mtimeMs, ctimeMs] = [at(12) * 1000 + at(13) / 1e6, at(14) * 1000 + at(15) / 1e6];
  return new FileStats({
    mode: at(1),
    nlink: at(2),
    uid: at(3),
    gid: at(4),
    ino: at(7),
    size: at(8),
    mtimeMs,
    ctimeMs,
  });
}

/**
 * Node 20 makes four dates for each `lstat`, which takes twice as long as the call itself. Later ones do not. So there
 * the call beneath is used, if it gives the same for a known file.
 */
const rawLstat = once((): RawLstat | undefined => {
  if (!process.version.startsWith('v20.') || process.platform === 'win32') return undefined;
  try {
    const { lstat } = (process as unknown as { binding(name: string): { lstat: RawLstat } }).binding('fs');
    const [found, expected] = [
      fromRaw(lstat(process.execPath, false, undefined, false) as Float64Array),
      new FileStats(fs.lstatSync(process.execPath)),
    ];
    return JSON.stringify(found) === JSON.stringify(expected) ? lstat : undefined;
  } catch {
    return undefined;
  }
});

let calls = 0;

/** As `inspect`. */
export function inspectBriefly(path: string): FileStats | undefined {
  const lstat = ++calls > 500 ? rawLstat() : undefined;
  if (!lstat) {
    const stats = inspect(path);
    return stats && new FileStats(stats);
  }
  const raw = unlessMissing(() => lstat(path, false, undefined, false));
  return raw && fromRaw(raw);
}

/** Tells whether paths below `top` lead to folders, and asks the disk once for each. */
export function folderTest(top: string): (path: string) => boolean {
  const known = new Map<string, boolean>();
  return (path) => cached(known, path, () => follow(join(top, path))?.isDirectory() === true);
}
