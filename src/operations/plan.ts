import type { PlanResult } from '../model/results.js';
import { describePlan } from '../reconcile/describe.js';
import { Observer } from '../reconcile/observe.js';
import { assertNoConflict, makePlan } from '../reconcile/plan.js';
import { rootsInScope } from '../reconcile/scope.js';
import { costsOf } from '../reconcile/supply.js';
import { type CommonOptions, operate } from './options.js';
import { assertFitsMachine, lockNotCurrent, openProject, resolveProject, targetFor } from './project.js';

/** Options of `plan`, which `apply` has too. */
export interface PlanOptions extends CommonOptions {
  /** Refuses a lock that is missing or stale, instead of locking first. */
  readonly locked?: boolean;
  /** Moves customisations to the kept folder. */
  readonly strict?: boolean;
  /** Hashes every file, instead of trusting sizes and times. */
  readonly deep?: boolean;
  /** Takes packages from other environments that want another version in the same root. */
  readonly takeOver?: boolean;
}

/** What `apply` would do. It changes nothing: a stale lock is resolved in memory, without downloading archives. */
export function plan(options: PlanOptions = {}): Promise<PlanResult> {
  return operate(options, async (session) => {
    const { strict = false, deep = false, takeOver = false } = options;
    const project = await openProject(session, options);
    const current = project.state === 'current' ? project.lock : undefined;
    if (!current && options.locked) throw lockNotCurrent(session, project);
    assertFitsMachine(session, project, options);
    const { lock, unknown } = current
      ? { lock: current, unknown: new Set() }
      : await resolveProject(session, project, { draft: true });
    const target = await targetFor(session, project, lock, options);
    const observer = new Observer(session, target, { deep, mayAsk: true });
    const plans = makePlan(target, await observer.observe(rootsInScope(session, target)), { strict, takeOver });
    assertNoConflict(plans);
    const run = { session, target, observer, deep };
    const costs = await costsOf(
      run,
      plans.flatMap((root) => root.steps),
    );
    const described = describePlan({ run, plans, costs }, { strict, takeOver });
    return { ...described, lock: project.state, fingerprint: unknown.size > 0 ? null : target.fingerprint };
  });
}
