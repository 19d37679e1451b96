import type { LockState, StatusResult } from '../../model/results.js';
import { describeStatus } from '../../reconcile/describe/status.js';
import { Observer } from '../../reconcile/observe/observe.js';
import { settleRestart } from '../../reconcile/observe/restart.js';
import { assertNoConflict, makePlan } from '../../reconcile/plan/plan.js';
import { rootsInScope } from '../../reconcile/state/scope.js';
import type { Target } from '../../reconcile/state/target.js';
import type { Session } from '../../session/session.js';
import { type CommonOptions, operate } from '../options.js';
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
  session: Session,
  target: Target,
  lock: LockState,
  { strict = false, deep = false }: StatusOptions,
): Promise<StatusResult> {
  const observer = new Observer(session, target, { deep, mayAsk: false });
  const states = await observer.observe(rootsInScope(session, target));
  await settleRestart(session, observer.hasher, states);
  const plans = makePlan(target, states, { strict, takeOver: false });
  assertNoConflict(plans);
  return describeStatus(target, plans, lock, deep);
}

/** @internal As `status`, in a session that is already open. */
export async function statusIn(session: Session, options: StatusOptions): Promise<StatusResult> {
  const project = await openProject(session, options);
  return statusOf(
    session,
    await targetFor(session, project, lockOf(session, project), options),
    project.state,
    options,
  );
}

/** Compares this machine with the lock. It changes nothing and makes no request. */
export function status(options: StatusOptions = {}): Promise<StatusResult> {
  return operate(options, (session) => statusIn(session, options));
}
