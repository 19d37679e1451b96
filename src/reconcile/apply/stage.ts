/** Builds each new package out of the engine's sight, and writes down the renames that will put it in place. */

import { dirname, join } from 'node:path';
import { keyedBy } from '../../collections/order.js';
import { inspect, makeFolder } from '../../disk/files.js';
import { type NewFile, newFileIn, takeGroupOf } from '../../disk/modes.js';
import { nearestExisting, onOneMount } from '../../disk/places.js';
import { WorldlockError } from '../../model/errors.js';
import type { Tree } from '../../model/files/tree.js';
import { folderOf } from '../../model/names.js';
import { listOf } from '../../model/words.js';
import { placeTree } from '../../store/place.js';
import type { KnownFolder } from '../observe/facts.js';
import type { RootPlan } from '../plan/plan.js';
import { type Step, subjectOf } from '../plan/step.js';
import { type Journal, locate, type Spot } from '../state/journal.js';
import type { RootState } from '../state/root-state.js';
import type { Wanted } from '../state/target.js';
import { Carrier, type Outcome } from './carry.js';
import { installedTree } from './fill-store.js';
import type { Run } from './run.js';
import { settle } from './settle.js';
import { unchangedFolders } from './unchanged.js';

/** Sets up the folder in which packages are built, and notes what its filesystem cannot do. */
function prepare({ session }: Run, { state: { rootState }, steps }: RootPlan, id: string): NewFile {
  const folder = locate(rootState, id, { area: 'staging', path: 'new' });
  const arriving = steps.flatMap(({ wanted }) => wanted ?? []);
  makeFolder(folder);
  takeGroupOf(nearestExisting(join(rootState.root, folderOf(arriving[0]?.path ?? ''))), folder);
  const newFile = newFileIn(folder);
  if (process.platform === 'win32') return newFile;
  rootState.set('no-modes', !newFile.keepsModes);
  const programs = (newFile.mode & 0o100) === 0 ? arriving.filter(({ executables }) => executables.length > 0) : [];
  if (programs.length > 0)
    session.emit({
      type: 'warning',
      message: `files cannot be made executable in ${rootState.root}, so ${listOf(programs.map(({ name, title }) => title ?? name))} may not start from there; mount it with other modes, or use --prefix`,
    });
  return newFile;
}

/** Records what every host that shares the root needs in order to tell drift and to merge. */
function record({ session }: Run, rootState: RootState, wanted: Wanted, tree: Tree): void {
  rootState.saveTree(tree);
  for (const entry of tree.entries) {
    const bytes =
      session.engines.named(wanted.engine).placing.role(entry.path, true) === 'editable'
        ? session.store.read(entry)
        : undefined;
    if (bytes) rootState.saveOriginal(entry, bytes);
  }
}

/** Refuses a root of which a part is on another filesystem, where no rename can reach. */
export function assertOneFilesystem({ observer }: Run, steps: readonly Step[]): void {
  for (const step of steps.filter((one) => !subjectOf(one).shares)) {
    const rootState = observer.rootState(step.root);
    const folder = join(rootState.root, subjectOf(step).path);
    const moved = step.inPlace ? [] : inspect(folder)?.isDirectory() ? [dirname(folder), folder] : [dirname(folder)];
    const apart = moved.find((one) => !onOneMount(one, rootState.root));
    if (apart === undefined) continue;
    throw new WorldlockError(
      'filesystem',
      `${apart} is on another filesystem or mount than ${rootState.root}, so it cannot be changed in one step`,
      {
        hint: `link or mount the whole root, ${rootState.root}, and not a folder inside it`,
      },
    );
  }
}

/** Stages one root. Until its journal is written, nothing that the engine sees has moved. */
export async function stageRoot(
  run: Run,
  plan: RootPlan,
  id: string,
): Promise<{ journal: Journal; outcomes: Map<Step, Outcome> }> {
  const { rootState } = plan.state;
  const journal: Journal = { id, moves: [], receipts: plan.receipts, outgoing: [] };
  const outcomes = new Map<Step, Outcome>();
  if (rootState.unsynced.suspectFrom() === undefined) rootState.unsynced.note();
  const newFile = prepare(run, plan, id);
  const arriving = new Set(plan.steps.map(({ wanted }) => wanted?.path));
  const sharing = new Map<Step, Tree | undefined>();

  for (const [slot, step] of plan.steps.entries()) {
    const { wanted, outgoing, absorbed, displaced } = step;
    const tree = wanted && (await installedTree(run, wanted));
    if (wanted && tree) record(run, rootState, wanted, tree);
    if (subjectOf(step).shares) sharing.set(step, tree);
    if (step.inPlace || sharing.has(step)) continue;
    const fresh: Spot = { area: 'staging', path: `new/${slot}` };
    let unchanged: readonly string[] = [];
    if (wanted && tree) {
      const engine = run.session.engines.named(wanted.engine);
      const isWritable = (path: string): boolean => engine.placing.role(path, true) !== undefined;
      const drafts = [{ written: run.session.store.takeDraft(wanted.shipped), at: '.' }];
      const placement = { executables: wanted.executables, isWritable, newFile, drafts, outgoing: new Map() };
      const { folders, rest } = outgoing
        ? unchangedFolders(join(step.root, outgoing.path), outgoing.survey, tree, placement)
        : { folders: [], rest: tree };
      const paths = new Set(outgoing && rest.entries.map(({ path }) => path));
      const reusable = keyedBy(outgoing?.survey.intact.filter(({ path }) => paths.has(path)) ?? [], ({ path }) => path);
      await placeTree(run.session, rest, locate(rootState, id, fresh), { ...placement, outgoing: reusable });
      unchanged = folders;
    }
    if (displaced)
      journal.moves.push({ from: { area: 'root', path: displaced.path }, to: { area: 'kept', path: displaced.path } });
    const retire = ({ path, survey }: KnownFolder, staged: string, superseded: Carrier['superseded']): void => {
      rootState.saveTree(survey.tree);
      // Where packages trade places, all of them leave before one arrives.
      const isTaken = path !== wanted?.path && arriving.has(path);
      journal.moves[isTaken ? 'unshift' : 'push']({
        from: { area: 'root', path },
        to: { area: 'staging', path: staged },
      });
      const changed = survey.changed.map((one) => one.path);
      journal.outgoing.push({
        staged,
        path,
        engine: subjectOf(step).engine,
        tree: survey.tree.digest,
        changed,
        superseded,
      });
    };
    if (absorbed) {
      // Its files were hashed when it was observed, and marking them saves the sweep from doing so again.
      settle(absorbed, []);
      retire(absorbed, `old/${slot}-absorbed`, []);
    }
    if (outgoing) {
      const carrier = new Carrier(run, step, outgoing, id, slot);
      await carrier.decide(tree);
      retire(outgoing, `old/${slot}`, carrier.superseded);
      for (const path of unchanged)
        journal.moves.push({
          from: { area: 'staging', path: `old/${slot}/${path}` },
          to: { area: 'staging', path: `new/${slot}/${path}` },
        });
      journal.moves.push(...carrier.moves);
      outcomes.set(step, carrier.outcome);
    }
    if (wanted) journal.moves.push({ from: fresh, to: { area: 'root', path: wanted.path } });
  }
  if (sharing.size > 0) {
    const { SharedSwitch } = await import('./shared.js');
    await new SharedSwitch(run, plan, journal, outcomes).stage(sharing, newFile);
  }
  return { journal, outcomes };
}
