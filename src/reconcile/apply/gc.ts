/** Frees what no installed state or recent history needs. */

import { dirname, join } from 'node:path';
import { sortedBy, sumOf } from '../../collections/order.js';
import { withClaims } from '../../disk/claims/claims.js';
import { inspect, listFolder, measure, remove } from '../../disk/files.js';
import { placeKey } from '../../disk/places.js';
import { type Identity, sameEnvironment } from '../../environment/identity.js';
import { hasCode } from '../../model/errors.js';
import type { GcResult, KeptFolder, Usage } from '../../model/results.js';
import type { Session } from '../../session/session.js';
import { collectStore } from '../../store/collect.js';
import { allChangesIn, allHistories, appliedLockPath, type HistoryEntry } from '../state/history.js';
import { unpin } from '../state/pins.js';
import { RootState } from '../state/root-state.js';
import { usualRoots } from '../state/target.js';
import { allPlaces, disposableIn } from './places.js';
import { recover, removeEmptyFolders } from './sweep.js';

/** What to free. */
export interface GcPolicy {
  /** How many earlier states of each environment stay within reach of `rollback`. */
  readonly keep: number;
  readonly deleteKept: boolean;
  readonly dryRun: boolean;
  /** Limits the roots whose kept files are looked at. */
  readonly prefix: string | undefined;
  /** So does this, to the roots that one environment has used. */
  readonly owner: Identity | undefined;
}

/** How many earlier states stay, unless the user says. */
export const KEPT_STATES = 3;

/** A root that has been deleted stops holding on to the store after this long. */
const ABANDONED_MS = 7 * 24 * 3600 * 1000;

function rootStatesOf(session: Session, roots: readonly string[]): RootState[] {
  const reachable = roots.flatMap((root): [string, RootState][] => {
    try {
      return [[placeKey(root), new RootState(session, root)]];
    } catch (error) {
      if (hasCode(error, 'EACCES', 'EPERM')) return [];
      throw error;
    }
  });
  return sortedBy(new Map(reachable), ([, { root }]) => root)
    .map(([, rootState]) => rootState)
    .filter((rootState) => rootState.exists());
}

interface Collected extends Usage, Pick<GcResult, 'places'> {
  readonly kept: KeptFolder[];
}

/** Empties the places of `run --at`. What their jobs have written stays, as kept files do. `leaving` counts hard links that a dry run leaves. */
async function freePlaces(
  session: Session,
  { dryRun, deleteKept, owner, prefix }: GcPolicy,
): Promise<Omit<Collected, 'places'> & { count: number; leaving: Map<number, number> }> {
  const freed = { count: 0, files: 0, bytes: 0, kept: [] as KeptFolder[], leaving: new Map<number, number>() };
  for (const place of allPlaces(session.home)) {
    for (const { name } of dryRun ? [] : listFolder(place).filter((entry) => entry.isDirectory())) {
      const rootState = new RootState(session, join(place, name));
      if (rootState.isSwitching() || rootState.isUntidy()) await recover(session, rootState);
    }
    const [before, paths] = [measure(place), await disposableIn(session, place)];
    const all = paths.flatMap((path) => inspect(path) ?? []);
    for (const { ino } of dryRun ? all : []) freed.leaving.set(ino, (freed.leaving.get(ino) ?? 0) + 1);
    freed.count += Math.min(1, paths.length);
    freed.files += paths.length;
    freed.bytes += sumOf(all, ({ size, nlink }) => (nlink > 1 ? 0 : size));
    for (const path of dryRun ? [] : paths) remove(path);
    const isListed = owner === undefined && prefix === undefined;
    if (before.files > paths.length && isListed)
      freed.kept.push({
        path: place,
        files: before.files - paths.length,
        bytes: before.bytes - sumOf(all, ({ size }) => size),
      });
    if (!dryRun) (deleteKept && isListed ? remove : removeEmptyFolders)(place);
  }
  return freed;
}

/** The roots that this machine knows of, and that worldlock has been in. */
export function knownRoots(session: Session, prefix: string | undefined, more: readonly string[] = []): RootState[] {
  const local = allHistories(session).flatMap(({ isLocal, entries }) => (isLocal ? entries : []));
  const used = local.flatMap(({ engines }) => engines.map(({ root }) => root));
  return rootStatesOf(session, [
    ...new Set([...used, ...usualRoots(session.host, prefix, session.engines.all), ...more]),
  ]);
}

