/** What operations return, which is also what `--json` prints. Fields are only ever added. */

export type * from './results/cluster.js';
export type * from './results/daily.js';
export type * from './results/lock.js';
export type * from './results/machine.js';
export type * from './results/package.js';
