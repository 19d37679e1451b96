/** Keeps a package's lock entry as it is when a newer commit has the same files for it. */

import { mapLimited } from '../collections/tasks.js';
import { fetchRequest } from '../fetch/request.js';
import { commitOfPackage, type LockedPackage, rangeNeeded } from '../lock/lock.js';
import { lockedSources, sameSource } from '../lock/requests.js';
import { platformEntries } from '../model/platform.js';
import { ANY, allows } from '../model/range.js';
import { isPrerelease } from '../model/version.js';
import type { ResolveContext } from './candidates.js';
import type { PinContext } from './pin.js';

/** The earlier entry's version and commit on the new one, if nothing else about its builds differs. */
function asBefore(earlier: LockedPackage, now: LockedPackage): LockedPackage | undefined {
  const builds = platformEntries(now.builds).map(([platform, build]) => {
    const { commit, path, archive, tree } = earlier.builds[platform] ?? {};
    return commit !== undefined && tree === build.tree
      ? ([platform, { ...build, commit, path, archive }] as const)
      : undefined;
  });
  return builds.every((one) => one !== undefined)
    ? { ...now, version: earlier.version, builds: Object.fromEntries(builds) }
    : undefined;
}

/** A commit that was rewritten away can no longer be applied anywhere else, so the lock has to move on. */
async function isStillThere({ session, request }: ResolveContext, locked: LockedPackage): Promise<boolean> {
  for (const [platform, build] of platformEntries(locked.builds)) {
    const { origin } = fetchRequest(request.engine, request, locked, platform, build);
    if ((await (await origin?.open(session, request.engine, locked.name))?.exists?.()) === false) return false;
  }
  return true;
}

/** The packages of a new lock, each at its earlier commit where that has the same files and its version still fits. */
export function withUnmoved(context: PinContext, packages: readonly LockedPackage[]): Promise<LockedPackage[]> {
  const { request, previous, earlier: before } = context;
  const sources = lockedSources(request);
  const isSameSource = (name: string | undefined): boolean =>
    sources.some(
      (one) =>
        one.name === name &&
        sameSource(
          one,
          previous?.sources.find((old) => old.name === name),
        ),
    );
  return mapLimited(packages, 1, async (now) => {
    const earlier = before.get(now.name);
    const hasMoved = commitOfPackage(earlier) !== commitOfPackage(now) || earlier?.version !== now.version;
    if (!earlier || !hasMoved || earlier.source !== now.source || !isSameSource(now.source)) return now;
    const kept = asBefore(earlier, now);
    const ranges = [now.requested?.version ?? ANY, ...packages.map((other) => rangeNeeded(other, now.name))];
    const fits = kept && ranges.every((range) => range === ANY || allows(range, earlier.version));
    // A prerelease is left for the release that has the same files.
    const isOutgrown = isPrerelease(earlier.version) && !isPrerelease(now.version);
    return fits && !isOutgrown && (await isStillThere(context, kept)) ? kept : now;
  });
}
