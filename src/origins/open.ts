import type { Engine } from '../engines/engine.js';
import type { Location } from '../model/location.js';
import type { Session } from '../session/session.js';
import { localOrigin } from './local.js';
import type { Origin } from './origin.js';

/**
 * The origin at a location. A session has one for each, so that nothing is read or downloaded twice. With `engine`, a
 * folder holds only its package's own files.
 */
export function openOrigin(session: Session, { kind, target }: Location, engine?: Engine): Promise<Origin> {
  return session.memo(`origin ${kind} ${target} ${kind === 'path' && engine?.name}`, async () =>
    kind === 'path'
      ? localOrigin(session, target, engine)
      : (await import('./remote.js')).remoteOrigin(session, target),
  );
}
