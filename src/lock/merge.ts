/** Makes one set of pins out of a lock in which git has left conflict markers. */

import { groupBy, sortedBy } from '../collections/order.js';
import type { Engines } from '../engines/engines.js';
import { engineAllows } from '../engines/versions.js';
import type { EngineRequest, Environment } from '../environment/environment.js';
import { hasCode } from '../model/errors.js';
import { sha256 } from '../model/files/tree.js';
import { PLATFORMS } from '../model/platform.js';
import { ANY, allows } from '../model/range.js';
import { newestFirst } from '../model/version.js';
import type { Lock, LockedEngine, LockedPackage } from './lock.js';
import { parseLock } from './read.js';

const CONFLICT = /^<{7}.*\n([\s\S]*?)(?:^\|{7}.*\n[\s\S]*?)?^={7}\n([\s\S]*?)^>{7}.*\n?/gm;

/** Of the versions that the two sides have, the newest that is allowed. */
function best<T extends { readonly version: string }>(sides: readonly [T, ...T[]], isAllowed: (one: T) => boolean): T {
  return (
    sides.toSorted((a, b) => Number(isAllowed(b)) - Number(isAllowed(a)) || newestFirst(a.version, b.version))[0] ??
    sides[0]
  );
}

function mergedEngine(
  sides: readonly [LockedEngine, ...LockedEngine[]],
  request: EngineRequest | undefined,
): LockedEngine {
  const chosen = best(sides, ({ version }) => !request || engineAllows(request.engine, request.version.range, version));
  const aliases = new Map(sides.flatMap((side) => [...side.aliases]));
  const all = sides.flatMap((side) => side.packages);
  const packages = [...groupBy(all, (one) => one.name).values()].map((both) => {
    const asked = request?.packages.find(({ name }) => (aliases.get(name) ?? name) === both[0].name)?.range ?? ANY;
    const fits = ({ version, offeredFor = chosen.version }: LockedPackage): boolean =>
      allows(asked, version) && offeredFor === chosen.version;
    const pick = best(both, fits);
    // git may have put one side's overlay with the other's result, so where the sides differ that is worked out again.
    const isInDoubt =
      both.some((one) => JSON.stringify(one.builds) !== JSON.stringify(pick.builds)) && pick.overlay !== undefined;
    return isInDoubt ? { ...pick, overlay: sha256('in doubt') } : pick;
  });
  const sources = [
    ...groupBy(
      [chosen, ...sides].flatMap((side) => side.sources),
      ({ name }) => name,
    ).values(),
  ].map(([source]) => source);
  return { ...chosen, aliases, sources, packages: sortedBy(packages, (one) => one.name) };
}

/** The pins of both sides, to lock again from. Where they disagree, the newer one that the environment allows wins. */
export function mergeConflictedLock(known: Engines, text: string, file: string, environment: Environment): Lock {
  const sides = ['$1', '$2'].flatMap((side) => {
    try {
      return [parseLock(known, text.replace(CONFLICT, side), file, false).lock];
    } catch (error) {
      if (hasCode(error, 'lock-invalid')) return [];
      throw error;
    }
  });
  if (sides.length === 0) return parseLock(known, text, file).lock;
  const engines = [
    ...groupBy(
      sides.flatMap((side) => side.engines),
      ({ label, engine }) => `${label} ${engine}`,
    ).values(),
  ].map((both) =>
    mergedEngine(
      both,
      environment.engines.find(({ label }) => label === both[0].label),
    ),
  );
  return {
    platforms: PLATFORMS.filter((one) => sides.some(({ platforms }) => platforms.includes(one))),
    engines: sortedBy(engines, ({ label }) => label),
  };
}
