/** Ties an approval to the machine as it was when the plan was made. */

import { WorldlockError } from '../../model/errors.js';
import { sha256 } from '../../model/files/tree.js';
import type { RootPlan } from './plan.js';
import type { Step } from './step.js';
import { actionOf, pathOf } from './step.js';

/** What the simulator writes inside a folder that moves whole is no reason to ask again, so added files count by name alone. */
function essenceOf(step: Step): unknown {
  const { previous, outgoing, displaced } = step;
  // Whether a hand-made install matches may only be known after the download.
  if (!previous && (displaced || outgoing || step.wanted?.shares)) return ['by hand', pathOf(step)];
  const { drift = [], changed = [], added = [] } = outgoing?.survey ?? {};
  const edits = changed.map(({ path, stats, role }) =>
    role === 'output' || role === 'cache' ? [path] : [path, stats.size, stats.mtimeMs],
  );
  return [actionOf(step), pathOf(step), previous?.tree, displaced?.path, drift, edits, added.map(({ path }) => path)];
}

/** A digest of all that a plan rests on, besides the lock. */
export function machineDigest(plans: readonly RootPlan[]): string {
  return sha256(
    JSON.stringify(
      plans.flatMap(({ state, steps }) =>
        steps.length > 0 ? [[state.root, state.receipts, steps.map(essenceOf)]] : [],
      ),
    ),
  );
}

/** The error for an approved plan that no longer holds. */
export function planOutdated(why: string): WorldlockError {
  return new WorldlockError('plan-stale', `${why}, so nothing was changed`, {
    hint: 'make the plan again, and look at what is new in it',
  });
}
