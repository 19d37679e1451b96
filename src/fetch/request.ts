import { keyedBy } from '../collections/order.js';
import { onceEach } from '../collections/tasks.js';
import type { Engine } from '../engines/engine.js';
import { allSources, type EngineRequest } from '../environment/environment.js';
import type { LockedBuild, LockedPackage } from '../lock/lock.js';
import type { Place } from '../model/errors.js';
import type { Address } from '../model/location.js';
import type { Platform } from '../model/platform.js';
import { type LockedOrigin, plainOrigin } from '../origins/open.js';
import { lockedOrigin } from '../sources/source-type.js';

/** A locked build, and where to get it. */
export interface FetchRequest {
  readonly engine: Engine;
  readonly name: string;
  readonly version: string;
  readonly build: LockedBuild;
  /** Absent only for a stale lock. */
  readonly origin: LockedOrigin | undefined;
  /** The line that asks for it, where that is worth saying with a failure. */
  askedAt?(): Place | undefined;
  /** The folder that is laid over it. */
  readonly overlay?: Address;
  /** Its tree digest. */
  readonly overlayTree?: string;
}

/**
 * The request for a package's build on a platform. Signed URLs and absolute paths are not in the lock, so they come
 * from the environment's entry, if it still has one.
 */
export function fetchRequest(
  engine: Engine,
  entry: EngineRequest | undefined,
  { name, version, source, overlay: overlayTree }: LockedPackage,
  platform: Platform,
  build: LockedBuild,
): FetchRequest {
  const { inline, overlay } = (entry && namesIn(entry).packages.get(name)) ?? {};
  const address = inline?.[platform];
  const spec = entry && source !== undefined ? namesIn(entry).sources.get(source) : undefined;
  return {
    engine,
    name,
    version,
    build,
    origin: address ? plainOrigin(address) : lockedOrigin(spec, build),
    overlay,
    overlayTree,
  };
}

const namesIn = onceEach((entry: EngineRequest) => ({
  packages: keyedBy(entry.packages.toReversed(), ({ name }) => name),
  sources: keyedBy(allSources(entry), ({ name }) => name),
}));
