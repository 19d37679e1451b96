/** What can happen to one package in one root. */

import { join } from 'node:path';
import type { Action } from '../../model/results.js';
import { compareVersions } from '../../model/version.js';
import type { KnownFolder } from '../observe/facts.js';
import type { Receipt } from '../state/receipts.js';
import type { Wanted } from '../state/target.js';
import { slotOf } from '../state/target.js';

/** A folder that is not understood, and goes whole to the kept folder. */
export interface Displaced {
  readonly path: string;
  readonly version?: string;
  /** Only a download can tell whether it is the locked build after all. */
  readonly undecided: boolean;
}

/** Puts a package where worldlock has put none. */
interface Install {
  readonly kind: 'install';
  readonly wanted: Wanted;
  readonly displaced?: Displaced;
  readonly arrival?: KnownFolder;
}

/** Takes over a folder that was installed by other means, and has the shipped files of the wanted build. */
interface Adopt {
  readonly kind: 'adopt';
  readonly wanted: Wanted;
  readonly outgoing: KnownFolder;
  /** A receipt whose file list has been lost. */
  readonly previous?: Receipt;
  /** The folder is right as it is, and only gets a receipt. */
  readonly inPlace: boolean;
}

/** Replaces an installed package with another build, or with a sound copy of the same one. */
interface Change {
  readonly kind: 'change';
  readonly wanted: Wanted;
  readonly previous: Receipt;
  /** The installed folder, whose user files move on. */
  readonly outgoing?: KnownFolder;
  /** A copy of the wanted build, with nothing of the user's in it, where the package is to go. */
  readonly absorbed?: KnownFolder;
  /** In a shared folder, the files that are at its new paths already. */
  readonly arrival?: KnownFolder;
  readonly displaced?: Displaced;
}

/** Takes an installed package away. */
interface Remove {
  readonly kind: 'remove';
  /** Set for a folder of nobody's that the engine would load in place of this package. Its receipt is made up. */
  readonly rivalOf?: Wanted;
  readonly previous: Receipt;
  readonly outgoing?: KnownFolder;
  readonly displaced?: Displaced;
}

type Part = keyof Adopt | keyof Change | keyof Remove;

/** A kind of step, in which the parts of the other kinds read as undefined. */
type Only<Kind> = Kind & { readonly root: string } & { readonly [Key in Exclude<Part, keyof Kind>]?: undefined };

/** One package's change. */
export type Step = Only<Install> | Only<Adopt> | Only<Change> | Only<Remove>;

/** The package that a step is about. */
export function subjectOf(step: Step): Wanted | Receipt {
  return step.kind === 'remove' ? step.previous : step.wanted;
}

/** What tells a step from all others. */
export function keyOfStep(step: Step): string {
  return join(step.root, slotOf(subjectOf(step)));
}

/** Where a step's package is or goes, which is also how users name the step. */
export function pathOf(step: Step): string {
  return join(step.root, subjectOf(step).path);
}

function direction(previous: Receipt, wanted: Wanted): Action {
  const order =
    compareVersions(wanted.version, previous.version) || compareVersions(wanted.engineVersion, previous.engineVersion);
  if (order === 0) return previous.tree === wanted.tree && previous.path === wanted.path ? 'repair' : 'replace';
  return order > 0 ? 'upgrade' : 'downgrade';
}

/** What users are told that a step does. */
export function actionOf(step: Step): Action {
  if (step.kind === 'change') return direction(step.previous, step.wanted);
  if (step.kind === 'install' && step.displaced) return step.displaced.undecided ? 'adopt' : 'replace';
  return step.kind;
}

/** The steps to show. One for a copy is left out where it does what the first's does, and touches nothing of the user's. */
export function shownSteps(steps: readonly Step[]): Step[] {
  const actions = new Map(steps.map((step) => [pathOf(step), actionOf(step)]));
  return steps.filter((step) => {
    const { copyOf } = subjectOf(step);
    const { changed = [], added = [], drift = [] } = step.outgoing?.survey ?? {};
    const isPlain = !step.displaced && changed.length + added.length + drift.length === 0;
    return copyOf === undefined || !isPlain || actions.get(join(step.root, copyOf)) !== actionOf(step);
  });
}
