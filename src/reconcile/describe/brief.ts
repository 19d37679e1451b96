/** Results cut down to what is worth sending from a node, or logging for each round. */

import { groupBy } from '../../collections/order.js';
import type { BriefChange, BriefStatus, Change, Drift, PackageStatus } from '../../model/results.js';
import { count } from '../../model/words.js';

/** Changes without their details. */
export function briefChanges(changes: readonly Change[]): BriefChange[] {
  return changes.map(({ engine, engineVersion, package: name, title, action, from, to }) => ({
    engine,
    engineVersion,
    package: name,
    title,
    action,
    from,
    to,
  }));
}

/** The packages that are not as locked, without their details. */
export function briefDrift(packages: readonly PackageStatus[]): BriefStatus[] {
  return packages
    .filter(({ state }) => state !== 'ok')
    .map(({ engine, engineVersion, name, title, version, path, state }) => ({
      engine,
      engineVersion,
      name,
      title,
      version,
      path,
      state,
    }));
}

/** What is wrong with a package, in a few words. */
export function driftWords({ name, title, state }: BriefStatus): string {
  return `${title ?? name} is ${state}`;
}

/** Such as `2 files missing, 1 file changed on disk`. */
export function driftSummary(drift: readonly Drift[]): string {
  const words = { missing: 'missing', modified: 'changed on disk', 'not-executable': 'not executable' };
  return [...groupBy(drift, ({ kind }) => kind)]
    .map(([kind, all]) => `${count(all.length, 'file')} ${words[kind]}`)
    .join(', ');
}
