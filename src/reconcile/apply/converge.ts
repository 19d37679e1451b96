/** Makes a machine match a target: fetch, claim, look again, stage, switch. */

import { join } from 'node:path';
import type { ClaimRequest } from '../../disk/claims/claims.js';
import { withClaims } from '../../disk/claims/claims.js';
import { isUnwritable, makeFolder } from '../../disk/files.js';
import { ifAllowed } from '../../disk/modes.js';
import { needsMark } from '../../disk/trust/verified.js';
import { hasCode, messageOf } from '../../model/errors.js';
import type { Session } from '../../session/session.js';
import { Observer } from '../observe/observe.js';
import { settleRestart } from '../observe/restart.js';
import { machineDigest, planOutdated } from '../plan/approval.js';
import { assertNoConflict, changesRoot, makePlan, type Policy, type RootPlan } from '../plan/plan.js';
import { planWithout, stateWithout, stepsToSkip } from '../plan/skipping.js';
import { type Step, subjectOf } from '../plan/step.js';
import { recordState } from '../state/history.js';
import { finish, type Journal, newRunId, rollBack, rollForward, writeJournal } from '../state/journal.js';
import type { RootState } from '../state/root-state.js';
import type { Target } from '../state/target.js';
import { folderInVariable, slotOf } from '../state/target.js';
import type { Outcome } from './carry.js';
import type { Costs } from './fill-store.js';
import { costsOf, fetchAll, importInstalled } from './fill-store.js';
import type { Run } from './run.js';
import { settle } from './settle.js';
import { assertOneFilesystem, stageRoot } from './stage.js';
import { hasUserFiles, recover, removeEmptyFolders, sweep } from './sweep.js';

/** How to converge. */
export interface ConvergeOptions {
  readonly policy: Policy;
  /** The command's name, for the history and for runs that have to wait. */
  readonly command: string;
  /** The digest of the plan that was approved. Any other is refused. */
  readonly approved?: string;
  /** The paths of steps to leave out, with all that need them. */
  readonly skip?: readonly string[];
}

/** The plan that is about to be carried out, while the old folders are still there to be described. */
export interface Staged {
  readonly run: Run;
  readonly plans: readonly RootPlan[];
  /** As they were before anything was fetched. */
  readonly costs: Costs;
  readonly outcomes: ReadonlyMap<Step, Outcome>;
  readonly skipped: ReadonlySet<Step>;
  keptFolder(rootState: RootState): string;
}

function needsWork(plan: RootPlan): boolean {
  return changesRoot(plan) || plan.state.interrupted || plan.state.untidy;
}

/** Files that were touched but not changed would be hashed by every `status`, so they are marked again. */
function markAgain({ target }: Run, plans: readonly RootPlan[]): void {
  for (const { state, steps, receipts } of plans) {
    const recorded = new Set(receipts.map(slotOf));
    const replaced = new Set(steps.filter((step) => !step.inPlace).map((step) => step.outgoing));
    for (const wanted of target.packages.filter((one) => one.root === state.root)) {
      const folder = state.folders.get(slotOf(wanted));
      if (!folder || !('survey' in folder) || replaced.has(folder) || !recorded.has(slotOf(wanted))) continue;
      const isUnmarked = folder.survey.intact.some(
        ({ entry, stats }) => entry.link === undefined && needsMark(stats, entry, folder.survey.listedAt),
      );
      if (isUnmarked || folder.kind === 'adoptable') settle(folder, wanted.executables);
    }
  }
}

/** Switches every root, or none. There is no `await` in here, so not even a signal handler runs halfway. */
function switchRoots(roots: readonly { plan: RootPlan; journal: Journal }[]): void {
  try {
    for (const { plan, journal } of roots) writeJournal(plan.state.rootState, journal);
    for (const { plan, journal } of roots) rollForward(plan.state.rootState, journal);
  } catch (error) {
    for (const { plan, journal } of roots) rollBack(plan.state.rootState, journal, plan.state.receipts);
    throw error;
  }
  for (const { plan, journal } of roots) finish(plan.state.rootState, journal);
}

