/** Makes this host drop what it has cached of a shared disk, so that it sees what other hosts have done. */

import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { WorldlockError } from '../model/errors.js';
import { inspect, listFolder, unlessMissing } from './files.js';
import { setMode } from './modes.js';
import type { Caching } from './mounts.js';

const LONGEST_CACHE_MS = 120_000;

/** Whether a file is there. Unlike `stat`, opening it always asks the server. */
export function opens(path: string): boolean {
  const descriptor = unlessMissing(() => fs.openSync(path, 'r'));
  if (descriptor !== undefined) fs.closeSync(descriptor);
  return descriptor !== undefined;
}

/** A client forgets a folder that it has changed, even to the mode that it had. False if the server no longer has it. */
export function forgetFolder(path: string): boolean {
  const stats = inspect(path);
  return !stats?.isDirectory() || unlessMissing(() => setMode(path, stats.mode & 0o7777) ?? true) === true;
}

/** Brings this host's view of a folder up to date, and of those up to `depth` levels below it. */
export async function refreshFolder(caching: Caching, path: string, depth: number, signal: AbortSignal): Promise<void> {
  // Nothing ends the memory of a folder that has gone, so that is waited out.
  for (const started = performance.now(); caching === 'timed' && !forgetFolder(path); ) {
    if (performance.now() - started > LONGEST_CACHE_MS)
      throw new WorldlockError('filesystem', `this host still sees ${path}, which its server no longer has`, {
        hint: 'mount that disk with a shorter cache time',
      });
    await sleep(500, undefined, { signal });
  }
  for (const entry of listFolder(path))
    if (depth > 0 && caching === 'timed' && entry.isDirectory())
      await refreshFolder(caching, join(path, entry.name), depth - 1, signal);
}
