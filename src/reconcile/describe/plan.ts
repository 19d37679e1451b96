/** Turns a plan into the public result that every front end renders. */

import { join } from 'node:path';
import { defined, sumOf } from '../../collections/order.js';
import { inspect, listFolder, measure } from '../../disk/files.js';
import { freeSpace } from '../../disk/space.js';
import type { ApplyResult, Change, KeptFile, PlanResult, Unmanaged } from '../../model/results.js';
import type { Outcome } from '../apply/carry.js';
import type { Staged } from '../apply/converge.js';
import { knownTree } from '../apply/fill-store.js';
import type { Run } from '../apply/run.js';
import { userFileActions } from '../apply/user-files.js';
import type { RootPlan } from '../plan/plan.js';
import { stateWithout, stepNeeds } from '../plan/skipping.js';
import { actionOf, keyOfStep, pathOf, type Step, shownSteps, subjectOf } from '../plan/step.js';
import type { RootState } from '../state/root-state.js';
import type { Target } from '../state/target.js';
import { warnOfUnprovided } from './provided.js';
import { reasonFor } from './reasons.js';

type Planned = Pick<Staged, 'run' | 'plans' | 'costs'> & Partial<Staged>;

/** What staging will find, as far as can be told before the new files are there. */
function expectedOutcome(run: Run, step: Step): Outcome {
  const actions = userFileActions(
    run.session.engines.named(subjectOf(step).engine),
    step,
    run.policy,
    step.wanted && knownTree(run, step, step.wanted.tree),
  );
  return {
    carried: actions.filter(({ action }) => action === 'carry' || action === 'merge').map(({ found }) => found.path),
    kept: actions.flatMap(({ found, action }) =>
      action === 'carry' || action === 'merge' ? [] : [{ found, reason: action }],
    ),
    notes: [],
  };
}

/** A package that comes back, as in a rollback, does not take back what was kept when it went. */
function keptEarlier({ kept }: RootState, step: Step): string[] {
  const folders = (subjectOf(step).shares ? [] : listFolder(kept)).map(({ name }) =>
    join(kept, name, subjectOf(step).path),
  );
  return folders
    .filter((folder) => inspect(folder))
    .slice(-1)
    .map((folder) => `files of yours from an earlier install are in ${folder}`);
}

function describeStep(
  { run, costs, outcomes, keptFolder }: Planned,
  step: Step,
  needs: readonly string[] = [],
): Change {
  const { wanted, previous, outgoing, displaced } = step;
  const [action, rootState] = [actionOf(step), run.observer.rootState(step.root)];
  const { engine, engineVersion, name, title, path } = subjectOf(step);
  const outcome = outcomes?.get(step) ?? expectedOutcome(run, step);
  const keptFile = (folder: string, inside: string, location: string, reason: KeptFile['reason']): KeptFile[] => {
    const { files, bytes } = measure(location);
    return files === 0
      ? []
      : [
          {
            path: inside,
            reason,
            files,
            bytes,
            keptAt: keptFolder ? join(keptFolder(rootState), folder, inside) : null,
          },
        ];
  };
  const cost = costs.get(keyOfStep(step));
  return {
    engine,
    engineVersion,
    package: name,
    action,
    from:
      previous?.version ??
      (action === 'adopt' && wanted?.commit ? undefined : displaced?.version) ??
      (action === 'adopt' ? (wanted?.version ?? null) : null),
    to: wanted?.version ?? null,
    ...defined({
      fromCommit: previous?.commit ?? (action === 'adopt' ? wanted?.commit : undefined),
      toCommit: wanted?.commit,
    }),
    label: wanted?.label ?? previous?.owners[0]?.label ?? engine,
    title: title ?? null,
    fromEngineVersion: previous?.engineVersion ?? null,
    root: rootState.root,
    path: pathOf(step),
    reason: reasonFor(run.target, step),
    size: wanted?.size ?? 0,
    downloadBytes:
      (outcomes && cost?.bases && run.session.downloaded.get(wanted?.shipped ?? '')) || (cost?.downloadBytes ?? 0),
    drift: outgoing?.kind === 'managed' ? outgoing.survey.drift : [],
    carried: outcome.carried,
    kept: [
      ...(displaced && !displaced.undecided
        ? keptFile(displaced.path, '.', join(rootState.root, displaced.path), 'foreign')
        : []),
      ...outcome.kept.flatMap(({ found, reason }) =>
        keptFile(
          reason === 'in-the-way' && wanted?.shares ? path : (outgoing?.path ?? path),
          found.path,
          found.location,
          reason,
        ),
      ),
    ],
    notes: [
      ...(action === 'install' ? keptEarlier(rootState, step) : outcome.notes),
      ...(cost?.obstacle && !outcomes ? [cost.obstacle] : []),
    ],
    needs,
    details: null,
    detailsNote: null,
  };
}

/** The packages in these roots that were installed by other means. */
export function unmanagedIn({ provided }: Target, plans: readonly RootPlan[]): Unmanaged[] {
  return plans
    .flatMap((plan) => plan.state.neighbours)
    .filter(
      ({ isPackage, engine, name }) => isPackage && !provided.some((one) => one.engine === engine && one.name === name),
    )
    .map(({ engine, engineVersion, name, version, location, problem }) => ({
      engine,
      engineVersion,
      name: name ?? null,
      version: version ?? null,
      path: location,
      problem: problem ?? null,
    }));
}

/** The public form of a plan. */
export function describePlan(planned: Planned): PlanResult {
  const { run, plans } = planned;
  const { owner, platform, fingerprint, engines } = run.target;
  warnOfUnprovided(run.session.emit, run.target, plans);
  const steps = plans.flatMap((plan) => plan.steps);
  const needs = stepNeeds(run.target, steps);
  const shown = shownSteps(steps);
  const paths = new Set(shown.map(pathOf));
  const changes = shown.map((step) =>
    describeStep(
      planned,
      step,
      needs.get(step)?.filter((path) => paths.has(path)),
    ),
  );
  return {
    environment: owner.name,
    platform,
    lock: 'current',
    fingerprint,
    engines: engines.map(({ label, engine, version, root }) => ({
      label,
      engine,
      version,
      root,
      freeBytes: freeSpace(root) ?? null,
    })),
    changes,
    downloadBytes: sumOf(changes, (change) => change.downloadBytes),
    unmanaged: unmanagedIn(run.target, plans),
    interrupted: plans.some((plan) => plan.state.interrupted),
    against: null,
  };
}

/** The public form of a plan that is being carried out. */
export function describeApplied(staged: Staged): ApplyResult {
  const { run, plans, keptFolder, skipped } = staged;
  const described = describePlan(staged);
  const keeping = plans.filter(({ state }) =>
    described.changes.some((change) => change.root === state.root && change.kept.length > 0),
  );
  return {
    ...described,
    fingerprint: stateWithout(run.target, skipped).fingerprint,
    skipped: shownSteps([...skipped]).map((step) => describeStep({ run, plans, costs: new Map() }, step)),
    keptFolders: keeping.map(({ state }) => keptFolder(state.rootState)),
  };
}
