/**
 * Turns local edits into overlays. The installed files stay until the lock has their copies, and each step can be done
 * again, so a kill loses nothing.
 */

import fs from 'node:fs';
import { basename, dirname, join, posix, relative, sep } from 'node:path';
import { reachable } from '../../collections/graph.js';
import { cached } from '../../collections/tasks.js';
import { inspect, listFolder, remove, unlessMissing, writeAtomically } from '../../disk/files.js';
import { walkFolder } from '../../disk/folder.js';
import { nearestExisting } from '../../disk/places.js';
import { isRuntime } from '../../engines/engine.js';
import type { Environment } from '../../environment/environment.js';
import { listEnvironmentFiles } from '../../environment/find.js';
import { readEnvironmentText } from '../../environment/inherit.js';
import { bindAll } from '../../lock/bind.js';
import type { Lock } from '../../lock/lock.js';
import { WorldlockError } from '../../model/errors.js';
import { sha256 } from '../../model/files/tree.js';
import { shownPath } from '../../model/location.js';
import type { SaveResult } from '../../model/results.js';
import { keepApplied } from '../../past/applied.js';
import { converge } from '../../reconcile/apply/converge.js';
import { removeEmptyFolders } from '../../reconcile/apply/sweep.js';
import { type Edit, installedEdits } from '../../reconcile/observe/edits.js';
import { Observer } from '../../reconcile/observe/observe.js';
import { makePlan, policyOf } from '../../reconcile/plan/plan.js';
import { stepNeeds } from '../../reconcile/plan/skipping.js';
import { pathOf, type Step } from '../../reconcile/plan/step.js';
import type { Receipt } from '../../reconcile/state/receipts.js';
import type { Wanted } from '../../reconcile/state/target.js';
import type { Session } from '../../session/session.js';
import { Draft } from '../edit/draft.js';
import { setEntry } from '../edit/entries.js';
import { lockResult } from '../edit/lock.js';
import { type Operation, operate } from '../operation.js';
import type { CommonOptions } from '../options.js';
import { lockOf, openProject, type Project, targetFor } from '../project.js';
import { packagesNamed, shownEdit } from './choose.js';

/** Options of `save`. */
export interface SaveOptions extends CommonOptions {
  /** Default: all. */
  readonly package?: string;
}

/** An edit, and where it goes. */
interface Saving {
  readonly edit: Edit;
  readonly file: string;
  readonly bytes: () => Buffer;
}

/** A package's overlay. One that it does not have yet is added to its entry, and that to the file if need be. */
function overlayOf(
  { host }: Session,
  draft: Draft,
  bound: Environment,
  lock: Lock,
  { label, name }: Wanted,
  edits: readonly Edit[],
): string {
  const request = bound.engines.find((one) => one.label === label)?.packages.find((one) => one.name === name);
  if (request?.overlay) return request.overlay.target;
  const { aliases = new Map(), packages = [] } = lock.engines.find((one) => one.label === label) ?? {};
  const listed = [...aliases].find(([, id]) => id === name)?.[0] ?? name;
  const isShared = lock.engines.filter((one) => one.packages.some((other) => other.name === name)).length > 1;
  const others = listEnvironmentFiles(host).map((file) => readEnvironmentText(host, file));
  const paths = new Set(edits.map((edit) => edit.path));
  // A folder that holds only these edits is what a killed run has left.
  const isTaken = (folder: string): boolean =>
    others.some((text) =>
      text
        .split(folder)
        .slice(1)
        .some((rest) => !/^[\w-]/.test(rest)),
    ) ||
    walkFolder(join(dirname(draft.file), folder)).some((one) => !paths.has(one.path) && !one.path.endsWith('.tmp'));
  const first = posix.join('overlays', isShared ? label : '.', listed);
  let overlay = first;
  for (let number = 1; isTaken(overlay); number++) overlay = `${first}-${bound.name}${number > 1 ? number : ''}`;
  const path = request?.isNeighbour
    ? Object.values(packages.find((one) => one.name === name)?.builds ?? {})[0]?.path
    : undefined;
  setEntry(draft, { label, name: listed, range: undefined, keys: { ...(path !== undefined && { path }), overlay } });
  return join(dirname(draft.file), overlay);
}

/** A file of the overlay that was changed after it was installed is an edit too, which must not be lost. */
function assertUnchanged({ store, host }: Session, { file, bytes, edit }: Saving, receipt: Receipt): void {
  const there = inspect(file) && sha256(fs.readFileSync(file));
  const laid =
    receipt.overlay === undefined
      ? undefined
      : store.tree(receipt.overlay)?.entries.find(({ path }) => path === edit.path);
  if (!there || [laid?.sha256, edit.entry?.sha256, sha256(bytes())].includes(there)) return;
  throw new WorldlockError(
    'root-conflict',
    `${shownPath(host, file)} and the installed ${edit.location} have both been changed`,
    {
      hint: "put what you want in the overlay's file, then run `worldlock apply`, which keeps the other",
    },
  );
}

