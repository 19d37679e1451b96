/** Builds each new package out of the engine's sight, and writes down the renames that will put it in place. */

import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { deviceOf, inspect } from '../../disk/files.js';
import { hasCode, WorldlockError } from '../../model/errors.js';
import type { Tree } from '../../model/tree.js';
import { isExecutable, placeTree } from '../../store/place.js';
import { isVerified, markVerified, withExecutable } from '../../store/verified.js';
import type { KnownFolder } from '../observe/facts.js';
import type { RootPlan } from '../plan/plan.js';
import { type Step, subjectOf } from '../plan/step.js';
import { type Journal, locate, type Spot } from '../state/journal.js';
import type { RootState } from '../state/root-state.js';
import type { Wanted } from '../state/target.js';
import { Carrier, type Outcome } from './carry.js';
import { installedTree } from './fill-store.js';
import type { Run } from './run.js';

/** Marks as verified an installed folder's intact files and mends their executable bits, as far as this user may. */
export function settle({ survey }: KnownFolder, executables: readonly string[]): void {
  for (const { entry, location, stats } of survey.intact) {
    if (entry.link !== undefined) continue;
    try {
      if (!isVerified(stats, entry) && inspect(location)?.mtimeMs === stats.mtimeMs) markVerified(location, entry);
      const { mode } = fs.statSync(location);
      if (isExecutable(entry, executables) && (mode & 0o100) === 0) fs.chmodSync(location, withExecutable(mode, true));
    } catch (error) {
      if (!hasCode(error, 'EPERM', 'EACCES', 'EROFS')) throw error;
    }
  }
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
  for (const step of steps) {
    const rootState = observer.rootState(step.root);
    const parent = dirname(join(rootState.root, subjectOf(step).path));
    if (deviceOf(parent) === deviceOf(rootState.folder)) continue;
    throw new WorldlockError(
      'filesystem',
      `${parent} is on another filesystem than ${rootState.folder}, so it cannot be changed in one step`,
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
  for (const [slot, step] of plan.steps.entries()) {
    const { wanted, outgoing, absorbed, displaced } = step;
    const tree = wanted && (await installedTree(run, wanted));
    if (wanted && tree) record(run, rootState, wanted, tree);
    if (step.inPlace) continue;
    const fresh: Spot = { area: 'staging', path: `new/${slot}` };
    if (wanted && tree) {
      const engine = run.session.engines.named(wanted.engine);
      const isWritable = (path: string): boolean => engine.placing.role(path, true) !== undefined;
      await placeTree(
        run.session.store,
        tree,
        locate(rootState, id, fresh),
        {
          executables: wanted.executables,
          isWritable,
          outgoing: new Map(outgoing?.survey.intact.map((found) => [found.path, found])),
        },
        run.session.signal,
      );
    }
    if (displaced)
      journal.moves.push({ from: { area: 'root', path: displaced.path }, to: { area: 'kept', path: displaced.path } });
    const retire = ({ path, survey }: KnownFolder, staged: string, superseded: Carrier['superseded']): void => {
      rootState.saveTree(survey.tree);
      journal.moves.push({ from: { area: 'root', path }, to: { area: 'staging', path: staged } });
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
      journal.moves.push(...carrier.moves);
      outcomes.set(step, carrier.outcome);
    }
    if (wanted) journal.moves.push({ from: fresh, to: { area: 'root', path: wanted.path } });
  }
  return { journal, outcomes };
}
