/** Packages that come with the engine. They are checked for, and never installed or removed. */
import { join } from 'node:path';
import type { Emit } from '../../model/events.js';
import { ANY, allows } from '../../model/range.js';
import type { PackageStatus } from '../../model/results.js';
import type { RootPlan } from '../plan/plan.js';
import type { Target } from '../state/target.js';

/** Whether each provided package is there, in a version that will do. */
export function providedStatus({ provided }: Target, plans: readonly RootPlan[]): PackageStatus[] {
  return provided.map(({ label, engine, version: engineVersion, root, name, range, path }) => {
    const plan = plans.find(({ state }) => state.root === root);
    const isIt = (one: { engine: string; engineVersion: string; name?: string }): boolean =>
      one.engine === engine && one.engineVersion === engineVersion && one.name === name;
    const neighbour = plan?.state.neighbours.find(isIt);
    const found = (neighbour ?? plan?.receipts.find(isIt))?.version;
    const present = found === undefined || allows(range, found) ? 'ok' : 'outdated';
    return {
      engine,
      engineVersion,
      name,
      version: range,
      path: neighbour?.location ?? join(root, path),
      state: found === undefined ? 'missing' : present,
      label,
      title: null,
      provided: true,
      root,
      installedVersion: found ?? null,
      installedEngineVersion: found === undefined ? null : engineVersion,
      drift: [],
      customised: [],
    };
  });
}

/** Warns of each provided package that is not as needed, since the engine would only leave its dependants out. */
export function warnOfUnprovided(emit: Emit, target: Target, plans: readonly RootPlan[]): void {
  for (const { state, name, version, path, installedVersion } of providedStatus(target, plans)) {
    const found = state === 'missing' ? `there is none at ${path}` : `${path} is ${installedVersion}`;
    if (state !== 'ok')
      emit({
        type: 'warning',
        message: `${name}${version === ANY ? '' : ` ${version}`} must come with the engine, and ${found}`,
      });
  }
}
