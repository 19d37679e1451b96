import { sortedBy } from '../../collections/order.js';
import { cached } from '../../collections/tasks.js';
import { placeKey, realPath } from '../../disk/places.js';
import type { Session } from '../../session/session.js';
import { historyOf } from './history.js';
import { RootState } from './root-state.js';
import { type InstallRoot, type State, usualRoots } from './target.js';
import { isChosenNow } from './timeline.js';

/** Where this install was last. */
function lastRoots(session: Session, state: State): InstallRoot[] {
  for (const { engines } of historyOf(session, state.owner, state.prefix)) {
    const sites = engines.filter((site) => isChosenNow(session, state, site));
    if (sites.length > 0 || engines.length === 0) return sites;
  }
  return [];
}

/**
 * The roots that a state concerns: its own, and those that the environment has
 * left. A root that differs only through a variable or a prefix is another install, and is not touched.
 */
export function rootsInScope(session: Session, state: State): RootState[] {
  const { host } = session;
  const left = lastRoots(session, state).filter(
    (old) =>
      !state.engines.some(
        (site) =>
          site.label === old.label &&
          site.engine === old.engine &&
          site.setting === old.setting &&
          site.variable === old.variable,
      ),
  );
  // History may be another host's or gone, so the usual roots of engines that the file does not use are looked at too.
  const unused = session.engines.all.filter((engine) => !state.engines.some((site) => site.engine === engine.name));
  const roots = new Map<string, string>();
  for (const root of [...state.engines, ...left].map((site) => site.root)) cached(roots, placeKey(root), () => root);
  for (const root of usualRoots(host, state.prefix, unused)) {
    try {
      if (new RootState(session, root).receipts().length > 0) cached(roots, placeKey(root), () => root);
    } catch {
      // A root that cannot be read, of an engine that is not used, must not stop the others.
    }
  }
  return sortedBy(roots.values(), realPath).map((root) => new RootState(session, root));
}
