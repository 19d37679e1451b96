/** Decides what must happen in each root. Pure: it sees only the target and what was observed. */

import { defined, groupBy, sortedBy } from '../../collections/order.js';
import { identityKey } from '../../environment/identity.js';
import type { WorldlockError } from '../../model/errors.js';
import { baseName, folderOf } from '../../model/names.js';
import type { Folder, KnownFolder, ObservedRoot, RootFacts } from '../observe/facts.js';
import type { Receipt } from '../state/receipts.js';
import { receiptSchema } from '../state/receipts.js';
import type { State, Wanted } from '../state/target.js';
import { nameKey, slotOf } from '../state/target.js';
import { findConflict } from './conflicts.js';
import { isUntouched, tradedPlaces } from './moves.js';
import type { Displaced, Step } from './step.js';

/** The changes in one root, with dependencies first and removals last, and its receipts after them. */
export interface RootPlan<Facts extends RootFacts = ObservedRoot> {
  readonly state: Facts;
  readonly steps: readonly Step[];
  readonly receipts: readonly Receipt[];
  /** Why this root cannot be changed as planned. */
  readonly conflict?: WorldlockError;
}

/** The choices that shape a plan. */
export interface Policy {
  /** Customisations count as drift. */
  readonly strict: boolean;
  /** Every file is hashed, instead of trusted by its size and time. */
  readonly deep: boolean;
  /** Other environments lose the packages that they disagree about. */
  readonly takeOver: boolean;
}

function contents(path: string, folder: Folder | undefined): { outgoing?: KnownFolder; displaced?: Displaced } {
  if (!folder || folder.kind === 'absent') return {};
  if ('survey' in folder) return { outgoing: folder };
  return { displaced: { path, version: folder.version, undecided: folder.kind === 'undecided' } };
}

function stepFor(
  { root, folders, arrivals }: RootFacts,
  wanted: Wanted,
  receipt: Receipt | undefined,
  policy: Policy,
  predecessor: () => Receipt | undefined,
): Step | undefined {
  const { outgoing, displaced } = contents(wanted.path, folders.get(slotOf(wanted)));
  const arrival = arrivals?.get(slotOf(wanted));
  const isRight =
    outgoing?.survey.tree.digest === wanted.tree && !(policy.strict && outgoing.customisations.length > 0);
  const isFree = receipt ? isRight && isUntouched(outgoing) : !outgoing || isUntouched(outgoing);
  const previous = isFree ? predecessor() : undefined;
  if (previous) {
    const old = contents(previous.path, folders.get(slotOf(previous))).outgoing;
    return { kind: 'change', root, wanted, previous, displaced, absorbed: outgoing, arrival, outgoing: old };
  }
  if (outgoing?.kind === 'adoptable') {
    const inPlace = isRight && outgoing.survey.drift.every(({ kind }) => kind === 'not-executable');
    return { kind: 'adopt', root, wanted, previous: receipt, outgoing, inPlace };
  }
  if (!receipt) return { kind: 'install', root, wanted, displaced, arrival };
  if (isRight && outgoing.survey.drift.length === 0) return undefined;
  return { kind: 'change', root, wanted, previous: receipt, outgoing, displaced, arrival };
}

/** The step for a package whose label has had it at `previous`, or whose place another label's package is leaving. */
function stepOfTrade(
  { root, folders }: RootFacts,
  wanted: Wanted,
  previous: Receipt | undefined,
  isVacated: boolean,
): Step {
  const { outgoing: absorbed, displaced } = contents(wanted.path, isVacated ? undefined : folders.get(wanted.path));
  if (!previous) return { kind: 'install', root, wanted };
  const { outgoing } = contents(previous.path, folders.get(previous.path));
  return { kind: 'change', root, wanted, previous, outgoing, absorbed, displaced };
}

function receiptFor({ label, root, size, ...installed }: Wanted, owners: Receipt['owners']): Receipt {
  // Through the schema, so that its keys are in the order of one that was read.
  return receiptSchema.parse({
    ...defined(installed),
    owners: sortedBy(owners, (owner) => `${owner.name} ${owner.remote} ${owner.label}`),
  });
}

