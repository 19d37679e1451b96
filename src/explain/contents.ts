/** Finds a build's manifests without downloading its archive: on this machine, else by range. */

import { keyedBy, sumOf } from '../collections/order.js';
import { once } from '../collections/tasks.js';
import type { Engine } from '../engines/engine.js';
import { isRuntime } from '../engines/engine.js';
import { authoredFiles } from '../fetch/compose.js';
import { peekAtShipped } from '../fetch/fetch.js';
import type { FetchRequest } from '../fetch/request.js';
import { originAt } from '../lock/requests.js';
import { hasCode, toWorldlockError } from '../model/errors.js';
import type { PackageFiles } from '../model/files/package-files.js';
import { isDataFile, packageFiles } from '../model/files/package-files.js';
import type { Address } from '../model/location.js';
import { shownPath } from '../model/location.js';
import type { Change } from '../model/results.js';
import { hintsFrom } from '../origins/read.js';
import type { Survey } from '../reconcile/observe/survey.js';
import type { Session } from '../session/session.js';
import { streamReusable } from '../store/reusable.js';
import { differencesOf } from './differences.js';

/** One build, and all that is known of where to read it. */
export interface Side {
  readonly engine: Engine;
  readonly name: string;
  /** The digest of what is installed. */
  readonly tree: string;
  /** An installed folder that holds it. */
  readonly survey?: Survey;
  readonly request?: FetchRequest;
  /** Its shipped files, where the origin is not the place for them. */
  shipped?(): Promise<PackageFiles | undefined>;
  /** Absent when it has none; gives undefined when that cannot be read. */
  overlay?(): Promise<PackageFiles | undefined>;
}

/** A tree's files, if each of its manifests is in the store or intact in a folder. */
async function filesAtHand(
  { store, signal }: Session,
  { engine, name }: Pick<Side, 'engine' | 'name'>,
  digest: string,
  survey?: Survey,
): Promise<PackageFiles | undefined> {
  const tree = survey?.tree.digest === digest ? survey.tree : store.tree(digest);
  const { outlines = isDataFile } = await engine.reading.format();
  const intact = once(() => keyedBy(survey?.intact ?? [], ({ entry }) => entry.sha256));
  const lacking = tree && (await store.lacking(tree.entries.filter(({ path }) => outlines(path))));
  if (!tree || lacking?.some(({ sha256 }) => !intact().has(sha256))) return undefined;
  return packageFiles(name, name, tree.entries, (entry, take) =>
    streamReusable(
      { store, signal },
      { entry, location: store.packed(entry) ? undefined : intact().get(entry.sha256)?.location },
      take,
    ),
  );
}

/** The files of a side as they are installed, as far as manifests and sizes go. Undefined when they are out of reach. */
export async function filesOf(
  session: Session,
  { engine, name, tree, survey, request, ...side }: Side,
  other: Side | undefined,
): Promise<PackageFiles | undefined> {
  const installed = await filesAtHand(session, { engine, name }, tree, survey);
  if (installed || !request) return installed;
  const { build } = request;
  // An origin may have been overwritten since, and its size is all that shows that without a download.
  const ifLocked = (files: PackageFiles | undefined): PackageFiles | undefined =>
    files && sumOf(files.sizes.values(), Number) === build.size ? files : undefined;
  const shipped =
    (await filesAtHand(session, { engine, name }, build.tree, survey)) ??
    (await side.shipped?.()) ??
    (await peekAtShipped(session, request, async (origin) => {
      // Sizes are only for comparing, and what the other side has need not be fetched for that.
      const skimmed = other ? undefined : await origin.skim?.();
      return (
        skimmed ??
        ifLocked(await origin.peek(await hintsFrom(session, origin, other?.request?.build.tree ?? other?.tree)))
      );
    }));
  const overlay = await side.overlay?.();
  if (!shipped || (side.overlay && !overlay)) return undefined;
  const files = await authoredFiles(engine, { ...shipped, stem: name }, overlay);
  const { editable } = await engine.reading.format();
  const isMerged = (path: string): boolean =>
    overlay?.sizes.has(path) === true && engine.placing.role(path, true) === 'editable';
  return {
    ...files,
    sizes: new Map([...files.sizes, ...build.assets.map(({ path, size }) => [path, size] as const)]),
    read: async (path) =>
      editable && isMerged(path)
        ? editable.layOver(await files.beneath?.(path), await files.read(path))
        : files.read(path),
  };
}

/** What a change is told about its inside, with the new files where they could be read. */
export async function detailsOf(
  session: Session,
  before: Side | undefined,
  after: Side | undefined,
): Promise<Pick<Change, 'details' | 'detailsNote'> & { files?: PackageFiles }> {
  const side = after ?? before;
  if (!side || before?.tree === after?.tree || isRuntime(side.engine, side.name))
    return { details: [], detailsNote: null };
  const without = (why: string): Pick<Change, 'details' | 'detailsNote'> => ({
    details: null,
    detailsNote: `what differs inside is not shown: ${why}`,
  });
  try {
    const [old, now] = [
      before && (await filesOf(session, before, after)),
      after && (await filesOf(session, after, before)),
    ];
    if ((old || !before) && (now || !after))
      return { details: await differencesOf(side.engine, old, now), detailsNote: null, files: now };
    const [which, lacking] = after && !now ? ['new', after] : ['old', before];
    const { origin, build } = lacking?.request ?? {};
    if (
      build?.commit &&
      !session.offline &&
      (await (await origin?.open(session, side.engine, side.name))?.exists?.()) === false
    )
      return without(`the repository no longer has the commit ${build.commit}`);
    return without(
      session.offline
        ? `the ${which} manifests are not on this machine, and this run is offline`
        : `the ${which} manifests are out of reach, or cannot be read without a download`,
    );
  } catch (cause) {
    const error = toWorldlockError(cause);
    if (hasCode(error, 'internal', 'interrupted')) throw cause;
    return without(error.message.split('\n')[0] ?? '');
  }
}

/** A build's overlay: as the store has the one with this digest, or else as the working tree has it. */
export function overlayAt(session: Session, address: Address | undefined, digest?: string): Side['overlay'] {
  const read = async (at: Address): Promise<PackageFiles> => {
    const tree = digest === undefined ? undefined : await session.store.wholeTree(digest);
    return tree
      ? session.store.files(tree, shownPath(session.host, at.target), '')
      : (await originAt(session, at)).files();
  };
  return address && (() => read(address));
}
