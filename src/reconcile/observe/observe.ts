/** Reads what is on disk, and changes nothing. */

import { basename, join, relative, sep } from 'node:path';
import { groupBy } from '../../collections/order.js';
import { cached, once } from '../../collections/tasks.js';
import { follow, inspect } from '../../disk/files.js';
import { realPath } from '../../disk/places.js';
import { isRuntime } from '../../engines/engine.js';
import { identityKey, sameEnvironment } from '../../environment/identity.js';
import { hasCode } from '../../model/errors.js';
import type { Tree, TreeEntry } from '../../model/files/tree.js';
import { parentsOf } from '../../model/names.js';
import type { Session } from '../../session/session.js';
import type { Receipt } from '../state/receipts.js';
import type { RootState } from '../state/root-state.js';
import { rootsInScope } from '../state/scope.js';
import type { Target, Wanted } from '../state/target.js';
import { nameKey, slotOf } from '../state/target.js';
import { findCustomisations } from './customisation.js';
import type { Folder, KnownFolder, ObservedRoot } from './facts.js';
import { identify } from './identify.js';
import { findNeighbours, type Neighbour, readIdentity } from './neighbours.js';
import { assertLinksLead, filesOfPackages, inTheWay, treesToCompare } from './shared.js';
import { Hasher, type Survey, survey } from './survey.js';

/** How closely to look. */
export interface ObserveOptions {
  readonly deep: boolean;
  /** Whether an origin's directory may be read to recognise a hand-made install. */
  readonly mayAsk: boolean;
}

function inputWithin(
  { fetchRequests, packages }: Target,
  root: string,
  folders: ObservedRoot['folders'],
): string | undefined {
  const inputs = [...fetchRequests.values()].flatMap(({ origin, overlay }) => [origin?.location, overlay]);
  const top = realPath(root);
  const places = new Set(packages.flatMap((one) => (one.root === root ? one.path : [])));
  return [...new Set(inputs.flatMap((one) => (one?.kind === 'path' ? one.target : [])))].find((input) => {
    const real = reachable(input);
    if (!`${real}${sep}`.toLowerCase().startsWith(join(top, sep).toLowerCase())) return false;
    const below = relative(top, real).split(sep).join('/');
    return places.has(below || '.') || [...parentsOf(below), below].some((path) => folders.has(path));
  });
}

/** A source that this user cannot reach is no obstacle, as long as the store or a mirror has its files. */
function reachable(path: string): string {
  try {
    return realPath(path);
  } catch {
    return path;
  }
}

/** Observes roots for one target. It remembers what it has hashed, so that a second look is quick. */
export class Observer {
  readonly hasher: Hasher;
  /** The roots that the target concerns, in the order in which to claim them. */
  readonly roots: readonly RootState[];
  readonly #session: Session;
  readonly #target: Target;
  readonly #options: ObserveOptions;
  readonly #identified = new Map<string, ReturnType<typeof identify>>();
  readonly #suspectFrom = new Map<RootState, number | undefined>();
  readonly #originals = new Map<string, Buffer>();

  constructor(session: Session, target: Target, options: ObserveOptions) {
    this.hasher = new Hasher(session);
    this.roots = rootsInScope(session, target);
    this.#session = session;
    this.#target = target;
    this.#options = options;
  }

  /** The own files of one of its roots. */
  rootState(root: string): RootState {
    return this.roots.find((one) => one.root === root) as RootState;
  }

  /** An editable file as it was shipped or installed. */
  original(rootState: RootState, entry: TreeEntry): Buffer | undefined {
    return this.#originals.get(entry.sha256) ?? rootState.original(entry) ?? this.#session.store.read(entry);
  }