/** A run with nothing to do must not be stopped by a job, so it shares its claim. */
async function showRecords(session: Session, rootState: RootState): Promise<void> {
  if (!rootState.hasMisplacedRecords()) return;
  const requests = rootState
    .claimRequests('worldlock')
    .map((request): ClaimRequest => ({ ...request, mode: 'shared' }));
  await withClaims(session, requests, async () => rootState.showRecords()).catch((error: unknown) =>
    isUnwritable(error) ? undefined : Promise.reject(error),
  );
}

function announce({ session, target }: Run, plans: readonly RootPlan[]): void {
  const present = new Set(plans.flatMap((plan) => plan.state.receipts.map((receipt) => receipt.engine)));
  const arriving = new Set(plans.flatMap((plan) => plan.receipts.map((receipt) => receipt.engine)));
  for (const name of arriving) {
    const message = present.has(name) ? undefined : session.engines.named(name).placing.notice?.('arrived');
    if (message) session.emit({ type: 'note', message });
  }
  const changed = plans.flatMap(({ steps }) =>
    steps.filter((step) => !step.inPlace).map((step) => subjectOf(step).engine),
  );
  for (const { engine: name, root } of target.engines.filter(({ engine }) => changed.includes(engine))) {
    const engine = session.engines.named(name);
    const named = folderInVariable(session.host, engine);
    if (named && named !== root && engine.placing.isUsersOwn?.(named))
      session.emit({
        type: 'warning',
        message: `${engine.placing.rootVariable} names your own ${named}, which is left alone; start jobs with \`worldlock run\` to use ${root}`,
      });
  }
  for (const message of new Set(
    changed.flatMap((name) => session.engines.named(name).placing.notice?.('changed') ?? []),
  ))
    session.emit({ type: 'note', message });
}

async function carryOut<T>(
  run: Run,
  plans: readonly RootPlan[],
  costs: Costs,
  command: string,
  hooks: { skipped: ReadonlySet<Step>; describe(staged: Staged): T; assertHeld(): void },
): Promise<T> {
  const { session } = run;
  const id = newRunId();
  const changing = plans.filter(changesRoot);
  const roots: { plan: RootPlan; journal: Journal }[] = [];
  const outcomes = new Map<Step, Outcome>();
  try {
    for (const step of changing.flatMap((plan) => plan.steps)) await importInstalled(run, step);
    for (const plan of changing) {
      const staged = await stageRoot(run, plan, id);
      roots.push({ plan, journal: staged.journal });
      for (const [step, outcome] of staged.outcomes) outcomes.set(step, outcome);
    }
    const result = hooks.describe({
      run,
      plans,
      costs,
      outcomes,
      skipped: hooks.skipped,
      keptFolder: (rootState) => join(rootState.kept, id),
    });
    markAgain(run, plans);
    session.signal.throwIfAborted();
    hooks.assertHeld();
    for (const { state } of changing) state.rootState.showRecords();
    switchRoots(roots);
    for (const { engine, root } of run.target.packages.length > 0 ? run.target.engines : [])
      for (const folder of session.engines.named(engine).placing.folders ?? [])
        ifAllowed(() => makeFolder(join(root, folder)));
    const claimed = plans
      .filter((plan) => changesRoot(plan) || plan.receipts.length > 0)
      .map(({ state }) => state.rootState);
    if (!run.target.isAside) recordState(session, stateWithout(run.target, hooks.skipped), command, claimed);
    if (!run.target.isAside) announce(run, plans);
    return result;
  } finally {
    hooks.assertHeld();
    for (const { state, steps } of changing.filter((plan) => !plan.state.rootState.isSwitching())) {
      await sweep(session, state.rootState);
      // The sweep also keeps what no plan saw: a file that came later, or one whose name is not UTF-8.
      const kept = join(state.rootState.kept, id);
      if (hasUserFiles(kept) && !steps.some((step) => step.displaced || outcomes.get(step)?.kept.length))
        session.emit({ type: 'warning', message: `some files that you added were moved to ${kept}` });
    }
  }
}

