/** Tells whether a process that wrote a claim is still there, where that can be known. */

import fs from 'node:fs';
import { hostname } from 'node:os';
import { once } from '../../collections/tasks.js';
import { hasCode } from '../../model/errors.js';
import { readText, uniqueName } from '../files.js';

/** In a container, /proc may be absent, or show the processes of another. */
const hasOwnProc = once((): boolean => {
  try {
    return process.platform === 'linux' && fs.readlinkSync('/proc/self') === String(process.pid);
  } catch {
    return false;
  }
});

/** Names the set of processes whose ids mean the same as ours: containers may share a host name but not this. */
export const processSpace = once((): string => {
  if (process.platform !== 'linux') return hostname();
  try {
    if (hasOwnProc())
      return `${readText('/proc/sys/kernel/random/boot_id').trim()} ${fs.readlinkSync('/proc/self/ns/pid')}`;
  } catch {
    // Then only heartbeats can tell.
  }
  return uniqueName();
});

/** A process. `started` tells it from a later one with its id, where the system says. */
export interface Process {
  readonly pid: number;
  readonly started?: string;
}

function statusOf(pid: number): string[] | undefined {
  if (!hasOwnProc()) return undefined;
  try {
    return readText(`/proc/${pid}/stat`)
      .replace(/^.*\) /s, '')
      .split(' ');
  } catch {
    return undefined;
  }
}

/** The process that has this id now. */
export function processWithId(pid: number): Process {
  return { pid, started: statusOf(pid)?.[19] };
}

/** Whether a process of our own process space is alive; undefined when its id may have been used again. */
export function isAlive({ pid, started }: Process): boolean | undefined {
  const status = statusOf(pid);
  if (status && started !== undefined) return status[19] === started && status[0] !== 'Z';
  try {
    process.kill(pid, 0);
    return undefined;
  } catch (error) {
    return hasCode(error, 'ESRCH') ? false : undefined;
  }
}

/** Whether a process is in our own process group, as it is taken to be where the system does not say. */
export function isInOurGroup(pid: number): boolean {
  return statusOf(pid)?.[2] === statusOf(process.pid)?.[2];
}
