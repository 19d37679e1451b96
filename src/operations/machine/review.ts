import type { ApplyResult, PlanResult } from '../../model/results.js';
import { policyOf } from '../../reconcile/plan/plan.js';
import { operate } from '../operation.js';
import { useAt } from '../project.js';
import { type ApplyOptions, applyIn, applyRequestOf } from './apply.js';
import { openForPlan, planMachine } from './plan.js';

/** A plan that is waiting for approval. */
export interface Review {
  readonly plan: PlanResult;
  /** Carries out this plan, but for the changes at some paths, or refuses because something has changed meanwhile. */
  approve(options?: Pick<ApplyOptions, 'skip' | 'signal' | 'onEvent'>): Promise<ApplyResult>;
}

/** Makes a plan that someone can look at before it is applied. Nothing is held or changed while they do. */
export async function review(options: Omit<ApplyOptions, 'plan' | 'skip'> = {}): Promise<Review> {
  const { plan, basis } = await operate(options, async (session) => {
    await useAt(session, options);
    return planMachine(session, await openForPlan(session, options.locked), policyOf(options));
  });
  return {
    plan,
    approve(more = {}): Promise<ApplyResult> {
      const request = { ...applyRequestOf('review', options), skip: more.skip, basis };
      return operate({ ...options, ...more, prompt: false }, (session) => applyIn(session, request));
    },
  };
}