/** Makes the machine match, and gives what `describe` makes of the plan that was carried out. */
export async function converge<T>(
  session: Session,
  target: Target,
  how: ConvergeOptions,
  describe: (staged: Staged) => T,
): Promise<T> {
  try {
    return await convergeOnce(session, target, how, describe);
  } catch (error) {
    if (!hasCode(error, 'busy')) throw error;
    // Of ranks that start together, the first may have done the work and begun its job meanwhile.
    const observer = new Observer(session, target, { deep: false, mayAsk: false });
    if (how.policy.deep || makePlan(target, await observer.observe(), how.policy).some(needsWork)) throw error;
    return convergeOnce(session, target, how, describe);
  }
}

async function convergeOnce<T>(
  session: Session,
  target: Target,
  how: ConvergeOptions,
  describe: (staged: Staged) => T,
): Promise<T> {
  const { policy } = how;
  const observer = new Observer(session, target, { deep: policy.deep, mayAsk: true });
  const run: Run = { session, target, observer, policy };
  let skipped = new Set<Step>();
  let digest = '';
  const look = async (): Promise<RootPlan[]> => {
    const states = await observer.observe();
    const whole = makePlan(target, states, policy);
    await settleRestart(session, observer.hasher, states);
    if (how.approved !== undefined) digest = machineDigest(whole);
    skipped = stepsToSkip(target, whole, how.skip ?? []);
    return whole.map((plan) => planWithout(plan, skipped));
  };
  const assertMayGoOn = (seen: readonly RootPlan[]): void => {
    assertNoConflict(seen);
    if (how.approved !== undefined && digest !== how.approved)
      throw planOutdated('this machine has changed since the plan was made');
  };
  const claims = (some: readonly RootPlan[]): ClaimRequest[] =>
    some.flatMap(({ state }) => state.rootState.claimRequests(`worldlock ${how.command} of ${target.owner.name}`));

  let plans = await look();
  if (plans.some(needsWork)) await session.store.enter();
  const unsettled = plans.filter(
    ({ state, conflict }) => state.interrupted || state.untidy || (conflict && state.receipts.length > 0),
  );
  if (unsettled.length > 0) {
    // What looked wrong may have been another run at work, so it is judged again under the claim.
    plans = await withClaims(session, claims(unsettled), async () => {
      for (const { state } of unsettled) await recover(session, state.rootState);
      return look();
    });
  }
  assertMayGoOn(plans);
  if (!plans.some(needsWork)) {
    markAgain(run, plans);
    for (const { state } of plans) await showRecords(session, state.rootState);
    if (skipped.size === 0 && !target.isAside) recordState(session, target, how.command, []);
    return describe({
      run,
      plans,
      costs: new Map(),
      outcomes: new Map(),
      skipped,
      keptFolder: (rootState) => rootState.kept,
    });
  }

  await session.store.enter();
  const steps = plans.flatMap((plan) => plan.steps);
  assertOneFilesystem(run, steps);
  const costs = await costsOf(run, steps);
  await fetchAll(run, [...costs.values()]);
  const claimed = plans.filter((plan) => needsWork(plan) || plan.receipts.length > 0);
  const fresh = claimed.filter(({ state }) => !state.rootState.exists());
  try {
    const done = await withClaims(session, claims(claimed), async (assertHeld) => {
      for (const { state } of claimed) await recover(session, state.rootState);
      // A download can take hours, and the plan must hold for the disk as it is now.
      const final = await look();
      assertMayGoOn(final);
      const isClaimed = (plan: RootPlan): boolean =>
        claimed.some(({ state }) => state.rootState === plan.state.rootState);
      if (!final.filter(changesRoot).every(isClaimed)) return undefined;
      return { result: await carryOut(run, final, costs, how.command, { skipped, describe, assertHeld }) };
    });
    for (const { layout } of observer.roots) if (layout.isLoose) removeEmptyFolders(layout.inside);
    return done ? done.result : await converge(session, target, how, describe);
  } catch (error) {
    for (const { state } of fresh) removeEmptyFolders(state.rootState.folder);
    if (policy.deep || !hasCode(error, 'store-damaged')) throw error;
    session.emit({ type: 'warning', message: `${messageOf(error)}; checking every file` });
    return converge(session, target, { ...how, policy: { ...policy, deep: true } }, describe);
  }
}