  /** Looks again when another run changed a root meanwhile, since readers take no claim. */
  async observe(): Promise<ObservedRoot[]> {
    const states: ObservedRoot[] = [];
    for (const rootState of this.roots) {
      for (let tries = 1; ; tries++) {
        const state = await this.#root(rootState).catch((error: unknown) =>
          hasCode(error, 'ENOENT', 'ESTALE') && tries < 5 ? undefined : Promise.reject(error),
        );
        const interrupted = rootState.isSwitching();
        const steady = JSON.stringify(state?.receipts) === JSON.stringify(rootState.receipts());
        if (!state || (!steady && tries < 5)) continue;
        states.push({ ...state, interrupted: interrupted || state.interrupted });
        break;
      }
    }
    return states;
  }

  async #root(rootState: RootState): Promise<ObservedRoot> {
    const { root } = rootState;
    const receipts = rootState.receipts();
    const wanted = new Map(this.#target.packages.filter((one) => one.root === root).map((one) => [slotOf(one), one]));
    const accounted = [...wanted.values(), ...receipts].map(({ path }) => path);
    await rootState.refresh([...new Set(accounted)], this.#session.signal);
    const interrupted = rootState.isSwitching();
    this.#suspectFrom.set(rootState, rootState.unsynced.suspectFrom());
    const { owner } = this.#target;
    const spellings = new Map(
      [owner, ...receipts.flatMap(({ owners }) => owners)].map((one) => [identityKey(one), one]),
    );
    const ours = new Set([...spellings].flatMap(([key, one]) => (sameEnvironment(one, owner) ? [key] : [])));
    const folders = new Map<string, Folder>();
    const namesakes = once(() => new Set([...wanted.values()].map(nameKey)));
    for (const receipt of receipts) {
      const isOurs = receipt.owners.some((one) => ours.has(identityKey(one)));
      const slot = slotOf(receipt);
      const tree =
        isOurs || wanted.has(slot) || namesakes().has(nameKey(receipt))
          ? (rootState.tree(receipt.tree) ?? this.#session.store.tree(receipt.tree))
          : undefined;
      const stats = (receipt.shares ? follow : inspect)(join(root, receipt.path));
      if (tree && stats?.isDirectory()) folders.set(slot, await this.#known('managed', rootState, receipt, tree));
      else if (isOurs && !wanted.has(slot))
        folders.set(slot, { kind: stats && !receipt.shares ? 'foreign' : 'absent' });
    }
    const arrivals = await this.#arrivals(rootState, wanted, folders);
    for (const [slot, one] of wanted) {
      if (folders.has(slot)) continue;
      const there = arrivals.get(slot);
      const isWhole = there?.survey.intact.length === there?.survey.tree.entries.length;
      folders.set(
        slot,
        one.shares ? (there && isWhole ? there : { kind: 'absent' }) : await this.#unrecorded(rootState, one),
      );
    }
    const sharedTrees = treesToCompare(
      receipts,
      [...wanted.values()],
      (digest) => rootState.tree(digest) ?? this.#session.store.tree(digest),
    );
    const sites = this.#target.engines.filter((site) => site.root === root);
    const neighbours: Neighbour[] = [];
    for (const [{ engine, version }] of groupBy(sites, (site) => `${site.engine} ${site.version}`).values()) {
      neighbours.push(...(await findNeighbours(this.#session.engines.named(engine), version, root, accounted)));
    }
    for (const { engine, engineVersion, path } of wanted.values()) {
      const folder = folders.get(path);
      for (const { location, role } of folder && 'survey' in folder ? folder.survey.added : []) {
        const provided =
          role === 'custom'
            ? this.#session.engines.named(engine).placing.search?.provides(basename(location))
            : undefined;
        if (provided)
          neighbours.push({ engine, engineVersion, location, provides: [provided], isPackage: false, inside: path });
      }
    }
    const known = new Set(accounted);
    const rivals = new Map(
      [...wanted.values()].map(({ engine, path }) => [
        path,
        (this.#session.engines.named(engine).placing.rivals?.(root, path) ?? []).filter(
          (other) => !known.has(other) && known.add(other),
        ),
      ]),
    );
    const isSuspect = this.#suspectFrom.get(rootState) !== undefined;
    return {
      root,
      rootState,
      receipts,
      ours,
      folders,
      arrivals,
      sharedTrees,
      rivals,
      neighbours,
      input: inputWithin(this.#target, root, folders),
      interrupted,
      isSuspect,
      untidy: rootState.isUntidy(),
    };
  }

  /** What is where the new files of packages that share folders are to go. Only the user's own files count as `changed`. */
  async #arrivals(
    rootState: RootState,
    wanted: ReadonlyMap<string, Wanted>,
    folders: ReadonlyMap<string, Folder>,
  ): Promise<Map<string, KnownFolder>> {
    const arrivals = new Map<string, KnownFolder>();
    const managed = once(() => filesOfPackages(folders.values()));
    for (const [slot, one] of wanted) {
      const [installed, folder] = [folders.get(slot), join(rootState.root, one.path)];
      const isThere = installed && 'survey' in installed && installed.survey.tree.digest === one.tree;
      if (!one.shares || isThere) continue;
      assertLinksLead(rootState.root, one.path, managed);
      const found =
        this.#session.store.tree(one.tree) ??
        (installed || !follow(folder)?.isDirectory() ? undefined : await this.#identify(one, folder));
      const tree = typeof found === 'object' && 'tree' in found ? found.tree : found;
      if (typeof tree !== 'object' || tree.digest !== one.tree) continue;
      const known = await this.#known(installed ? 'managed' : 'adoptable', rootState, one, tree);
      const changed = [...known.survey.changed, ...inTheWay(rootState.root, one.path, known.survey)].filter(
        ({ location }) => !managed().has(location),
      );
      arrivals.set(slot, { ...known, survey: { ...known.survey, changed } });
    }
    return arrivals;
  }

  #identify(wanted: Wanted, folder: string): ReturnType<typeof identify> {
    const subject = { wanted, request: this.#target.fetchRequests.get(wanted), folder, mayAsk: this.#options.mayAsk };
    return cached(this.#identified, `${folder} ${wanted.tree}`, () => identify(this.#session, this.hasher, subject));
  }

  async #known(
    kind: KnownFolder['kind'],
    rootState: RootState,
    installed: Receipt | Wanted,
    tree: Tree,
  ): Promise<KnownFolder> {
    const { path, executables } = installed;
    const engine = this.#session.engines.named(installed.engine);
    const suspectFrom =
      this.#options.deep || kind === 'adoptable' ? -Infinity : (this.#suspectFrom.get(rootState) ?? Infinity);
    const found = await survey(this.hasher, join(rootState.root, path), {
      tree,
      engine,
      executables: rootState.has('no-modes') ? undefined : executables,
      suspectFrom,
      listedAt: rootState.listedAt(tree.digest),
    });
    const customisations = await findCustomisations(this.hasher, engine, found, (entry) =>
      this.original(rootState, entry),
    );
    return { kind, path, survey: found, customisations };
  }

  async #unrecorded(rootState: RootState, wanted: Wanted): Promise<Folder> {
    const folder = join(rootState.root, wanted.path);
    const stats = inspect(folder);
    if (!stats) return { kind: 'absent' };
    const engine = this.#session.engines.named(wanted.engine);
    const found = await readIdentity(engine, folder, true);
    const manifest = found && 'version' in found ? found : undefined;
    const version = isRuntime(engine, wanted.name) ? wanted.version : manifest?.version;
    if (manifest?.builtIn) return { kind: 'foreign', version, builtIn: true };
    // The engines find nothing through a link, so one is never adopted.
    if (!stats.isDirectory() || version === undefined) return { kind: 'foreign', version };

    const { store } = this.#session;
    const trees = [...new Set([wanted.tree, wanted.shipped])].flatMap((digest) => store.tree(digest) ?? []);
    if (!trees.some((tree) => tree.digest === wanted.shipped)) {
      const identified = await this.#identify(wanted, folder);
      if (identified === 'unknown' && trees.length === 0) return { kind: 'undecided', version };
      if (typeof identified === 'object') {
        trees.push(identified.tree);
        for (const [digest, bytes] of identified.originals) this.#originals.set(digest, bytes);
      }
    }
    let fitting: KnownFolder | undefined;
    for (const tree of trees) {
      const candidate = await this.#known('adoptable', rootState, wanted, tree);
      const isHarmless = ({ path, kind }: Survey['drift'][number]): boolean =>
        kind === 'not-executable' || engine.placing.role(path, true) === 'editable';
      if (!candidate.survey.drift.every(isHarmless)) continue;
      // An edited file is best read as an edit of the shipped one, which comes last: the overlay's rows then still win.
      if (candidate.survey.changed.length === 0) return candidate;
      fitting = candidate;
    }
    return fitting ?? { kind: 'foreign', version };
  }
}
