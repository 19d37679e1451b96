/** Says in words why a step is in a plan. */

import { sortedBy } from '../../collections/order.js';
import { describeIdentity, sameEnvironment } from '../../environment/identity.js';
import { count, listOf } from '../../model/words.js';
import { actionOf, type Step } from '../plan/step.js';
import type { Target, Wanted } from '../state/target.js';
import { nameKey } from '../state/target.js';
import { driftSummary } from './brief.js';

/** The titles of the packages of its entry that need a package. */
function dependantsOf({ packages }: Target, { label, name }: Wanted): string[] {
  const dependants = packages.filter((one) => one.label === label && Object.hasOwn(one.requires, name));
  return [...new Set(sortedBy(dependants, (one) => one.name).map((one) => one.title ?? one.name))];
}

function whyWanted(target: Target, wanted: Wanted): string {
  if (!target.fetchRequests.has(wanted)) return 'as it was before';
  if (wanted.copyOf !== undefined) return `a copy, for URIs that lead to ${wanted.path}`;
  const dependants = target.asked.has(wanted) ? [] : dependantsOf(target, wanted);
  return dependants.length > 0 ? `needed by ${listOf(dependants, 'and', 3)}` : 'asked for';
}

/** Why an installed package is not wanted. */
export function whyRemove(
  { packages, isPast }: Target,
  { root, previous, rivalOf }: Step & { kind: 'remove' },
): string {
  if (rivalOf) return `not installed by worldlock, and would be loaded in place of ${rivalOf.version}`;
  const namesakes = packages.filter(({ engine, name }) => engine === previous.engine && name === previous.name);
  const moved = namesakes.find((one) => one.root !== root);
  if (moved) return `now installed in ${moved.root}`;
  if (namesakes.some((one) => nameKey(one) === nameKey(previous))) return `no longer needed at ${previous.path}`;
  if (namesakes[0]) return `now only for ${namesakes[0].engine} ${namesakes[0].engineVersion}`;
  return isPast ? 'not in that state' : 'no longer in the lock';
}

function whyRepair({ outgoing, displaced }: Step): string {
  if (!outgoing) return displaced ? 'its folder was replaced' : 'its folder is gone';
  const { drift } = outgoing.survey;
  if (drift.length > 0) return driftSummary(drift);
  return count(outgoing.customisations.length, 'customisation');
}

/** Why an installed package is replaced by another build. */
export function whyChange(target: Target, step: Step & { kind: 'change' }): string {
  const { wanted, previous } = step;
  const action = actionOf(step);
  if (action === 'repair') return whyRepair(step);
  if (!step.outgoing) return `${whyRepair(step)}, and ${previous.version} was last installed there`;
  if (previous.engineVersion !== wanted.engineVersion) return `${wanted.engine} moves from ${previous.engineVersion}`;
  if (action !== 'replace') return whyWanted(target, wanted);
  if (previous.path !== wanted.path && previous.tree === wanted.tree) return `moves from ${previous.path}`;
  if (previous.shipped === wanted.shipped) return 'its overlay has changed';
  return wanted.commit === undefined ? 'another build of this version' : 'from another commit';
}

/** Why a step happens. */
export function reasonFor(target: Target, step: Step): string {
  if (step.kind === 'remove') return whyRemove(target, step);
  const owners = step.previous?.tree === step.wanted.tree ? [] : (step.previous?.owners ?? []);
  const losers = owners.filter((owner) => !sameEnvironment(owner, target.owner));
  if (losers.length > 0) return `taken over from ${listOf(losers.map(describeIdentity))}`;
  if (step.kind === 'change') return whyChange(target, step);
  if (step.kind === 'adopt') return 'installed by hand, and matches the lock';
  if (!step.displaced) return whyWanted(target, step.wanted);
  return step.displaced.undecided
    ? 'installed by hand; adopted if it matches the download, else moved to the kept folder'
    : 'installed by hand, and is not the locked build';
}
