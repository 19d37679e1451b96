import type { StatusResult } from '../model/results.js';
import { describeStatus } from '../reconcile/describe-status.js';
import { Observer } from '../reconcile/observe.js';
import { assertNoConflict, makePlan } from '../reconcile/plan.js';
import { rootsInScope } from '../reconcile/scope.js';
import { type CommonOptions, operate } from './options.js';
import { lockOf, openProject, targetFor } from './project.js';

/** Options of `status`. */
export interface StatusOptions extends CommonOptions {
  /** Hashes every file, instead of trusting sizes and times. */
  readonly deep?: boolean;
  /** Counts customisations as drift. */
  readonly strict?: boolean;
}

/** Compares this machine with the lock. It changes nothing and makes no request. */
export function status(options: StatusOptions = {}): Promise<StatusResult> {
  return operate(options, async (session) => {
    const { strict = false, deep = false } = options;
    const project = await openProject(session, options);
    const target = await targetFor(session, project, lockOf(session, project), options);
    const states = await new Observer(session, target, { deep, mayAsk: false }).observe(rootsInScope(session, target));
    const plans = makePlan(target, states, { strict, takeOver: false });
    assertNoConflict(plans);
    return describeStatus(target, plans, project.state, deep);
  });
}
