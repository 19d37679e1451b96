/** Tells whether a process that wrote a claim is still there, where that can be known. */

import fs from 'node:fs';
import { hostname } from 'node:os';
import { once } from '../collections/tasks.js';
import { hasCode } from '../model/errors.js';

/** Names the set of processes whose ids mean the same as ours: containers may share a host name but not this. */
export const processSpace = once((): string => {
  try {
    return `${fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()} ${fs.readlinkSync('/proc/self/ns/pid')}`;
  } catch {
    return hostname();
  }
});

/** A process. `started` tells it from a later one with its id, where the system says. */
export interface Process {
  readonly pid: number;
  readonly started?: string;
}

function statusOf(pid: number): string[] | undefined {
  try {
    return fs
      .readFileSync(`/proc/${pid}/stat`, 'utf8')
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
