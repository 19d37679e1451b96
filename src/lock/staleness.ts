import type { Engine } from '../engines/engine.js';
import type { EngineRequest, Environment, PackageRequest } from '../environment/environment.js';
import type { Place } from '../model/errors.js';
import { shownPath } from '../model/location.js';
import { platformEntries } from '../model/platform.js';
import { allows, canonicalRange } from '../model/range.js';
import { listOf } from '../model/words.js';
import { causeOfChange, hashOrigin } from '../origins/read.js';
import type { Session } from '../session/session.js';
import { bindAll } from './bind.js';
import type { LockedEngine, LockedPackage } from './lock.js';
import type { LockFile } from './read.js';
import { isFrom, lockedSources, originAt, requestedOf, sameRequest, sameSource } from './requests.js';

/** One way in which a lock no longer says what its environment does. */
export interface StaleReason {
  readonly message: string;
  readonly place: Place;
}

async function packageReason(
  session: Session,
  engine: Engine,
  request: PackageRequest,
  locked: LockedPackage | undefined,
): Promise<StaleReason | undefined> {
  const { place, overlay, inline, isNeighbour } = request;
  const name = locked?.title ?? request.name;
  if (!locked || (!locked.requested && !isNeighbour)) return { place, message: `${name} was added` };
  if (locked.requested && (isNeighbour || !sameRequest(requestedOf(request), locked.requested)))
    return { place, message: `the entry for ${name} has changed` };
  if (!allows(request.range, locked.version))
    return { place, message: `${name} is locked at ${locked.version}, outside its range` };
  if ((inline === undefined) !== (locked.source !== undefined))
    return { place, message: `${name} comes from somewhere else now` };
  for (const [platform, address] of platformEntries(inline ?? {})) {
    const build = locked.builds[platform];
    if (!build) continue;
    if (!isFrom(build, address)) return { place: address.place, message: `the ${address.kind} of ${name} has changed` };
    if (address.kind === 'url') continue;
    const origin = await originAt(session, address, engine);
    if ((await hashOrigin(session, origin, name)).tree.digest !== build.tree)
      return { place: address.place, message: `the files of ${name} have changed${await causeOfChange(origin)}` };
  }
  const origin = overlay && (await originAt(session, overlay));
  const laid = origin && (await hashOrigin(session, origin, `the overlay of ${name}`));
  if (laid?.tree.digest === locked.overlay) return undefined;
  return {
    place: overlay?.place ?? place,
    message: `the overlay of ${name} has changed${await causeOfChange(origin)}`,
  };
}

async function engineReasons(
  session: Session,
  request: EngineRequest,
  locked: LockedEngine | undefined,
): Promise<StaleReason[]> {
  const { label, place, version } = request;
  if (locked?.engine !== request.engine.name) return [{ place, message: `the engine ${label} was added` }];
  const reasons: StaleReason[] = [];
  if (canonicalRange(version.range) !== canonicalRange(locked.requested)) {
    reasons.push({
      place: version.place,
      message: `${label} is now ${version.range}, and was locked for ${locked.requested}`,
    });
  }
  const sources = lockedSources(request);
  if (
    sources.length !== locked.sources.length ||
    !sources.every((source, index) => sameSource(source, locked.sources[index]))
  ) {
    reasons.push({ place, message: `the sources of ${label} have changed` });
  }
  const meaning = (ranges: Iterable<readonly [string, string]>): string =>
    [...ranges]
      .map(([name, range]) => `${name} ${canonicalRange(range)}`)
      .sort()
      .join();
  if (meaning(request.provided.map(({ name, range }) => [name, range])) !== meaning(locked.provided)) {
    reasons.push({ place, message: `the provided packages of ${label} have changed` });
  }
  const unclaimed = new Map(locked.packages.map((one) => [one.name, one]));
  for (const wanted of request.packages) {
    const reason = await packageReason(session, request.engine, wanted, unclaimed.get(wanted.name));
    if (reason) reasons.push(reason);
    unclaimed.delete(wanted.name);
  }
  for (const { name, title = name, requested, source, builds } of unclaimed.values()) {
    if (requested) reasons.push({ place, message: `${title} was removed` });
    else if (source === undefined)
      reasons.push({ place, message: `${title} is no longer found at ${Object.values(builds)[0]?.path}` });
  }
  return reasons;
}

/** Why a lock is stale; nothing when it is current. It lists no source and makes no request. */
export async function staleReasons(
  session: Session,
  environment: Environment,
  { lock, edited }: LockFile,
): Promise<StaleReason[]> {
  const reasons: StaleReason[] = [];
  if (edited) {
    const place = { file: shownPath(session.host, environment.lockFile) };
    reasons.push({ place, message: 'its fingerprints do not match its content, so it was edited or merged' });
  }
  if (lock.platforms.join() !== environment.platforms.join()) {
    reasons.push({ place: environment.platformsPlace, message: `the lock is for ${listOf(lock.platforms)}` });
  }
  for (const request of (await bindAll(session, environment, lock)).engines) {
    reasons.push(
      ...(await engineReasons(
        session,
        request,
        lock.engines.find(({ label }) => label === request.label),
      )),
    );
  }
  const place = { file: shownPath(session.host, environment.file) };
  const dropped = lock.engines.filter(({ label }) => !environment.engines.some((request) => request.label === label));
  return [...reasons, ...dropped.map(({ label }) => ({ place, message: `the engine ${label} was removed` }))];
}
