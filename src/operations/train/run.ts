import { type ChildProcess, spawn } from 'node:child_process';
import { constants } from 'node:os';
import { both } from '../../collections/tasks.js';
import type { Claim } from '../../disk/claims/claims.js';
import { warnOfOtherClients } from '../../jobs/client-version.js';
import { stdioFor } from '../../jobs/descriptors.js';
import { guardLease, takeLease } from '../../jobs/lease.js';
import { launchOf } from '../../jobs/windows.js';
import { hasCode, messageOf, toWorldlockError, WorldlockError } from '../../model/errors.js';
import type { Host } from '../../model/host.js';
import type { RunResult } from '../../model/results.js';
import { quote } from '../../model/words.js';
import { policyOf } from '../../reconcile/plan/plan.js';
import { rootsInScope } from '../../reconcile/state/scope.js';
import type { Session } from '../../session/session.js';
import { matchedStatus, type StatusOptions, statusOf } from '../machine/status.js';
import { operate } from '../operation.js';
import { entriesNamed, lockNotCurrent, lockOf, openProject, targetFor } from '../project.js';
import { outOfSync, variablesFor } from './job-state.js';

/** Options of `run`. */
export interface RunOptions extends StatusOptions {
  /** The program and its arguments. No shell is involved. */
  readonly command: readonly string[];
  /** The entry that gets a variable which several need. */
  readonly engine?: string;
  /** Runs on a machine that does not match the lock, as after a rollback. */
  readonly allowDrift?: boolean;
  /** Receives the job's process and its lease's files, and with them the duty to pass signals on. Otherwise `signal` ends the job. */
  readonly onStart?: (job: ChildProcess, leaseFiles: readonly string[]) => void;
  /** Open files that the job inherits, beyond the standard three. */
  readonly descriptors?: readonly number[];
}

function runJob(
  { host, signal }: Session,
  options: RunOptions,
  variables: Host['variables'],
  lease: readonly Claim[],
): Promise<Pick<RunResult, 'exitCode' | 'signal'>> {
  const { program, args, isForShell } = launchOf(host, options.command);
  signal.throwIfAborted();
  return new Promise((done, fail) => {
    const job = spawn(program, args, {
      cwd: host.cwd,
      env: { ...host.variables, ...variables },
      stdio: stdioFor(host, options.descriptors ?? []),
      windowsVerbatimArguments: isForShell,
    });
    job.on('error', (cause) => {
      const limited = toWorldlockError(cause);
      if (limited.code === 'limit-exceeded') return fail(limited);
      const why = hasCode(cause, 'ENOENT')
        ? 'there is no such program'
        : hasCode(cause, 'EACCES')
          ? 'it is not an executable file'
          : messageOf(cause);
      fail(
        new WorldlockError('command-failed', `cannot start ${quote(program)}: ${why}`, {
          hint: 'check its name and PATH; for a shell command, run `sh -c`',
          cause,
        }),
      );
    });
    job.on('exit', (code, ended) =>
      done({ exitCode: code ?? 128 + (ended ? constants.signals[ended] : 0), signal: ended }),
    );
    if (options.onStart)
      options.onStart(
        job,
        lease.flatMap(({ paths }) => paths),
      );
    else signal.addEventListener('abort', () => job.kill());
    for (const one of lease) if (job.pid !== undefined) one.share(job.pid);
  });
}

/** Runs a job on a machine that matches the lock, with the engines' variables set, while nothing may change under it. */
export function run(options: RunOptions): Promise<RunResult> {
  return operate(options, async (session) => {
    const [program] = options.command;
    if (!program)
      throw new WorldlockError('usage', 'name the command to run', {
        hint: 'for example: worldlock run -- python train.py',
      });
    const project = await openProject(session);
    if (project.state !== 'current' && !options.allowDrift) throw lockNotCurrent(session, project);
    const target = await targetFor(session, project, lockOf(session, project));
    const lease = await takeLease(
      session,
      rootsInScope(session, target).filter((rootState) => rootState.exists()),
      options.command,
    );
    const endGuard = guardLease(session, lease);
    try {
      const chosen = entriesNamed(target.engines, options.engine);
      const [status] = await both(
        statusOf(session, target, project.state, policyOf(options)),
        warnOfOtherClients(session, chosen, program),
      );
      if (!status.inSync && !options.allowDrift) throw outOfSync(status);
      if (!status.inSync && project.state === 'current')
        session.emit({ type: 'warning', message: outOfSync(status).message });
      const matched = await matchedStatus(session, target, status, policyOf(options));
      const ended = await runJob(session, options, variablesFor(session, target, matched, options.engine), lease);
      return { ...ended, fingerprint: endGuard() && matched.inSync ? matched.fingerprint : null };
    } finally {
      endGuard();
      for (const one of lease) one.release();
    }
  });
}
