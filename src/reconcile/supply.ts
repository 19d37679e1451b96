/** Fills the store with what a plan needs: from installed folders where it can, and else from the origin. */

import { deviceOf } from '../disk/files.js';
import { assertSpace, freeSpace, type SpaceNeed } from '../disk/space.js';
import { engineNamed } from '../engines/index.js';
import { obtainShipped } from '../lock/obtain.js';
import { originAt } from '../lock/requests.js';
import { WorldlockError } from '../model/errors.js';
import { groupBy, sumOf } from '../model/order.js';
import { mapLimited } from '../model/tasks.js';
import type { Tree, TreeEntry } from '../model/tree.js';
import type { Session } from '../sources/session.js';
import { storeOrigin } from '../sources/take.js';
import { LARGE_FILE } from '../store/store.js';
import type { KnownFolder, Observer } from './observe.js';
import type { Step } from './plan.js';
import type { Supply, Target, Wanted } from './target.js';

/** What one run of the reconciler works with. */
export interface Run {
  readonly session: Session;
  readonly target: Target;
  readonly observer: Observer;
  readonly deep: boolean;
}

/** What it takes to have one step's package. */
export interface Cost {
  readonly step: Step;
  /** Set when the origin must be read. Only the first step that needs a build has it. */
  readonly fetch?: Supply;
  readonly downloadBytes: number;
  /** Bytes that the store will gain. */
  readonly storeBytes: number;
}

function foldersIn({ outgoing, absorbed }: Step): KnownFolder[] {
  return [outgoing, absorbed].filter((folder) => folder !== undefined);
}

/** A file list, from the store or from the folder that a step replaces. */
export function knownTree({ session }: Run, step: Step, digest: string): Tree | undefined {
  const own = foldersIn(step).find(({ survey }) => survey.tree.digest === digest);
  return own?.survey.tree ?? session.store.tree(digest);
}

function goneFromStore({ name, version }: Wanted): WorldlockError {
  return new WorldlockError('no-history', `the store no longer has all of ${name} ${version}`, {
    hint: 'check out the lock of that time from git, and run `worldlock apply`',
  });
}

/** The bytes that the store gains when it can be filled for a tree from this machine alone; undefined when it cannot. */
async function localCost(run: Run, step: Step, wanted: Wanted, digest: string): Promise<number | undefined> {
  const { session, observer, deep } = run;
  const { control } = step.state;
  const tree = knownTree(run, step, digest);
  if (!tree) return undefined;
  const intact = new Set(foldersIn(step).flatMap(({ survey }) => survey.intact.map(({ entry }) => entry.sha256)));
  const engine = engineNamed(wanted.engine);
  const isAtHand = (entry: TreeEntry): boolean =>
    intact.has(entry.sha256) ||
    (tree === step.outgoing?.survey.tree &&
      engine.role(entry.path, true) !== undefined &&
      observer.original(control, entry) !== undefined);
  const lacking = await session.store.lacking(tree.entries, deep);
  const linkable = deviceOf(control.root) === deviceOf(session.store.folder);
  return lacking.every(isAtHand)
    ? sumOf(lacking, ({ size }) => (linkable && size >= LARGE_FILE ? 0 : size))
    : undefined;
}

async function costOf(run: Run, step: Step, counted: Set<string>): Promise<Cost> {
  const { wanted } = step;
  const free = { step, downloadBytes: 0, storeBytes: 0 };
  if (!wanted) return free;
  const supply = run.target.supplies.get(wanted);
  const whole = await localCost(run, step, wanted, wanted.tree);
  if (whole !== undefined) return { ...free, storeBytes: whole };
  if (!supply) throw goneFromStore(wanted);
  if (counted.has(wanted.shipped)) return free;
  counted.add(wanted.shipped);
  const assets = sumOf(await run.session.store.lacking(supply.build.assets), (asset) => asset.size);
  // With the shipped files at hand, the package is composed from them again.
  const shipped = wanted.shipped === wanted.tree ? undefined : await localCost(run, step, wanted, wanted.shipped);
  if (shipped !== undefined) return { step, downloadBytes: assets, storeBytes: shipped + assets };
  const archive = supply.location?.kind === 'url' ? (supply.build.archive?.size ?? 0) : 0;
  return { step, fetch: supply, downloadBytes: archive + assets, storeBytes: supply.build.size + assets };
}

/** What each step costs. It reads only the disk. */
export async function costsOf(run: Run, steps: readonly Step[]): Promise<Cost[]> {
  const counted = new Set<string>();
  return mapLimited(steps, 1, (step) => costOf(run, step, counted));
}

