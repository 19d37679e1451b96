/** The open files that a job inherits. Node would pass on only the standard three. */

import type { StdioOptions } from 'node:child_process';
import fs from 'node:fs';
import { groupBy } from '../collections/order.js';
import { inspect, listFolder, unlessMissing } from '../disk/files.js';
import type { Host } from '../model/host.js';

/** What this process was started with beyond those, as by `3<file`. It must be asked before anything is opened. */
export function inheritedDescriptors(): number[] {
  if (process.platform !== 'linux') return [];
  const open = listFolder('/proc/self/fd').flatMap(({ name }) => {
    const target = Number(name) > 2 ? unlessMissing(() => fs.readlinkSync(`/proc/self/fd/${name}`)) : undefined;
    return target === undefined || /^anon_inode:|^\/$/.test(target) ? [] : [{ number: Number(name), target }];
  });
  // Node holds both ends of its own pipes.
  return [...groupBy(open, ({ target }) => target)].flatMap(([target, same]) =>
    target.startsWith('pipe:') && new Set(same.map(({ number }) => inspect(`/proc/self/fd/${number}`)?.mode)).size > 1
      ? []
      : same.map(({ number }) => number),
  );
}

/** The standard three, some others, and the one over which an MPI program reaches its launcher. */
export function stdioFor({ variables }: Pick<Host, 'variables'>, others: readonly number[]): StdioOptions {
  const launcher = /^\d{1,4}$/.test(variables.PMI_FD ?? '') ? [Number(variables.PMI_FD)] : [];
  const passed = new Set([0, 1, 2, ...others, ...launcher.filter((number) => fs.existsSync(`/dev/fd/${number}`))]);
  return Array.from({ length: Math.max(...passed) + 1 }, (_, number) => (passed.has(number) ? number : 'ignore'));
}
