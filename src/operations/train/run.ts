import { type ChildProcess, spawn } from 'node:child_process';
import { constants } from 'node:os';
import type { Claim } from '../../disk/claims/claims.js';
import { stdioFor } from '../../jobs/descriptors.js';
import { launchOf } from '../../jobs/windows.js';
import { hasCode, messageOf, toWorldlockError, WorldlockError } from '../../model/errors.js';
import type { Host } from '../../model/host.js';
import type { RunResult } from '../../model/results.js';
import { quote } from '../../model/words.js';
import type { Session } from '../../session/session.js';
import { operate } from '../operation.js';
import { type JobOptions, underLease } from './leased.js';

/** Options of `run`. */
export interface RunOptions extends JobOptions {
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
    const { result, fingerprint } = await underLease(session, options, async ({ variables, lease, ended }) => {
      const outcome = await runJob(session, options, variables, lease);
      ended(outcome.exitCode);
      return outcome;
    });
    return { ...result, fingerprint };
  });
}
