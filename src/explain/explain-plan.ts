/** Adds to each change of a plan what differs inside its package. */

import { mapLimited } from '../collections/tasks.js';
import type { PackageFiles } from '../model/files/package-files.js';
import type { Change } from '../model/results.js';
import type { Run } from '../reconcile/apply/run.js';
import { readEditable } from '../reconcile/observe/customisation.js';
import type { Step } from '../reconcile/plan/step.js';
import { subjectOf } from '../reconcile/plan/step.js';
import { detailsOf, overlayAt } from './contents.js';

/** What would lose when the user's edited files are merged with the new ones. */
async function mergeNotes(
  run: Run,
  { outgoing, wanted, root }: Step,
  next: PackageFiles,
  overlay: PackageFiles | undefined,
): Promise<string[]> {
  const format = wanted && (await run.session.engines.named(wanted.engine).reading.format()).editable;
  const notes: string[] = [];
  for (const found of outgoing?.survey.changed.filter(
    ({ role, path }) => role === 'editable' && next.sizes.has(path),
  ) ?? []) {
    const { path, entry } = found;
    const [current, base] = [readEditable(found), run.observer.original(run.observer.rootState(root), entry)];
    const laid = overlay?.sizes.has(path) ? await overlay.read(path) : undefined;
    const merged = current && format?.merge({ base, current, next: await next.read(path), overlay: laid });
    notes.push(
      ...[...(merged?.usersLosses ?? []), ...(merged?.packagesLosses ?? [])].map((loss) => `${path}: ${loss}`),
    );
  }
  return notes;
}

async function explainStep(run: Run, step: Step, change: Change): Promise<Change> {
  const { session, target } = run;
  const { wanted, previous, outgoing } = step;
  if (change.action === 'adopt' || step.rivalOf) return { ...change, details: [] };
  const request = wanted && target.fetchRequests.get(wanted);
  const { name, engine } = subjectOf(step);
  const shared = { engine: session.engines.named(engine), name };
  const overlay = overlayAt(session, request?.overlay, wanted?.overlay);
  const before = previous && { ...shared, tree: previous.tree, survey: outgoing?.survey };
  const after = wanted && { ...shared, tree: wanted.tree, request: request, overlay };
  const { files, ...details } = await detailsOf(session, before, after);
  const notes = files && outgoing ? await mergeNotes(run, step, files, await overlay?.()) : [];
  return { ...change, ...details, notes: [...change.notes, ...notes] };
}

/** The changes of a plan, which are in the order of its steps, each with its details. */
export function explainPlan(run: Run, steps: readonly Step[], changes: readonly Change[]): Promise<Change[]> {
  return mapLimited(steps, 8, (step, index) => explainStep(run, step, changes[index] as Change));
}
