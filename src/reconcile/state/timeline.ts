/** The states of one install. A history can hold several, as variables and a checkout's place choose the roots. */

import { dirname, join } from 'node:path';
import { realPath } from '../../disk/files.js';
import { type Identity, sameEnvironment } from '../../environment/identity.js';
import { hasCode } from '../../model/errors.js';
import type { Session } from '../../session/session.js';
import { type HistoryEntry, historyOf, sameState } from './history.js';
import { readJournal } from './journal.js';
import { RootState } from './root-state.js';
import { type InstallRoot, rootOf, type State } from './target.js';

/** An environment as it is used now. */
type Use = Pick<State, 'owner' | 'prefix'>;

function rootNow(session: Session, { owner, prefix }: Use, { engine, setting, settingFile }: InstallRoot): string {
  const file = settingFile === undefined ? owner.file : join(dirname(owner.file), settingFile);
  const typed = setting === undefined ? undefined : { text: setting, place: { file } };
  return rootOf({ ...session.host, checkout: undefined }, session.engines.named(engine), prefix, typed);
}

/** Whether what chose a recorded root would choose it now. If not, it is another install. */
export function isChosenNow(session: Session, use: Use, site: InstallRoot): boolean {
  try {
    const root = rootNow(session, use, site);
    return root === site.root || realPath(root) === realPath(site.root);
  } catch (error) {
    if (hasCode(error, 'environment-invalid', 'EACCES', 'EPERM')) return false;
    throw error;
  }
}

/** The states of this install, newest first. */
export function* statesOf(session: Session, use: Use): Generator<HistoryEntry> {
  for (const entry of historyOf(session, use.owner, use.prefix))
    if (entry.engines.every((site) => isChosenNow(session, use, site))) yield entry;
}

/** Whether the environment has been applied since, with no record here: by a run that was killed, or on another machine. */
function hasMovedOn(session: Session, { owner, engines, packages }: State): boolean {
  return [...new Set(engines.map(({ root }) => root))].some((root) => {
    const rootState = new RootState(session, root);
    const receipts = readJournal(rootState)?.receipts ?? rootState.receipts();
    const recorded = new Map(packages.filter((one) => one.root === root).map(({ path, tree }) => [path, tree]));
    const present = new Set(receipts.map(({ path }) => path));
    return (
      receipts.some(
        ({ owners, path, tree }) => recorded.get(path) !== tree && owners.some((one) => sameEnvironment(one, owner)),
      ) ||
      (receipts.length > 0 && [...recorded.keys()].some((path) => !present.has(path)))
    );
  });
}

/** The states that `rollback` counts, each with how many steps back it is. None has 0 when the disk has moved on. */
export function timelineOf(
  session: Session,
  owner: Identity,
  prefix: string | undefined,
): (HistoryEntry & { readonly steps: number })[] {
  const use = { owner, prefix };
  const entries = [...statesOf(session, use)].filter(
    (entry, index, all) => !sameState(entry, all[index - 1], realPath),
  );
  // A variable that is not set hides every state, and this says so.
  const [latest] = entries.length === 0 ? historyOf(session, owner, prefix) : [];
  for (const site of latest?.engines ?? []) rootNow(session, use, site);
  const first = entries[0] && hasMovedOn(session, entries[0]) ? 1 : 0;
  return entries.map((entry, index) => ({ ...entry, steps: first + index }));
}
