/** Results cut down to what is worth sending from a node, or logging for each round. */

import type { BriefChange, BriefStatus, Change, PackageStatus } from '../../model/results.js';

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
