import { defined } from '../../collections/order.js';
import { realPath } from '../../disk/places.js';
import { findEnvironmentFile } from '../../environment/find.js';
import { type Identity, identityOf } from '../../environment/identity.js';
import { readEnvironment } from '../../environment/read.js';
import { WorldlockError } from '../../model/errors.js';
import type { ApplyResult, HistoryResult, LockState } from '../../model/results.js';
import { wholeNumber } from '../../model/settings.js';
import { count } from '../../model/words.js';
import { converge } from '../../reconcile/apply/converge.js';
import { describeApplied } from '../../reconcile/describe/plan.js';
import { Observer } from '../../reconcile/observe/observe.js';
import { policyOf } from '../../reconcile/plan/plan.js';
import { allHistories, machineName } from '../../reconcile/state/history.js';
import type { State, Target, Wanted } from '../../reconcile/state/target.js';
import { siteOf, slotOf } from '../../reconcile/state/target.js';
import { timelineOf } from '../../reconcile/state/timeline.js';
import { type Operation, operate } from '../operation.js';
import type { CommonOptions } from '../options.js';
import { openProject } from '../project.js';

/** Options of `rollback`. */
export interface RollbackOptions extends CommonOptions {
  /** How many states to go back, as `history` numbers them. Default: 1. */
  readonly steps?: number;
}

/** @internal The environment that the options name. A broken file is a good reason to roll back, so then the history says whose file it is. */
export function ownerOf(session: Operation): Identity {
  const file = findEnvironmentFile(session.host, session.env);
  try {
    return identityOf(readEnvironment(session, file).name, file);
  } catch (error) {
    const latest = allHistories(session).flatMap(({ isLocal, entries }) => (isLocal ? entries.slice(0, 1) : []));
    const known = latest
      .sort((a, b) => Date.parse(b.time) - Date.parse(a.time))
      .find(({ owner }) => owner.file === realPath(file));
    if (!known || !(error instanceof WorldlockError)) throw error;
    return identityOf(known.owner.name, file);
  }
}

function readHistory(session: Operation): { owner: Identity; entries: ReturnType<typeof timelineOf> } {
  const owner = ownerOf(session);
  return { owner, entries: timelineOf(session, { owner, prefix: session.prefix, engines: sitesNow(session) }) };
}

/** @internal The roots that the environment has now. With a broken file or an unset variable, this machine's own history must do. */
export function sitesNow(session: Operation): ReturnType<typeof siteOf>[] {
  try {
    const environment = readEnvironment(session, findEnvironmentFile(session.host, session.env));
    return environment.engines.map((entry) => siteOf(session.host, environment, session.prefix, entry));
  } catch (error) {
    if (error instanceof WorldlockError) return [];
    throw error;
  }
}

function pastTarget(state: State, owner: Identity): Target {
  return { ...state, owner, fetchRequests: new Map(), asked: new Set(), provided: [], isPast: true };
}

/** The packages of a state that are installed as it has them. */
async function intactPackages(session: Operation, target: Target): Promise<Wanted[]> {
  const roots = await new Observer(session, target, { deep: false, mayAsk: false }).observe();
  return target.packages.filter((wanted) => {
    const folder = roots.find(({ root }) => root === wanted.root)?.folders.get(slotOf(wanted));
    return (
      folder && 'survey' in folder && folder.survey.tree.digest === wanted.tree && folder.survey.drift.length === 0
    );
  });
}

/** The states that this machine has been in for an environment, newest first. */
export function history(options: CommonOptions = {}): Promise<HistoryResult> {
  return operate(options, async (session) => {
    const { owner, entries } = readHistory(session);
    const latest = entries[0]?.steps === 0 ? entries[0].packages : [];
    const inPlace = entries[0] && latest.length > 0 ? await intactPackages(session, pastTarget(entries[0], owner)) : [];
    const missing = new Set<string>();
    for (const digest of new Set(entries.flatMap((entry) => entry.packages.map(({ tree }) => tree)))) {
      if (!inPlace.some(({ tree }) => tree === digest) && !(await session.store.wholeTree(digest))) missing.add(digest);
    }
    const states = entries.map(({ time, command, platform, fingerprint, packages, steps }) => ({
      steps,
      time,
      command,
      platform,
      fingerprint,
      installed: steps === 0 && inPlace.length === latest.length,
      restorable: !packages.some(({ tree }) => missing.has(tree)),
      packages: packages
        .filter(({ copyOf }) => copyOf === undefined)
        .map(({ label, engine, engineVersion, name, version, commit, tree }) => ({
          label,
          engine,
          engineVersion,
          name,
          version,
          ...defined({ commit }),
          tree,
        })),
    }));
    return { environment: owner.name, machine: machineName(session.host), states };
  });
}

/** Returns this machine to an earlier state, from the store alone. The environment file and the lock stay as they are. */
export function rollback(options: RollbackOptions = {}): Promise<ApplyResult> {
  return operate({ ...options, offline: true }, async (session) => {
    const steps = wholeNumber(options.steps, 'the number of states to go back', 1, 1);
    const { owner, entries } = readHistory(session);
    const state = entries.find((entry) => entry.steps === steps);
    if (!state) {
      const most = entries.at(-1)?.steps ?? 0;
      const earlier = most > 0 ? `only ${count(most, 'earlier state')}` : 'no earlier state';
      throw new WorldlockError('no-history', `${owner.name} has ${earlier} on this machine`, {
        hint: 'see `worldlock history`; each --prefix, and each root that a variable chooses, has a history of its own',
      });
    }
    const result = await converge(
      session,
      pastTarget(state, owner),
      { command: 'rollback', policy: policyOf({}) },
      describeApplied,
    ).catch((error: unknown) => {
      if (!(error instanceof WorldlockError) || !error.hint?.includes('--take-over')) throw error;
      throw new WorldlockError(error.code, error.message, {
        hint: 'check out the lock of that state from git, and apply it with --take-over or into a root of its own',
      });
    });
    // A broken file is no obstacle to a rollback.
    const lock = await openProject(session).then(
      ({ state }) => state,
      (): LockState => 'stale',
    );
    return { ...result, lock };
  });
}
