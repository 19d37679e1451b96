import { sumOf } from '../../collections/order.js';
import { bindAll } from '../../lock/bind.js';
import type { Lock } from '../../lock/lock.js';
import { fingerprintOf } from '../../lock/lock.js';
import { WorldlockError } from '../../model/errors.js';
import { userPath } from '../../model/location.js';
import type { PlanResult } from '../../model/results.js';
import { quote } from '../../model/words.js';
import { costsOf } from '../../reconcile/apply/fill-store.js';
import { describePlan } from '../../reconcile/describe/plan.js';
import { Observer } from '../../reconcile/observe/observe.js';
import { machineDigest } from '../../reconcile/plan/approval.js';
import { assertNoConflict, makePlan, type Policy, policyOf } from '../../reconcile/plan/plan.js';
import { shownSteps } from '../../reconcile/plan/step.js';
import { machineName } from '../../reconcile/state/history.js';
import { type Operation, operate } from '../operation.js';
import type { AtOptions, CommonOptions } from '../options.js';
import type { Project } from '../project.js';
import {
  assertFitsMachine,
  lockNotCurrent,
  openProject,
  platformToShow,
  resolveProject,
  shownAt,
  targetFor,
  useAt,
  withBuilds,
} from '../project.js';
import type { Basis } from './saved-plan.js';
import { lockDigest, savePlan } from './saved-plan.js';

/** The options that shape a plan, which `apply` has too. */
export interface ShapingOptions extends CommonOptions, AtOptions {
  /** Refuses a lock that is missing or stale, instead of locking first. */
  readonly locked?: boolean;
  /** Moves customisations to the kept folder. */
  readonly strict?: boolean;
  /** Hashes every file, instead of trusting sizes and times. */
  readonly deep?: boolean;
  /** Takes packages from other environments that want another version in the same root. */
  readonly takeOver?: boolean;
}

/** Options of `plan`. */
export interface PlanOptions extends ShapingOptions {
  /** Compares the lock with the one at this git revision, instead of with this machine. */
  readonly against?: string;
  /** Saves the plan to this file, for `apply`. The lock must be current. */
  readonly out?: string;
}

/** The lock to plan with: the project's own, or a draft that downloads no archive. */
async function lockToPlan(session: Operation, project: Project): Promise<{ lock: Lock; isExact: boolean }> {
  if (project.lock && project.state === 'current') return { lock: project.lock, isExact: true };
  const { lock, unknown } = await resolveProject(session, project, { draft: true });
  return { lock, isExact: unknown.size === 0 };
}

/** @internal The plan from an earlier commit's lock to this one. */
export async function planAgainst(
  session: Operation,
  project: Project,
  ref: string,
  planned?: Lock,
): Promise<PlanResult> {
  const [{ earlierState }, { compareLocks }] = await Promise.all([
    import('../../explain/committed.js'),
    import('../../explain/compare-locks.js'),
  ]);
  const earlier = await earlierState(session, project.environment, ref);
  const { lock, isExact } = planned ? { lock: planned, isExact: true } : await lockToPlan(session, project);
  const platform = platformToShow(session, project, lock);
  const changes = await compareLocks(
    session,
    earlier,
    await bindAll(session, project.environment, lock),
    lock,
    platform,
  );
  return {
    environment: project.environment.name,
    platform,
    lock: planned ? 'current' : project.state,
    fingerprint: isExact ? fingerprintOf(lock, platform) : null,
    engines: lock.engines.map(({ label, engine, version }) => ({ label, engine, version, root: '', freeBytes: null })),
    changes,
    downloadBytes: sumOf(changes, (change) => change.downloadBytes),
    unmanaged: [],
    interrupted: false,
    against: { ref, commit: earlier.commit },
    ...shownAt(session),
  };
}

/** @internal The plan for this machine, with what it rests on. */
export async function planMachine(
  session: Operation,
  project: Project,
  policy: Policy,
): Promise<{ plan: PlanResult; basis: Basis }> {
  assertFitsMachine(session, project);
  const { lock, isExact } = await lockToPlan(session, project);
  const target = await targetFor(session, project, lock);
  const observer = new Observer(session, target, { deep: policy.deep, mayAsk: true });
  const plans = makePlan(target, await observer.observe(), policy);
  assertNoConflict(plans);
  const run = { session, target, observer, policy };
  const steps = plans.flatMap((root) => root.steps);
  const described = describePlan({ run, plans, costs: await withBuilds(session, target, () => costsOf(run, steps)) });
  const changes =
    steps.length === 0
      ? []
      : await (await import('../../explain/explain-plan.js')).explainPlan(run, shownSteps(steps), described.changes);
  const { prefix, platform } = target;
  return {
    plan: {
      ...described,
      ...shownAt(session),
      changes,
      lock: project.state,
      fingerprint: isExact ? target.fingerprint : null,
    },
    basis: {
      environmentFile: project.environment.file,
      prefix,
      platform,
      ...policy,
      machine: machineName(session.host),
      lock: isExact ? await lockDigest(lock) : undefined,
      state: machineDigest(plans),
    },
  };
}

/** @internal Opens the project for a plan, which with `locked` must have a current lock. */
export async function openForPlan(session: Operation, locked: boolean | undefined): Promise<Project> {
  const project = await openProject(session);
  if (locked && project.state !== 'current') throw lockNotCurrent(session, project);
  return project;
}

/** What `apply` would do. It changes nothing: a stale lock is resolved in memory, without downloading archives. */
export function plan(options: PlanOptions = {}): Promise<PlanResult> {
  return operate(options, async (session) => {
    const { against, out } = options;
    if (against !== undefined && out !== undefined)
      throw new WorldlockError(
        'usage',
        'a comparison of two locks cannot be applied, so it cannot be saved with --out',
        { hint: 'drop --against, or print it with --json' },
      );
    if (options.at !== undefined && out !== undefined)
      throw new WorldlockError('usage', 'a plan for an earlier state cannot be saved', {
        hint: 'drop --out, and use `worldlock review --at`',
      });
    await useAt(session, options);
    const project = await openForPlan(session, options.locked || out !== undefined);
    if (against !== undefined) return planAgainst(session, project, against);
    const { plan, basis } = await planMachine(session, project, policyOf(options));
    if (out !== undefined) {
      savePlan(userPath(session.host, out), plan, basis);
      session.emit({
        type: 'note',
        message: `saved the plan; apply exactly this with \`worldlock apply --plan ${/^[\w./-]+$/.test(out) ? out : quote(out)}\``,
      });
    }
    return plan;
  });
}
