import { dirname, join } from 'node:path';
import { sumOf } from '../../collections/order.js';
import { inspect, listFolder } from '../../disk/files.js';
import { LOOSE_RECORD } from '../../disk/installed.js';
import type { DuResult, Usage } from '../../model/results.js';
import { collect, KEPT_STATES, knownRoots } from '../../reconcile/apply/gc.js';
import { allPlaces } from '../../reconcile/apply/places.js';
import type { RootState } from '../../reconcile/state/root-state.js';
import { sitesNow } from '../machine/history.js';
import { operate } from '../operation.js';
import type { CommonOptions } from '../options.js';

/** Counts each file once, under the first of its names. */
class Counter {
  readonly #seen = new Set<string>();

  /** What is at and below some paths, but for the folders in `apart`. `shared` is what has been counted before. */
  count(paths: Iterable<string>, apart: readonly string[] = []): Usage & { shared: Usage } {
    const [own, shared] = [
      { files: 0, bytes: 0 },
      { files: 0, bytes: 0 },
    ];
    const visit = (path: string): void => {
      const stats = apart.includes(path) ? undefined : inspect(path);
      if (stats?.isDirectory()) for (const { name } of listFolder(path)) visit(join(path, name));
      if (!stats || stats.isDirectory()) return;
      const key = `${stats.dev} ${stats.ino}`;
      const tally = stats.nlink > 1 && this.#seen.has(key) ? shared : own;
      if (stats.nlink > 1) this.#seen.add(key);
      tally.files++;
      tally.bytes += stats.size;
    };
    for (const path of paths) visit(path);
    return { ...own, shared };
  }
}

/** What in a root is worldlock's: its packages, or their own files where they share folders, and its records. */
function ownPaths(rootState: RootState): Set<string> {
  const { root, layout } = rootState;
  const packages = rootState
    .receipts()
    .flatMap(({ path, shares, tree }) =>
      shares ? (rootState.tree(tree)?.entries ?? []).map((entry) => join(path, entry.path)) : path,
    );
  const loose = layout.isLoose
    ? listFolder(root).flatMap(({ name }) => (name.startsWith(LOOSE_RECORD) ? name : []))
    : [];
  return new Set([...[...packages, ...loose].map((path) => join(root, path)), ...layout.folders()]);
}

/** The space and the files that worldlock takes on this machine, for all environments. It changes nothing. */
export function du(options: CommonOptions = {}): Promise<DuResult> {
  return operate(options, async (session) => {
    const { prefix, store, home } = session;
    const counter = new Counter();
    const row = (path: string, paths: Iterable<string> = [path], apart?: readonly string[]): DuResult['roots'] => {
      const { files, bytes, shared } = counter.count(paths, apart);
      return files + shared.files > 0 ? [{ path, files, bytes }] : [];
    };
    const rootStates = knownRoots(
      session,
      prefix,
      sitesNow(session).map(({ root }) => root),
    );
    const roots = rootStates.flatMap((one) => row(one.root, ownPaths(one), [one.kept]));
    const places = allPlaces(home).flatMap((place) => row(place));
    const kept = rootStates.flatMap((one) => row(one.kept));
    const stored = { path: store.folder, ...counter.count([dirname(store.folder)]) };
    const all = [...roots, ...places, ...kept, stored];
    const { files, bytes } = await collect(session, {
      keep: KEPT_STATES,
      deleteKept: false,
      dryRun: true,
      owner: undefined,
      prefix,
    });
    return {
      roots,
      places,
      kept,
      store: stored,
      total: { files: sumOf(all, (one) => one.files), bytes: sumOf(all, (one) => one.bytes) },
      freeable: { files, bytes },
    };
  });
}
