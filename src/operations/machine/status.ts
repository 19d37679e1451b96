import type { LockState, StatusResult } from '../../model/results.js';
import { describeStatus } from '../../reconcile/describe/status.js';
import { Observer } from '../../reconcile/observe/observe.js';
import { settleRestart } from '../../reconcile/observe/restart.js';
import { assertNoConflict, makePlan, type Policy, policyOf } from '../../reconcile/plan/plan.js';
import type { Target } from '../../reconcile/state/target.js';
import { type Operation, operate } from '../operation.js';
import type { CommonOptions } from '../options.js';
import { lockOf, openProject, targetFor } from '../project.js';

/** Options of `status`. */
export interface StatusOptions extends CommonOptions {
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
  return describeStatus(target, plans, lock, policy.deep);
}

/** @internal As `status`, in a session that is already open. */
export async function statusIn(session: Operation, policy: Policy): Promise<StatusResult> {
  const project = await openProject(session);
  return statusOf(session, await targetFor(session, project, lockOf(session, project)), project.state, policy);
}

/** Compares this machine with the lock. It changes nothing and makes no request. */
export function status(options: StatusOptions = {}): Promise<StatusResult> {
  return operate(options, (session) => statusIn(session, policyOf(options)));
}
