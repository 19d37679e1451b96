import type { Engine } from '../engines/engine.js';
import type { Location } from '../model/location.js';
import type { Session } from '../session/session.js';
import { localOrigin } from './local.js';
import type { Origin } from './origin.js';

/**
 * The origin at a location. A session has one for each, so that nothing is read or downloaded twice. With `engine`, a
 * folder holds only its package's own files.
 */
export function openOrigin(session: Session, location: Location, engine?: Engine): Promise<Origin> {
  const { kind, target, from, unpack } = location;
  return session.memo(`origin ${kind} ${target} ${from} ${unpack} ${engine?.name}`, async () =>
    kind === 'path'
      ? localOrigin(session, location, engine)
      : (await import('./remote.js')).remoteOrigin(session, location, engine),
  );
}

/** Where a locked build is fetched from, when no mirror has it. */
export interface LockedOrigin {
  readonly location: Location;
  /** Set when that place keeps each build under a name of its own, so that a later one never overwrites it. */
  readonly keepsOldBuilds?: boolean;
  open(session: Session, engine: Engine, name: string): Promise<Origin>;
}

/** The origin that is just a folder or an archive. */
export function plainOrigin(location: Location): LockedOrigin {
  return { location, open: (session, engine) => openOrigin(session, location, engine) };
}
