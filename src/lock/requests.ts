/** What a lock records of the environment file, so that a change in meaning can be told from the two files alone. */

import { sortedBy } from '../collections/order.js';
import { follow } from '../disk/files.js';
import type { Engine } from '../engines/engine.js';
import { allSources, type EngineRequest, type PackageRequest } from '../environment/environment.js';
import { errorAt } from '../model/errors.js';
import type { Address } from '../model/location.js';
import { shownPath } from '../model/location.js';
import { canonicalRange } from '../model/range.js';
import { publicUrl } from '../model/urls.js';
import { openOrigin } from '../origins/open.js';
import type { Origin } from '../origins/origin.js';
import type { Session } from '../session/session.js';
import type { SourceSpec } from '../sources/source-type.js';
import type { LockedBuild, LockedSource, Requested } from './lock.js';

/** A source as a lock records it. */
export function lockedSource({ name, type, address, options }: SourceSpec): LockedSource {
  return { name, type: type.name, location: address.portable, options };
}

/** An engine entry's sources as a lock records them. */
export function lockedSources(request: EngineRequest): LockedSource[] {
  return allSources(request).map(lockedSource);
}

/** Whether two sources are the same. */
export function sameSource(a: LockedSource, b: LockedSource | undefined): boolean {
  const optionsOf = ({ options = {} }: LockedSource): string =>
    JSON.stringify(sortedBy(Object.entries(options), ([key]) => key));
  return a.name === b?.name && a.type === b.type && a.location === b.location && optionsOf(a) === optionsOf(b);
}

/** A package's entry as a lock records it. */
export function requestedOf({ range, source, into, requires }: PackageRequest): Requested {
  return {
    version: range,
    source: source?.name,
    into,
    requires: new Map(requires.map((one) => [one.name, one.range])),
  };
}

/** Whether two entries mean the same, however their ranges are spelled. */
export function sameRequest(a: Requested, b: Requested): boolean {
  const meaning = ({ version, source, into, requires }: Requested): string =>
    JSON.stringify([
      canonicalRange(version),
      source,
      into,
      sortedBy(requires, ([name]) => name).map(([name, range]) => [name, canonicalRange(range)]),
    ]);
  return meaning(a) === meaning(b);
}

/** Whether a locked build is from the `url` or `path` that the environment gives. */
export function isFrom(build: LockedBuild | undefined, address: Address): boolean {
  // An earlier release may have locked a URL with a signature that it did not know as one.
  const locked = address.kind === 'url' ? publicUrl(build?.url ?? '') : build?.path;
  return locked === address.portable && build?.from === address.from && build?.unpack === address.unpack;
}

/** The origin of an engine's package, or else of an overlay, at an address in the environment file. A path that does not exist is an error on its line. */
export function originAt(session: Session, address: Address, engine?: Engine): Promise<Origin> {
  const stats = address.kind === 'path' ? follow(address.target) : undefined;
  if (address.kind === 'path' && (engine ? !stats : !stats?.isDirectory())) {
    const what = engine ? 'folder or archive' : 'folder';
    const message = `there is no ${what} at ${shownPath(session.host, address.target)}`;
    throw errorAt('not-found', address.place, message, 'a path is relative to the file that holds it');
  }
  return openOrigin(session, address, engine);
}
