/** Turns a plan into the public result that every front end renders. */

import { join } from 'node:path';
import { sortedBy, sumOf } from '../../collections/order.js';
import { inspect, listFolder, measure } from '../../disk/files.js';
import { freeSpace } from '../../disk/space.js';
import { describeIdentity, sameEnvironment } from '../../environment/identity.js';
import type { ApplyResult, Change, KeptFile, PlanResult, Unmanaged } from '../../model/results.js';
import { count, listOf } from '../../model/words.js';
import type { Outcome } from '../apply/carry.js';
import type { Staged } from '../apply/converge.js';
import { knownTree } from '../apply/fill-store.js';
import type { Run } from '../apply/run.js';
import { userFileActions } from '../apply/user-files.js';
import { pathOf, type RootPlan, type Step, subjectOf } from '../plan/plan.js';
import { stateWithout, stepNeeds } from '../plan/skipping.js';
import type { Target, Wanted } from '../state/target.js';
import { warnOfUnprovided } from './provided.js';

type Planned = Pick<Staged, 'run' | 'plans' | 'costs'> & Partial<Staged>;

function whyRepair({ outgoing, displaced }: Step): string {
  if (!outgoing) return displaced ? 'its folder was replaced' : 'its folder is gone';
  const { drift } = outgoing.survey;
  if (drift.length > 0) return `${count(drift.length, 'file')} changed on disk`;
  return count(outgoing.customisations.length, 'customisation');
}

/** The titles of the packages of its entry that need a package. */
function dependantsOf({ packages }: Target, { label, name }: Wanted): string[] {
  const dependants = packages.filter((one) => one.label === label && Object.hasOwn(one.requires, name));
  return sortedBy(dependants, (one) => one.name).map((one) => one.title ?? one.name);
}

function why({ target }: Run, step: Step): string {
  const { action, wanted, previous, displaced } = step;
  if (!wanted) {
    const namesakes = target.packages.filter(
      ({ engine, name }) => engine === previous?.engine && name === previous.name,
    );
    const moved = namesakes.find(({ root }) => root !== step.state.rootState.root);
    if (moved) return `now installed in ${moved.root}`;
    return namesakes[0] ? `now only for ${namesakes[0].engine} ${namesakes[0].engineVersion}` : 'no longer in the lock';
  }
  const losers =
    previous?.tree === wanted.tree
      ? []
      : (previous?.owners ?? []).filter((owner) => !sameEnvironment(owner, target.owner));
  if (losers.length > 0) return `taken over from ${listOf(losers.map(describeIdentity))}`;
  if (action === 'repair') return whyRepair(step);
  if (action === 'adopt')
    return displaced
      ? 'installed by hand; adopted if it matches the download, else moved to the kept folder'
      : 'installed by hand, and matches the lock';
  if (!previous && displaced) return 'installed by hand, and is not the locked build';
  if (previous && previous.engineVersion !== wanted.engineVersion)
    return `${wanted.engine} moves from ${previous.engineVersion}`;
  if (previous && action === 'replace')
    return previous.shipped === wanted.shipped ? 'its overlay has changed' : 'another build of this version';
  const neededBy = target.fetchRequests.has(wanted) && !target.asked.has(wanted) ? dependantsOf(target, wanted) : [];
  if (neededBy.length > 0) return `needed by ${listOf(neededBy, 'and', 3)}`;
  return target.fetchRequests.has(wanted) ? 'asked for' : 'as it was before';
}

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
function keptEarlier(step: Step): string[] {
  const { kept } = step.state.rootState;
  const folders = listFolder(kept).map(({ name }) => join(kept, name, subjectOf(step).path));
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
  const { action, wanted, previous, outgoing, displaced } = step;
  const { rootState } = step.state;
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
  const cost = costs.get(pathOf(step));
  return {
    engine,
    engineVersion,
    package: name,
    action,
    from: previous?.version ?? displaced?.version ?? (action === 'adopt' ? (wanted?.version ?? null) : null),
    to: wanted?.version ?? null,
    label: wanted?.label ?? previous?.owners[0]?.label ?? engine,
    title: title ?? null,
    fromEngineVersion: previous?.engineVersion ?? null,
    root: rootState.root,
    path: pathOf(step),
    reason: why(run, step),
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
        keptFile(outgoing?.path ?? path, found.path, found.location, reason),
      ),
    ],
    notes: action === 'install' ? keptEarlier(step) : outcome.notes,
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
  const changes = steps.map((step) => describeStep(planned, step, needs.get(step)));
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
    described.changes.some((change) => change.root === state.rootState.root && change.kept.length > 0),
  );
  return {
    ...described,
    fingerprint: stateWithout(run.target, skipped).fingerprint,
    skipped: [...skipped].map((step) => describeStep({ run, plans, costs: new Map() }, step)),
    keptFolders: keeping.map(({ state }) => keptFolder(state.rootState)),
  };
}
