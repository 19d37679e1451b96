/** Tries each mirror before an origin. One that is down or wrong is reported, and the next is tried. */

import { cached } from '../collections/tasks.js';
import { follow } from '../disk/files.js';
import { hasCode, toWorldlockError } from '../model/errors.js';
import type { Location } from '../model/location.js';
import { shownLocation } from '../model/location.js';
import type { Session } from '../session/session.js';

/** No other mirror can help with these. */
const OUR_OWN = ['interrupted', 'internal', 'no-space', 'usage'];

/**
 * The result from the first mirror that gives one. With `subject`, each failure is reported; without, as for an
 * estimate, it is left for the real attempt to report.
 */
export async function fromMirrors<T>(
  session: Session,
  subject: string | undefined,
  attempt: (mirror: Location) => Promise<T>,
): Promise<T | undefined> {
  const down = session.memo('mirrors that are down', () => new Map<string, { why: string; isReported: boolean }>());
  for (const mirror of session.mirrors) {
    const shown = shownLocation(session.host, mirror);
    try {
      if (mirror.kind === 'path' && !follow(mirror.target)?.isDirectory())
        cached(down, shown, () => ({ why: 'there is no such folder', isReported: false }));
      if (mirror.kind === 'url' && session.offline) {
        if (subject)
          session.memo(`skipped ${shown}`, () =>
            session.emit({ type: 'note', message: `the mirror ${shown} is skipped, as this run is offline` }),
          );
        continue;
      }
      if (!down.has(shown)) return await attempt(mirror);
    } catch (cause) {
      session.signal.throwIfAborted();
      const { code, message } = toWorldlockError(cause);
      if (OUR_OWN.includes(code)) throw cause;
      if (code === 'source-unavailable' || code === 'unauthorized')
        cached(down, shown, () => ({ why: message, isReported: false }));
      else if (subject && hasCode(cause, 'not-found', 'ENOENT'))
        session.emit({ type: 'note', message: `the mirror ${shown} does not have ${subject}` });
      else if (subject)
        session.emit({ type: 'warning', message: `the mirror ${shown} is wrong about ${subject}: ${message}` });
    }
    const failure = down.get(shown);
    if (!subject || !failure || failure.isReported) continue;
    failure.isReported = true;
    session.emit({ type: 'warning', message: `the mirror ${shown} is down: ${failure.why}` });
  }
  return undefined;
}