/** Writes the files, and gives the function that takes them back. */
function writeAll(savings: readonly Saving[]): () => void {
  const before = savings.map(({ file }) => ({
    file,
    old: unlessMissing(() => fs.readFileSync(file)),
    top: nearestExisting(dirname(file)),
  }));
  for (const { file, bytes } of savings) {
    // What a killed run has left half written would be locked too.
    for (const { name } of listFolder(dirname(file)))
      if (name.startsWith(`.${basename(file)}.`) && name.endsWith('.tmp')) remove(join(dirname(file), name));
    writeAtomically(file, bytes());
  }
  return () => {
    for (const { file, old, top } of before) {
      if (old) writeAtomically(file, old);
      else remove(file);
      if (top !== dirname(file)) removeEmptyFolders(join(top, relative(top, file).split(sep)[0] ?? ''));
    }
  };
}

async function savingsIn(session: Operation, draft: Draft, project: Project, options: SaveOptions): Promise<Saving[]> {
  const lock = project.lock ?? lockOf(session, project);
  const [target, bound] = [await targetFor(session, project, lock), await bindAll(session, project.environment, lock)];
  const chosen = new Set(packagesNamed(target, options.package));
  const overlays = new Map<string, string>();
  const savings: Saving[] = [];
  for (const { wanted, receipt, edits } of await installedEdits(session, target)) {
    const engine = session.engines.named(wanted.engine);
    if (!chosen.has(wanted) || !receipt || edits.length === 0 || isRuntime(engine, wanted.name)) continue;
    if (receipt.shipped !== wanted.shipped)
      throw new WorldlockError(
        'out-of-sync',
        `the edits of ${wanted.name} are of ${receipt.version}, which is not the locked build`,
        {
          hint: 'run `worldlock apply`, which carries them over or keeps them, and then save',
        },
      );
    const { editable } = await engine.reading.format();
    for (const edit of edits) {
      if (edit.change === 'missing') {
        session.emit({
          type: 'warning',
          message: `${edit.location} is missing, which an overlay cannot say, so it is put back`,
        });
        continue;
      }
      const folder = cached(overlays, `${wanted.label}/${wanted.name}`, () =>
        overlayOf(session, draft, bound, lock, wanted, edits),
      );
      const asOverlay =
        (engine.placing.role(edit.path, true) === 'editable' && editable?.asOverlay) || ((bytes: Buffer) => bytes);
      const saving = { edit, file: join(folder, edit.path), bytes: () => asOverlay(fs.readFileSync(edit.location)) };
      assertUnchanged(session, saving, receipt);
      savings.push(saving);
    }
  }
  return savings;
}

/** Installs the saved packages as they are now locked, and changes no other. */
async function settle(session: Operation, project: Project, lock: Lock, savings: readonly Saving[]): Promise<void> {
  const target = await targetFor(session, project, lock);
  const policy = policyOf({ strict: true });
  const steps = makePlan(
    target,
    await new Observer(session, target, { deep: false, mayAsk: false }).observe(),
    policy,
  ).flatMap((plan) => plan.steps);
  const isSaved = ({ wanted }: Step): boolean =>
    savings.some(({ edit }) => edit.label === wanted?.label && edit.package === wanted.name);
  const needs = stepNeeds(target, steps);
  const needed = reachable(steps.filter(isSaved).map(pathOf), (path) =>
    steps.flatMap((step) => (pathOf(step) === path ? (needs.get(step) ?? []) : [])),
  );
  await converge(
    session,
    target,
    { command: 'save', policy, skip: steps.map(pathOf).filter((path) => !needed.has(path)) },
    () => undefined,
  );
  keepApplied(session, project.environment.file, lock, target.fingerprint);
}

/** Moves local edits and added files into their packages' overlays, and locks. */
export async function save(options: SaveOptions = {}): Promise<SaveResult> {
  const { draft, savings, undo, before } = await operate(options, async (session) => {
    const edited = new Draft(session);
    const project = await openProject(session);
    const found = await savingsIn(session, edited, project, options);
    return { draft: edited, savings: found, undo: writeAll(found), before: project };
  });
  // A session reads each folder once, and the overlays have changed.
  return operate(options, async (session) => {
    const saved = savings.map(({ edit, file }) => ({ ...shownEdit(edit), file: shownPath(session.host, file) }));
    if (savings.length === 0)
      return {
        ...lockResult(session, before, before.lock, false),
        file: shownPath(session.host, draft.file),
        alsoWritten: [],
        edits: [],
        saved,
      };
    const again = new Draft(session);
    again.change(() => draft.text);
    const resolved = await again.resolve().catch((error: unknown) => {
      undo();
      throw error;
    });
    const result = await again.save(resolved);
    await settle(session, resolved.project, resolved.lock, savings);
    return { ...result, alsoWritten: saved.map(({ file }) => file), saved };
  });
}
