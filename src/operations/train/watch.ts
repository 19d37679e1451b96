import { basename, dirname, join, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { withClaims } from '../../disk/claims/claims.js';
import { inspect, writeAtomically } from '../../disk/files.js';
import { realPath, repositoryOf } from '../../disk/places.js';
import { findEnvironmentFile } from '../../environment/find.js';
import { readEnvironment } from '../../environment/read.js';
import { hasConflictMarkers } from '../../formats/yaml.js';
import { parseLock, readLockText } from '../../lock/read.js';
import { toWorldlockError, WorldlockError } from '../../model/errors.js';
import { shownPath, userPath } from '../../model/location.js';
import type { WatchRound } from '../../model/results.js';
import { briefChanges, briefDrift } from '../../reconcile/describe/brief.js';
import { policyOf } from '../../reconcile/plan/plan.js';
import { Branch } from '../../watch/branch.js';
import { inputsOf } from '../../watch/inputs.js';
import type { Totals } from '../../watch/metrics.js';
import { metricsText } from '../../watch/metrics.js';
import { applyIn, applyRequestOf } from '../machine/apply.js';
import { statusIn } from '../machine/status.js';
import { type Operation, operate } from '../operation.js';
import type { CommonOptions } from '../options.js';
import { lockNotCurrent, openProject } from '../project.js';

/** Options of `watch`. */
export interface WatchOptions extends CommonOptions {
  /** Default: the one that this clone is on. */
  readonly branch?: string;
  /** A remote's name or address. Default: `origin`, else this clone itself. */
  readonly remote?: string;
  /** Seconds between rounds. Default: 60. */
  readonly interval?: number;
  /** Changes nothing, and only reports drift. */
  readonly reportOnly?: boolean;
  /** Counts customisations as drift. */
  readonly strict?: boolean;
  /** Replaces packages that another environment holds at another version. */
  readonly takeOver?: boolean;
  /** A file for Prometheus, which is replaced after each round. */
  readonly metrics?: string;
  /** Ends after one round. */
  readonly once?: boolean;
  readonly onRound?: (round: WatchRound) => void;
}

const JITTER = 0.2;
const LONGEST_BACKOFF_S = 900;
const FETCH_TIMEOUT_MS = 600_000;

/** @internal The seconds before the next round: doubled for each failure, and spread so that many machines do not ask at once. */
export function pauseAfter(interval: number, failures: number, random: number): number {
  return Math.min(interval * 2 ** failures, Math.max(interval, LONGEST_BACKOFF_S)) * (1 + JITTER * (2 * random - 1));
}

interface WatchContext {
  readonly options: WatchOptions;
  readonly branch: Branch;
  readonly clone: string;
  /** The environment file, from the top of the repository. */
  readonly file: string;
}

type Reached = Pick<WatchRound, 'environment' | 'appliedCommit' | 'fingerprint' | 'changes' | 'packages'>;

async function reconcile({ options, branch, clone, file }: WatchContext, commit: string): Promise<Reached> {
  const at = await branch.checkOut(commit);
  const given = { ...options, cwd: at, env: join(at, file), locked: true };
  const work = async (session: Operation): Promise<Reached> => {
    if (!inspect(given.env))
      throw new WorldlockError('environment-not-found', `commit ${commit.slice(0, 8)} has no ${file}`, {
        hint: 'commit it, and push it to that branch',
      });
    await branch.complete(session, commit, () => {
      const environment = readEnvironment(session, given.env);
      const text = readLockText(session.host, environment.lockFile);
      const isReadable = text !== undefined && !hasConflictMarkers(text);
      return inputsOf(
        environment,
        isReadable ? parseLock(session.engines, text, shownPath(session.host, environment.lockFile))?.lock : undefined,
      );
    });
    if (!options.reportOnly) {
      const { environment, fingerprint, changes } = await applyIn(session, applyRequestOf('watch', given));
      branch.good = commit;
      return {
        environment,
        appliedCommit: commit,
        fingerprint,
        changes: briefChanges(changes),
        packages: [],
      };
    }
    const project = await openProject(session);
    if (project.state !== 'current') throw lockNotCurrent(session, project);
    const { environment, inSync, fingerprint, packages } = await statusIn(session, policyOf(given));
    return {
      environment,
      appliedCommit: inSync ? commit : null,
      fingerprint: inSync ? fingerprint : null,
      changes: [],
      packages: briefDrift(packages),
    };
  };
  return operate(given, work, { at, standsFor: clone });
}

async function oneRound(context: WatchContext, earlierFailures: number): Promise<WatchRound> {
  const { branch, options } = context;
  const started = performance.now();
  const { good } = branch;
  let commit: string | null = null;
  let error: WatchRound['error'] = null;
  let reached: Reached | undefined;
  try {
    commit = await branch.fetch(FETCH_TIMEOUT_MS);
    reached = await reconcile(context, commit);
  } catch (cause) {
    const { code, message, hint } = toWorldlockError(cause);
    error = { code, message, hint };
    // Whatever is wrong with the branch, drift is still healed, to the last commit that worked.
    if (good !== undefined && good !== commit && !options.signal?.aborted)
      reached = await reconcile(context, good).catch(() => undefined);
  }
  const { environment = null, appliedCommit = null, fingerprint = null, changes = [], packages = [] } = reached ?? {};
  let event: WatchRound['event'] = changes.length === 0 ? 'in-sync' : commit === good ? 'healed' : 'applied';
  if (error || appliedCommit === null) event = error ? 'failed' : 'drift';
  const seconds = Math.round(performance.now() - started) / 1000;
  return {
    time: new Date().toISOString(),
    event,
    environment,
    commit,
    appliedCommit,
    fingerprint,
    changes,
    packages,
    error,
    failures: error ? earlierFailures + 1 : 0,
    seconds,
  };
}

/** Follows a git branch, applies its lock and heals drift, until `signal` stops it. Gives the last whole round. */
export function watch(given: WatchOptions = {}): Promise<WatchRound | undefined> {
  return operate(given, async (session) => {
    const { host, signal } = session;
    const { interval = 60 } = given;
    if (!(interval > 0 && interval <= 1_000_000))
      throw new WorldlockError('usage', 'the interval must be a number of seconds above 0', {
        hint: 'the default is 60',
      });
    const path = realPath(findEnvironmentFile(host, session.env));
    const clone = repositoryOf(dirname(path));
    if (clone === undefined)
      throw new WorldlockError('usage', `${shownPath(host, path)} is not in a git repository`, {
        hint: 'run `worldlock watch` in a clone',
      });
    // Each round runs in its commit's folder, so paths are settled here.
    const options = {
      ...given,
      signal,
      prompt: false,
      home: session.home,
      prefix: session.prefix,
      mirrors: session.mirrors.map(({ target }) => target),
    };
    const file = relative(clone, path);
    const key = [file, options.prefix, options.reportOnly].join(' ');
    const branch = await Branch.open(session, { clone, remote: given.remote, branch: given.branch, key });
    const alone = {
      folder: join(branch.folder, 'claims'),
      mode: 'exclusive',
      what: `watching ${branch.name}`,
      purpose: 'worldlock watch',
      isJob: true,
    } as const;
    return withClaims(session, [alone], async () => {
      let last: WatchRound | undefined;
      let totals: Totals = { changes: 0, lastSuccess: undefined };
      let name = basename(file).replace(/\.ya?ml$/i, '');
      while (!signal.aborted) {
        const round = await oneRound({ options, branch, clone, file }, last?.failures ?? 0);
        if (signal.aborted && round.error) break;
        last = round;
        name = round.environment ?? name;
        totals = {
          changes: totals.changes + round.changes.length,
          lastSuccess: round.error ? totals.lastSuccess : round.time,
        };
        try {
          if (given.metrics) writeAtomically(userPath(host, given.metrics), metricsText(name, round, totals), false);
        } catch (error) {
          session.emit({
            type: 'warning',
            message: `the metrics were not written: ${toWorldlockError(error).message}`,
          });
        }
        given.onRound?.(round);
        if (given.once) break;
        await sleep(1000 * pauseAfter(interval, round.failures, Math.random()), undefined, { signal }).catch(() => {});
      }
      return last;
    });
  });
}