const AT_ONCE = 3;

/** The space that these steps need while they run: the store's gain, the archives in flight, and copies in the roots. */
export function spaceNeeds({ session }: Run, costs: readonly Cost[]): SpaceNeed[] {
  const { folder } = session.store;
  const archives = costs.map((cost) => cost.downloadBytes).sort((a, b) => b - a);
  const copies = costs
    .filter(({ step }) => step.wanted && !step.inPlace)
    .map(({ step }) => {
      const { root } = step.state.control;
      const size = step.wanted?.size ?? 0;
      const small = sumOf(session.store.tree(step.wanted?.tree ?? '')?.entries ?? [], (entry) =>
        entry.size < LARGE_FILE ? entry.size : 0,
      );
      return { path: root, bytes: deviceOf(root) === deviceOf(folder) ? small : size };
    });
  return [
    { path: folder, bytes: sumOf(costs, (cost) => cost.storeBytes) + sumOf(archives.slice(0, AT_ONCE), Number) },
    ...copies,
  ];
}

/** Checks for space, then fetches all that must come from an origin. No root is touched. */
export async function fetchAll(run: Run, costs: readonly Cost[]): Promise<void> {
  assertSpace(spaceNeeds(run, costs));
  const fetching = costs.flatMap(({ fetch, step }) => (fetch && step.wanted) ?? []);
  await mapLimited(fetching, AT_ONCE, (wanted) => installedTree(run, wanted));
}

/** Puts the shipped files of a step's folders in the store: for adoption, for repair, and so that `rollback` has them. */
export async function salvage(run: Run, step: Step): Promise<void> {
  for (const folder of foldersIn(step)) await salvageFolder(run, step, folder);
}

async function salvageFolder(
  { session, observer }: Run,
  { state, wanted, previous }: Step,
  outgoing: KnownFolder,
): Promise<void> {
  const { store } = session;
  const { tree, intact } = outgoing.survey;
  const lacking = groupBy(await store.lacking(tree.entries), (entry) => entry.sha256);
  const isNeeded = tree.digest === wanted?.tree || tree.digest === wanted?.shipped;
  // A full disk must not stop the removal that would free it.
  if (!isNeeded && sumOf(lacking.values(), ([{ size }]) => size) > (freeSpace(store.folder) ?? Infinity)) return;
  for (const { entry, location, role } of intact) {
    const mayLink =
      role === undefined && (entry.program === true || !(wanted ?? previous)?.executables.includes(entry.path));
    if (lacking.has(entry.sha256) && entry.link === undefined && (await store.addInstalled(location, entry, mayLink)))
      lacking.delete(entry.sha256);
  }
  for (const [entry] of lacking.values()) {
    const bytes = observer.original(state.control, entry);
    if (bytes) await store.add(async (write) => write(bytes));
  }
  store.saveTree(tree);
}

/** The tree to install for a package, whole in the store and proved against the lock. */
export async function installedTree({ session, target }: Run, wanted: Wanted): Promise<Tree> {
  const { store } = session;
  const supply = target.supplies.get(wanted);
  // Merges need to know which rows are the overlay's, so it goes in the store even when the result is there.
  const origin = supply?.overlay && (await originAt(session, supply.overlay));
  const laid = origin && (await storeOrigin(session, origin, `the overlay of ${wanted.name}`)).tree;
  const ready = await store.wholeTree(wanted.tree);
  if (ready) return ready;
  if (!supply) throw goneFromStore(wanted);
  const subject = `${wanted.name} ${wanted.version}`;
  const shipped = await obtainShipped(session, supply);
  if (wanted.tree === wanted.shipped) return shipped;
  const [{ compose, saveComposed }, { obtainAsset }] = await Promise.all([
    import('../lock/compose.js'),
    import('../lock/assets.js'),
  ]);
  const { links, assets } = supply.build;
  const composed = await compose(
    supply.engine,
    { tree: shipped, files: store.files(shipped, subject, wanted.name) },
    {
      overlay: laid && { tree: laid, files: store.files(laid, origin.shown, wanted.name) },
      links,
      fetch: (asset) =>
        obtainAsset(
          session,
          wanted.name,
          asset,
          assets.find(({ path }) => path === asset.path),
        ),
    },
  );
  if (composed.tree.digest !== wanted.tree) {
    throw new WorldlockError(
      'lock-invalid',
      `${subject} would be installed as tree ${composed.tree.digest}, and the lock says ${wanted.tree}`,
      {
        hint: `restore the lock from git, or run \`worldlock update ${wanted.name}\``,
      },
    );
  }
  await saveComposed(store, composed);
  return composed.tree;
}
