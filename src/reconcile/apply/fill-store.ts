/** Fills the store with what a plan needs: from installed folders where it can, and else from the origin. */

import { groupBy, sortedBy, sumOf } from '../../collections/order.js';
import { mapLimited, once } from '../../collections/tasks.js';
import { onOneMount } from '../../disk/places.js';
import { assertSpace, freeSpace, type SpaceNeed } from '../../disk/space.js';
import { estimateShipped } from '../../fetch/fetch.js';
import { composeLocked, storeOverlay } from '../../fetch/installed.js';
import { hasCode, WorldlockError } from '../../model/errors.js';
import type { Tree, TreeEntry } from '../../model/files/tree.js';
import type { Estimate } from '../../store/reusable.js';
import { reusableFilesOf } from '../../store/reusable.js';
import { LARGE_FILE } from '../../store/store.js';
import type { KnownFolder } from '../observe/facts.js';
import type { Step } from '../plan/step.js';
import { keyOfStep } from '../plan/step.js';
import { allHistories } from '../state/history.js';
import type { Wanted } from '../state/target.js';
import type { Run } from './run.js';

/** What it takes to have one step's package. */
export interface Cost extends Estimate {
  readonly step: Step;
  /** Set when a mirror or the origin must be read: the trees to borrow from. Only the first step that needs a build has it. */
  readonly bases?: readonly Tree[];
}

/** The cost of each step, by its key. */
export type Costs = ReadonlyMap<string, Cost>;

function foldersIn({ outgoing, absorbed, arrival }: Step): KnownFolder[] {
  return [outgoing, absorbed ?? arrival].filter((folder) => folder !== undefined);
}

/** A file list, from the store or from the folder that a step replaces. */
export function knownTree({ session }: Run, step: Step, digest: string): Tree | undefined {
  const own = foldersIn(step).find(({ survey }) => survey.tree.digest === digest);
  return own?.survey.tree ?? session.store.tree(digest);
}

function goneFromStore({ name, version }: Wanted): WorldlockError {
  return new WorldlockError('no-history', `the store no longer has all of ${name} ${version}, or never had`, {
    hint: 'check out the lock of that time from git, and run `worldlock apply`',
  });
}

/** The bytes that the store gains when it can be filled for a tree from this machine alone; undefined when it cannot. */
async function localCost(run: Run, step: Step, wanted: Wanted, digest: string): Promise<number | undefined> {
  const { session, observer, policy } = run;
  const rootState = observer.rootState(step.root);
  const tree = knownTree(run, step, digest);
  if (!tree) return undefined;
  const intact = once(
    () => new Set(foldersIn(step).flatMap(({ survey }) => survey.intact.map(({ entry }) => entry.sha256))),
  );
  const engine = session.engines.named(wanted.engine);
  const isAtHand = (entry: TreeEntry): boolean =>
    intact().has(entry.sha256) ||
    (tree === step.outgoing?.survey.tree &&
      engine.placing.role(entry.path, true) !== undefined &&
      observer.original(rootState, entry) !== undefined);
  const lacking = await session.store.lacking(tree.entries, policy.deep);
  const linkable = onOneMount(rootState.root, session.store.folder);
  return lacking.every(isAtHand)
    ? sumOf(lacking, ({ size }) => (linkable && size >= LARGE_FILE ? 0 : size))
    : undefined;
}

const MOST_BASES = 4;

async function costOf(run: Run, step: Step, firsts: ReadonlyMap<string | undefined, Step>): Promise<Cost> {
  const { wanted } = step;
  const free = { step, downloadBytes: 0, storeBytes: 0 };
  if (!wanted) return free;
  const request = run.target.fetchRequests.get(wanted);
  const whole = await localCost(run, step, wanted, wanted.tree);
  if (whole !== undefined) return { ...free, storeBytes: whole };
  if (!request) throw goneFromStore(wanted);
  if (firsts.get(wanted.shipped) !== step) return free;
  const assets = sumOf(await run.session.store.lacking(request.build.assets), (asset) => asset.size);
  // With the shipped files at hand, the package is composed from them again.
  const shipped = wanted.shipped === wanted.tree ? undefined : await localCost(run, step, wanted, wanted.shipped);
  if (shipped !== undefined) return { step, downloadBytes: assets, storeBytes: shipped + assets };
  const bases = basesFor(run, step, wanted);
  const installed = foldersIn(step).flatMap(({ survey }) =>
    survey.intact.filter(({ entry }) => entry.link === undefined),
  );
  const atHand = foldersIn(step).flatMap(({ survey }) =>
    survey.intact.length === survey.tree.entries.length ? survey.tree.digest : [],
  );
  const others = await reusableFilesOf(
    run.session.store,
    bases.filter(({ digest }) => !atHand.includes(digest)),
  );
  const reusableFiles = [...installed, ...others];
  const { downloadBytes, storeBytes, obstacle } = await estimateShipped(run.session, request, reusableFiles);
  return { step, bases, obstacle, downloadBytes: downloadBytes + assets, storeBytes: storeBytes + assets };
}