function planRoot<Facts extends RootFacts>(target: State, state: Facts, policy: Policy): RootPlan<Facts> {
  const isOurs = (owner: Receipt['owners'][number]): boolean => state.ours.has(identityKey(owner));
  const wantedHere = target.packages.filter((one) => one.root === state.root);
  const bySlot = groupBy(wantedHere, slotOf);
  const before = new Map(state.receipts.map((receipt) => [slotOf(receipt), receipt]));
  const unwanted = state.receipts.filter((receipt) => !bySlot.has(slotOf(receipt)));
  const isTakenOver = (old: Receipt): boolean =>
    policy.takeOver && !old.shares && wantedHere.some((one) => nameKey(one) === nameKey(old) && one.tree !== old.tree);
  const released = new Set(
    unwanted.filter(
      (receipt) => (receipt.owners.every(isOurs) || isTakenOver(receipt)) && state.folders.has(slotOf(receipt)),
    ),
  );
  const traded = tradedPlaces(
    state,
    wantedHere.filter(({ shares }) => !shares),
  );
  const vacated = new Set([...traded.values()].map(({ path }) => path));
  const receipts = unwanted
    .filter((receipt) => !released.has(receipt))
    .map((receipt) => ({ ...receipt, owners: receipt.owners.filter((owner) => !isOurs(owner)) }));

  const steps: Step[] = [];
  for (const receipt of traded.values()) released.delete(receipt);
  for (const [slot, group] of bySlot) {
    const [wanted] = group;
    const receipt = before.get(slot);
    // The same label and package under another engine version; or under another label that the file no longer has.
    const predecessor = (): Receipt | undefined => {
      if (receipt?.owners.some(isOurs)) return undefined;
      // Where another environment has made the same move first, only the user's files are left to follow.
      const namesakes = [...released].filter(
        (old) =>
          old.engine === wanted.engine &&
          old.name === wanted.name &&
          (old.copyOf === undefined) === (wanted.copyOf === undefined) &&
          state.folders.get(slotOf(old))?.kind === 'managed' &&
          !(receipt && isUntouched(state.folders.get(slotOf(old)))),
      );
      const found =
        namesakes.find(
          ({ path }) => !wanted.shares && folderOf(path) === folderOf(wanted.path) && path !== wanted.path,
        ) ??
        namesakes.find(({ owners }) => owners.some(({ label }) => label === wanted.label)) ??
        namesakes.find(
          ({ owners }) => !owners.some(({ label }) => target.engines.some((site) => site.label === label)),
        );
      if (found) released.delete(found);
      return found;
    };
    const step =
      traded.has(slot) || vacated.has(slot)
        ? stepOfTrade(state, wanted, traded.get(slot), vacated.has(slot))
        : stepFor(state, wanted, receipt, policy, predecessor);
    if (step) steps.push(step);
    for (const path of state.rivals?.get(wanted.path) ?? []) {
      const version = baseName(path).replace(/^\d+$/, '$&.0.0');
      const previous = {
        ...receiptFor(wanted, [{ ...target.owner, label: wanted.label }]),
        path,
        version,
        copyOf: undefined,
      };
      steps.push({
        kind: 'remove',
        root: state.root,
        previous,
        displaced: { path, version, undecided: false },
        rivalOf: wanted,
      });
    }
    const others = receipt?.tree === wanted.tree ? receipt.owners.filter((owner) => !isOurs(owner)) : [];
    // Checkouts on several hosts may share a root: the first one's path stays, so that they do not rewrite it in turn.
    const ours = [...new Set(group.map(({ label }) => label))].map((label) => ({
      ...target.owner,
      file:
        receipt?.owners.find((owner) => isOurs(owner) && owner.remote === target.owner.remote)?.file ??
        target.owner.file,
      label,
    }));
    // Other environments may have the same files from another commit, and must not rewrite the receipt in turn.
    const commit = others.length > 0 ? receipt?.commit : wanted.commit;
    receipts.push(receiptFor({ ...wanted, commit }, [...others, ...ours]));
  }
  // What has been deleted by hand only loses its receipt.
  for (const previous of [...released].filter((old) => state.folders.get(slotOf(old))?.kind !== 'absent'))
    steps.push({
      kind: 'remove',
      root: state.root,
      previous,
      ...contents(previous.path, state.folders.get(slotOf(previous))),
    });

  const conflict = state.interrupted
    ? undefined
    : findConflict(target.owner, state, wantedHere, receipts, policy.takeOver);
  return { state, steps, receipts: sortedBy(receipts, slotOf), conflict };
}

/** Plans every observed root. */
export function makePlan<Facts extends RootFacts>(
  target: State,
  states: readonly Facts[],
  policy: Policy,
): RootPlan<Facts>[] {
  return states.map((state) => planRoot(target, state, policy));
}

/** Throws the first conflict of a plan. */
export function assertNoConflict(plans: readonly RootPlan[]): void {
  for (const { conflict } of plans) if (conflict) throw conflict;
}

/** Whether a root's receipts change, which they can do with no step, as when a second environment wants the same. */
export function changesRoot({ state, steps, receipts }: RootPlan<RootFacts>): boolean {
  return steps.length > 0 || JSON.stringify(receipts) !== JSON.stringify(state.receipts);
}

/** The policy with these choices, and the defaults for the rest. */
export function policyOf({ strict = false, deep = false, takeOver = false }: Partial<Policy>): Policy {
  return { strict, deep, takeOver };
}
