/** The states of one install. A history can hold several, as variables and a checkout's place choose the roots. */

import { dirname, join } from 'node:path';
import { groupBy, sortedBy } from '../../collections/order.js';
import { placeKey, samePlace } from '../../disk/places.js';
import { sameEnvironment } from '../../environment/identity.js';
import { hasCode } from '../../model/errors.js';
import type { Session } from '../../session/session.js';
import { changesIn, type HistoryEntry, historyOf, sameState } from './history.js';
import { readJournal } from './journal.js';
import { RootState } from './root-state.js';
import { type InstallRoot, rootOf, type State, slotOf } from './target.js';

/** An environment as it is used now. */
interface Use extends Pick<State, 'owner' | 'prefix'> {
  /** Its entries' roots, where its file can be read. */
  readonly engines?: readonly Pick<InstallRoot, 'label' | 'engine' | 'root' | 'setting' | 'settingFile'>[];
}

function rootNow(
  session: Session,
  { owner, prefix }: Use,
  { label, engine, setting, settingFile, variable }: InstallRoot,
): string {
  const file = settingFile === undefined ? owner.file : join(dirname(owner.file), settingFile);
  const typed = setting === undefined ? undefined : { text: setting, place: { file } };
  return rootOf({ ...session.host, checkout: undefined }, prefix, {
    label,
    engine: session.engines.named(engine),
    root: typed,
    variable,
    place: { file },
  });
}

/** Whether what chose a recorded root would choose it now. If not, it is another install. */
export function isChosenNow(session: Session, use: Pick<Use, 'owner' | 'prefix'>, site: InstallRoot): boolean {
  try {
    return samePlace(rootNow(session, use, site), site.root);
  } catch (error) {
    if (hasCode(error, 'environment-invalid', 'EACCES', 'EPERM')) return false;
    throw error;
  }
}

/** The states that this install's roots list, with the paths by which they are known here. */
function statesInRoots(session: Session, use: Use): HistoryEntry[] {
  const roots = [...new Set(use.engines?.map(({ root }) => root))];
  const lists = new Map(roots.map((root) => [root, changesIn(new RootState(session, root), use.owner)]));
  const times = groupBy([...lists.values()].flat(), ({ time }) => time);
  return sortedBy(times.values(), ([{ time }]) => time)
    .reverse()
    .flatMap(([entry]) => {
      const sites = entry.engines.map((site) => {
        const now = use.engines?.find(({ label, engine }) => label === site.label && engine === site.engine);
        const isUsed = entry.packages.some(({ label }) => label === site.label);
        // A root that does not list this change is another than the one that it was made in.
        const isSame = now && (!isUsed || lists.get(now.root)?.some(({ time }) => time === entry.time));
        return isSame ? { ...site, root: now.root, setting: now.setting, settingFile: now.settingFile } : undefined;
      });
      if (!sites.every((site) => site !== undefined)) return [];
      const packages = entry.packages.map((one) => ({
        ...one,
        root: sites.find(({ label }) => label === one.label)?.root ?? one.root,
      }));
      return [{ ...entry, prefix: use.prefix, engines: sites, packages }];
    });
}

/** The states of this install, newest first: this machine's own, and among them those that others have put its roots in. */
export function* statesOf(session: Session, use: Use): Generator<HistoryEntry> {
  const own = [...historyOf(session, use.owner, use.prefix)];
  const others = statesInRoots(session, use).filter(({ time }) => !own.some((entry) => entry.time === time));
  for (const entry of own) {
    if (!entry.engines.every((site) => isChosenNow(session, use, site))) continue;
    while (others[0] && others[0].time > entry.time) yield* others.splice(0, 1);
    yield entry;
  }
  yield* others;
}

/** Whether the environment has been applied since, with no record here: by a run that was killed, or on another machine. */
function hasMovedOn(session: Session, { owner, engines, packages }: State): boolean {
  return [...new Set(engines.map(({ root }) => root))].some((root) => {
    const rootState = new RootState(session, root);
    const receipts = readJournal(rootState)?.receipts ?? rootState.receipts();
    const recorded = new Map(packages.filter((one) => one.root === root).map((one) => [slotOf(one), one.tree]));
    const present = new Set(receipts.map(slotOf));
    return (
      receipts.some(
        (receipt) =>
          recorded.get(slotOf(receipt)) !== receipt.tree && receipt.owners.some((one) => sameEnvironment(one, owner)),
      ) ||
      (receipts.length > 0 && [...recorded.keys()].some((path) => !present.has(path)))
    );
  });
}

/** The states that `rollback` counts, each with how many steps back it is. None has 0 when the disk has moved on. */
export function timelineOf(session: Session, use: Use): (HistoryEntry & { readonly steps: number })[] {
  const { owner, prefix } = use;
  const entries = [...statesOf(session, use)].filter(
    (entry, index, all) => !sameState(entry, all[index - 1], placeKey),
  );
  // A variable that is not set hides every state, and this says so.
  const [latest] = entries.length === 0 ? historyOf(session, owner, prefix) : [];
  for (const site of latest?.engines ?? []) rootNow(session, use, site);
  const first = entries[0] && hasMovedOn(session, entries[0]) ? 1 : 0;
  return entries.map((entry, index) => ({ ...entry, steps: first + index }));
}