/** Collects under the store's exclusive claim, so that no run is between fetching a file and recording its use. */
export function collect(session: Session, how: GcPolicy): Promise<Collected> {
  const work = async (): Promise<Collected> => {
    const histories = allHistories(session);
    const rootsIn = (entries: readonly HistoryEntry[]): string[] =>
      entries.flatMap((entry) => entry.engines.map((site) => site.root));
    const local = histories.filter(({ isLocal }) => isLocal).flatMap(({ entries }) => entries);
    const usual = usualRoots(session.host, how.prefix, session.engines.all);
    const rootStates = knownRoots(session, how.prefix);
    const inPrefix = new Set([...usual, ...rootsIn(local.filter(({ prefix }) => prefix === how.prefix))].map(placeKey));
    const owned = new Set(
      rootsIn(local.filter(({ owner }) => how.owner && sameEnvironment(owner, how.owner))).map(placeKey),
    );
    const chosen = rootStates.filter(
      ({ root }) =>
        (how.prefix === undefined || inPrefix.has(placeKey(root))) && (!how.owner || owned.has(placeKey(root))),
    );

    const kept: KeptFolder[] = [];
    for (const rootState of chosen) {
      const isDirty =
        rootState.isSwitching() || rootState.isUntidy() || (how.deleteKept && listFolder(rootState.kept).length > 0);
      await withClaims(session, isDirty && !how.dryRun ? rootState.claimRequests('worldlock gc') : [], async () => {
        // What recovery keeps now, the user has not seen yet.
        const folders = listFolder(rootState.kept).map(({ name }) => join(rootState.kept, name));
        const staged = new Set(listFolder(rootState.staging).map(({ name }) => join(rootState.kept, name)));
        if (isDirty && !how.dryRun) await recover(session, rootState);
        for (const path of folders.filter((folder) => !staged.has(folder))) {
          const { files, bytes } = measure(path);
          kept.push({ path, files, bytes });
          if (how.deleteKept && !how.dryRun) remove(path);
        }
      });
    }

    // With no earlier state to keep, this machine's roots say what it needs, whatever its history says.
    const recent = histories.flatMap(({ isLocal, entries }) => {
      if (isLocal && how.keep === 0) return [];
      const isGone = isLocal && rootStatesOf(session, rootsIn(entries.slice(0, 1))).length === 0;
      const isOld = Date.now() - Date.parse(entries[0]?.time ?? '') > ABANDONED_MS;
      // Variables can give one environment several installs, and each keeps its own states.
      const inUse = isLocal
        ? rootStatesOf(session, [...new Set(rootsIn(entries))]).filter((one) => one.receipts().length > 0)
        : [];
      const lists = inUse.map(({ root }) => entries.filter((entry) => rootsIn([entry]).includes(root)));
      return [isGone && isOld ? [] : entries, ...lists].flatMap((list) =>
        list.slice(0, how.keep + 1).flatMap((entry) => entry.packages),
      );
    });
    const byOthers = (how.keep === 0 ? [] : rootStates)
      .flatMap(allChangesIn)
      .flatMap((list) => list.slice(0, how.keep + 1).flatMap((entry) => entry.packages));
    const installed = rootStates.flatMap((rootState) =>
      rootState.receipts().filter(({ path }) => rootState.isSwitching() || inspect(join(rootState.root, path))),
    );
    const needed = [...recent, ...byOthers, ...installed];
    const digests = new Set(needed.flatMap(({ tree, shipped, overlay }) => [tree, shipped, overlay ?? tree]));
    const fingerprints = new Set(
      histories.flatMap(({ entries }) => entries.map(({ fingerprint }) => appliedLockPath(session, fingerprint))),
    );
    const locks = dirname(appliedLockPath(session, ''));
    for (const { name } of how.dryRun ? [] : listFolder(locks))
      if (!fingerprints.has(join(locks, name))) remove(join(locks, name));
    if (!how.dryRun) unpin(session.home, digests);
    const places = await freePlaces(session, how);
    const { files, bytes } = collectStore(session.store, digests, how.dryRun, places.leaving);
    return {
      files: files + places.files,
      bytes: bytes + places.bytes,
      kept: [...kept, ...places.kept],
      places: { count: places.count, bytes: places.bytes },
    };
  };
  return withClaims(session, how.dryRun ? [] : [session.store.claimRequest('exclusive', 'worldlock gc')], work);
}
