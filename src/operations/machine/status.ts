import { hasCode } from '../../model/errors.js';
import type { LockState, StatusResult } from '../../model/results.js';
import { describeStatus } from '../../reconcile/describe/status.js';
import { Observer } from '../../reconcile/observe/observe.js';
import { settleRestart } from '../../reconcile/observe/restart.js';
import { assertNoConflict, makePlan, type Policy, policyOf } from '../../reconcile/plan/plan.js';
import type { State, Target } from '../../reconcile/state/target.js';
import { statesOf } from '../../reconcile/state/timeline.js';
import { type Operation, operate } from '../operation.js';
import type { AtOptions, CommonOptions } from '../options.js';
import { lockOf, openProject, shownAt, targetFor, useAt } from '../project.js';

/** Options of `status`. */
export interface StatusOptions extends CommonOptions, AtOptions {
  /** Hashes every file, instead of trusting sizes and times. */
  readonly deep?: boolean;
  /** Counts customisations as drift. */
  readonly strict?: boolean;
}

/** @internal As `status`, for a target that is known. */
export async function statusOf(
  session: Operation,
  target: Target,
  lock: LockState,
  policy: Policy,
): Promise<StatusResult> {
  const observer = new Observer(session, target, { deep: policy.deep, mayAsk: false });
  const states = await observer.observe();
  await settleRestart(session, observer.hasher, states);
  const plans = makePlan(target, states, { ...policy, takeOver: false });
  assertNoConflict(plans);
  return { ...describeStatus(target, plans, lock, policy.deep), ...shownAt(session) };
}

function statusAgainst(session: Operation, target: Target, earlier: State, policy: Policy): Promise<StatusResult> {
  return statusOf(session, { ...target, ...earlier, owner: target.owner }, 'current', policy);
}

/** @internal The status against the lock, or else against the state that was last applied, if the machine is still in that. */
export async function matchedStatus(
  session: Operation,
  target: Target,
  status: StatusResult,
  policy: Policy,
): Promise<StatusResult> {
  const [latest] = status.inSync ? [] : statesOf(session, target);
  return latest ? statusAgainst(session, target, latest, policy) : status;
}

/** @internal As `status`, in a session that is already open. */
export async function statusIn(session: Operation, policy: Policy): Promise<StatusResult> {
  const project = await openProject(session);
  const target = await targetFor(session, project, lockOf(session, project));
  const found = await statusOf(session, target, project.state, policy);
  const [latest] = found.installedFingerprint === null ? statesOf(session, target) : [];
  if (!latest || latest.fingerprint === target.fingerprint) return found;
  // The last state may have been taken over since, and then says nothing of this machine.
  const earlier = await statusAgainst(session, target, latest, policy).catch((error: unknown) =>
    hasCode(error, 'root-conflict', 'shadowed') ? found : Promise.reject(error),
  );
  return { ...found, installedFingerprint: earlier.installedFingerprint };
}

/** Compares this machine with the lock. It changes nothing and makes no request. */
export function status(options: StatusOptions = {}): Promise<StatusResult> {
  return operate(options, async (session) => {
    await useAt(session, options, 'as the job');
    if (session.past?.record?.customised.length && session.place === undefined)
      session.emit({
        type: 'warning',
        message: "this compares with the record's lock, without its edited files; `worldlock run --at` has those too",
      });
    return statusIn(session, policyOf(options));
  });
}