/** The trees that a build probably shares most of its bytes with: what it replaces, and this package's latest states. */
function basesFor({ session, target }: Run, step: Step, wanted: Wanted): Tree[] {
  const recent = session.memo('recent packages', () => {
    const entries = allHistories(session).flatMap((history) => history.entries.slice(0, 2));
    const newestFirst = sortedBy(entries, ({ time }) => time).reverse();
    return groupBy(
      [...newestFirst, target].flatMap(({ packages }) => packages),
      ({ engine, name }) => `${engine} ${name}`,
    );
  });
  const digests = [wanted, step.previous, ...(recent.get(`${wanted.engine} ${wanted.name}`) ?? [])].flatMap(
    (one) => one?.shipped ?? [],
  );
  const stored = [...new Set(digests)].slice(0, MOST_BASES).flatMap((digest) => session.store.tree(digest) ?? []);
  return [...foldersIn(step).map(({ survey }) => survey.tree), ...stored];
}

/** What each step costs. Of an archive it reads only the directory or the index. */
export async function costsOf(run: Run, steps: readonly Step[]): Promise<Costs> {
  const firsts = new Map(steps.toReversed().map((step) => [step.wanted?.shipped, step]));
  return new Map(
    await mapLimited(steps, 8, async (step) => [keyOfStep(step), await costOf(run, step, firsts)] as const),
  );
}

const AT_ONCE = 3;

/** The space that these steps need while they run: the store's gain, the archives in flight, and copies in the roots. */
function spaceNeeds({ session }: Run, costs: readonly Cost[]): SpaceNeed[] {
  const { folder } = session.store;
  const archives = costs.map((cost) => cost.downloadBytes).sort((a, b) => b - a);
  const copies = costs
    .filter(({ step }) => step.wanted && !step.inPlace)
    .map(({ step }) => {
      const { root } = step;
      const size = step.wanted?.size ?? 0;
      const small = sumOf(session.store.tree(step.wanted?.tree ?? '')?.entries ?? [], (entry) =>
        entry.size < LARGE_FILE ? entry.size : 0,
      );
      return { path: root, bytes: onOneMount(root, folder) ? small : size };
    });
  return [
    { path: folder, bytes: sumOf(costs, (cost) => cost.storeBytes) + sumOf(archives.slice(0, AT_ONCE), Number) },
    ...copies,
  ];
}

/** Checks for space, then fetches all that must come from an origin. No root is touched. */
export async function fetchAll(run: Run, costs: readonly Cost[]): Promise<void> {
  assertSpace(spaceNeeds(run, costs));
  await mapLimited(costs, AT_ONCE, async ({ step, bases }) => {
    if (!bases || !step.wanted) return;
    // What is borrowed must be in the store. Another run may move the folder meanwhile, and then more is fetched.
    await importInstalled(run, step).catch((error: unknown) =>
      hasCode(error, 'ENOENT') ? undefined : Promise.reject(error),
    );
    if (foldersIn(step).length === 0 && onOneMount(step.root, run.session.store.folder))
      run.session.store.wantDraft(step.wanted.shipped);
    await installedTree(run, step.wanted, bases);
  });
}

/** Puts the shipped files of a step's folders in the store: for adoption, for repair, and so that `rollback` has them. */
export async function importInstalled(run: Run, step: Step): Promise<void> {
  for (const folder of foldersIn(step)) await importFolder(run, step, folder);
}

async function importFolder(
  { session, observer }: Run,
  { root, wanted, previous }: Step,
  outgoing: KnownFolder,
): Promise<void> {
  const { store } = session;
  const { tree, intact } = outgoing.survey;
  const lacking = groupBy(await store.lacking(tree.entries), (entry) => entry.sha256);
  const isNeeded = tree.digest === wanted?.tree || tree.digest === wanted?.shipped;
  // A full disk must not stop the removal that would free it.
  if (!isNeeded && sumOf(lacking.values(), ([{ size }]) => size) > (freeSpace(store.folder) ?? Infinity)) return;
  for (const { entry, location, role } of lacking.size > 0 ? intact : []) {
    const mayLink =
      role === undefined && (entry.program === true || !(wanted ?? previous)?.executables.includes(entry.path));
    if (lacking.has(entry.sha256) && entry.link === undefined && (await store.addInstalled(location, entry, mayLink)))
      lacking.delete(entry.sha256);
  }
  for (const [entry] of lacking.values()) {
    const bytes = observer.original(observer.rootState(root), entry);
    if (bytes) await store.add(async (write) => write(bytes));
  }
  store.saveTree(tree);
}

/** The tree to install for a package, whole in the store and proved against the lock. */
export async function installedTree(
  { session, target, policy: { deep } }: Run,
  wanted: Wanted,
  bases?: readonly Tree[],
): Promise<Tree> {
  const request = target.fetchRequests.get(wanted);
  // Merges need to know which rows are the overlay's, so it goes in the store even when the result is there.
  if (request) await storeOverlay(session, request);
  const ready = await session.store.wholeTree(wanted.tree, deep);
  if (ready) return ready;
  if (!request) throw goneFromStore(wanted);
  const compose = (): Promise<Tree> => composeLocked(session, request, bases);
  const tree = await compose();
  // What the store had already was taken on its mark. The check drops what is damaged, so that it is fetched.
  return deep && (await session.store.lacking(tree.entries, true)).length > 0 ? compose() : tree;
}
