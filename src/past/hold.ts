/** Gathers for a record what the repository does not have: uncommitted files, and edits of installed ones. */

import fs from 'node:fs';
import { join, posix } from 'node:path';
import { sumOf } from '../collections/order.js';
import { mapLimited } from '../collections/tasks.js';
import { follow, unlessMissing } from '../disk/files.js';
import { commitOf } from '../disk/git/run.js';
import { contentOf, readBlocks } from '../disk/hash.js';
import { isWithin, realPath, repositoryOf } from '../disk/places.js';
import { hasCode } from '../model/errors.js';
import { entriesByPath, type TreeEntry } from '../model/files/tree.js';
import { LIMITS } from '../model/limits.js';
import { shownPath } from '../model/location.js';
import { parentsOf } from '../model/names.js';
import { formatBytes, listOf } from '../model/words.js';
import { localOrigin } from '../origins/local.js';
import { hashOrigin } from '../origins/read.js';
import type { Edit } from '../reconcile/observe/edits.js';
import type { Target } from '../reconcile/state/target.js';
import type { Session } from '../session/session.js';
import { uncommittedPaths } from './commits.js';
import type { Past } from './find.js';
import { type Input, inputsOfTarget } from './inputs.js';
import type { HeldFile, RunRecord } from './record.js';
import { pathFromTop } from './snapshot.js';

/** Takes files in, until the record is full. */
class Holder {
  readonly #session: Session;
  #room: number = LIMITS.recordedBytes;
  readonly tooLarge: string[] = [];

  constructor(session: Session) {
    this.#session = session;
  }

  fits(size: number, limit: number = LIMITS.manifestBytes): boolean {
    return size <= Math.min(limit, this.#room);
  }

  /** `read` gives its bytes, and `shown` names it in the warning. */
  take({ path, sha256, size, link }: TreeEntry, read: () => Buffer | undefined, shown: string): HeldFile {
    const bytes = link === undefined && this.fits(size) ? read() : undefined;
    this.#room -= bytes?.length ?? 0;
    if (link === undefined && !bytes) this.tooLarge.push(shown);
    return { path, sha256, size, link, content: bytes?.toString('base64') };
  }

  /** A file is read once, so that its hash is that of its bytes. One that is too large goes to the store, for this machine at least. */
  async takeEdit({ path, location }: Edit): Promise<HeldFile> {
    const { store, signal } = this.#session;
    const bytes = this.fits(follow(location)?.size ?? 0) ? fs.readFileSync(location) : undefined;
    const content = bytes ? contentOf(bytes) : await store.add((write) => readBlocks(location, signal, write));
    return this.take({ ...content, path }, () => bytes, location);
  }
}

/** The paths in an input that its commit does not have as they are. Undefined when it has none of it. */
type Dirty = (input: Input) => readonly string[] | undefined;

async function dirtIn(session: Session, top: string, inputs: readonly Input[]): Promise<Dirty> {
  const inside = inputs.filter(
    ({ location }) => isWithin(top, location.target) && isWithin(realPath(top), realPath(location.target)),
  );
  const pathOf = ({ location }: Input): string => pathFromTop(top, location.target);
  // Git says of a submodule only that it has changed.
  const asked = inside.map((input) =>
    pathFromTop(top, [repositoryOf(input.location.target)].find((one) => one !== top) ?? input.location.target),
  );
  const dirty = inside.length > 0 ? await uncommittedPaths(session, top, asked) : [];
  return (input) => {
    const [own, isFolder] = [pathOf(input), follow(input.location.target)?.isDirectory()];
    const folder = posix.join(own, isFolder ? (input.location.from ?? '.') : '.');
    if (!inside.includes(input) || dirty.some((path) => `${folder}/`.startsWith(`${path}/`))) return undefined;
    return dirty.flatMap((path) =>
      folder === '.' ? path : path.startsWith(`${folder}/`) ? path.slice(folder.length + 1) : [],
    );
  };
}

async function uncommittedOf(
  session: Session,
  holder: Holder,
  input: Input,
  dirty: readonly string[] | undefined,
): Promise<RunRecord['uncommitted']> {
  if (dirty?.length === 0) return [];
  const { store, host } = session;
  const { location, subject } = input;
  const shown = shownPath(host, location.target);
  const tree =
    store.tree(input.tree) ?? (await hashOrigin(session, localOrigin(session, location, input.engine), subject)).tree;
  const paths = new Set(dirty);
  const entries = tree.entries.filter(({ path }) => !dirty || [path, ...parentsOf(path)].some((one) => paths.has(one)));
  if (
    tree.digest !== input.tree ||
    entries.length > LIMITS.recordedFiles ||
    (!input.isNamed &&
      !holder.fits(
        sumOf(entries, ({ size }) => size),
        Infinity,
      ))
  ) {
    if (input.isNamed) holder.tooLarge.push(shown);
    return [];
  }
  const read = (entry: TreeEntry): Buffer | undefined =>
    store.read(entry) ?? unlessMissing(() => fs.readFileSync(join(location.target, location.from ?? '.', entry.path)));
  const files = entries.map((entry) => holder.take(entry, () => read(entry), `${shown}/${entry.path}`));
  const present = entriesByPath(tree);
  return [{ tree: input.tree, isWhole: !dirty, files, removed: (dirty ?? []).filter((path) => !present.has(path)) }];
}

/** What a record holds of a machine that has a target installed. `past` is the earlier state that it is, if it is one. */
export async function heldFor(
  session: Session,
  top: string,
  target: Target,
  edits: readonly Edit[],
  past: Past | undefined,
  isCurrent: boolean,
): Promise<Pick<RunRecord, 'commit' | 'uncommitted' | 'customised'>> {
  const holder = new Holder(session);
  // What the engine is not known to read counts only where an edited file may name it.
  const drifted = new Set(edits.flatMap(({ kind, wanted }) => (kind === 'drift' ? wanted : [])));
  const customised = await mapLimited(
    edits.filter(({ kind, wanted }) => kind !== 'other' || drifted.has(wanted)).slice(0, LIMITS.recordedFiles),
    1,
    async (edit) => {
      const { label, package: name, path, kind, effect, change, wanted } = edit;
      return {
        label,
        package: name,
        folder: wanted.path,
        path,
        kind,
        effect,
        file: change === 'missing' ? undefined : await holder.takeEdit(edit),
      };
    },
  );
  const commit = past
    ? past.shown.commit
    : await commitOf(session, top, 'HEAD').catch((error: unknown) =>
        hasCode(error, 'git') ? null : Promise.reject(error),
      );
  const inputs = inputsOfTarget(target, target.packages).filter(
    ({ isNamed, location }) => isNamed || isWithin(top, location.target),
  );
  const dirty: Dirty =
    commit === null || (!past && !isCurrent) ? () => undefined : past ? () => [] : await dirtIn(session, top, inputs);
  const uncommitted =
    past?.record?.uncommitted ??
    (await mapLimited(inputs, 1, (input) => uncommittedOf(session, holder, input, dirty(input)))).flat();
  if (holder.tooLarge.length > 0)
    session.emit({
      type: 'warning',
      message: `the record cannot hold ${listOf(holder.tooLarge, 'and', 5)}, as its limits are ${formatBytes(LIMITS.manifestBytes)} a file and ${formatBytes(LIMITS.recordedBytes)} in all; commit or keep what is too large`,
    });
  return { commit, uncommitted, customised };
}
