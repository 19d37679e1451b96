import type { Engine } from '../engines/engine.js';
import { cached } from '../model/tasks.js';
import { localOrigin } from './local-origin.js';
import type { Location, Origin } from './origin.js';
import type { Session } from './session.js';

const opened = new WeakMap<Session, Map<string, Promise<Origin>>>();

/**
 * The origin at a location. A session has one for each, so that nothing is read or downloaded twice. With `engine`, a
 * folder holds only its package's own files.
 */
export function openOrigin(session: Session, { kind, target }: Location, engine?: Engine): Promise<Origin> {
  const origins = opened.get(session) ?? new Map<string, Promise<Origin>>();
  opened.set(session, origins);
  return cached(origins, `${kind} ${target} ${kind === 'path' && engine?.name}`, async () =>
    kind === 'path'
      ? localOrigin(session, target, engine)
      : (await import('./remote-origin.js')).remoteOrigin(session, target),
  );
}
