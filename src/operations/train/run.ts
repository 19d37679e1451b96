import { type ChildProcess, type StdioOptions, spawn } from 'node:child_process';
import fs from 'node:fs';
import { constants } from 'node:os';
import { both } from '../../collections/tasks.js';
import type { Claim } from '../../disk/claims.js';
import { warnOfOtherClients } from '../../jobs/client-version.js';
import { guardLease, takeLease } from '../../jobs/lease.js';
import { hasCode, messageOf, WorldlockError } from '../../model/errors.js';
import type { Host } from '../../model/host.js';
import type { RunResult } from '../../model/results.js';
import { quote } from '../../model/words.js';
import { policyOf } from '../../reconcile/plan/plan.js';
import { rootsInScope } from '../../reconcile/state/scope.js';
import type { Session } from '../../session/session.js';
import { type StatusOptions, statusOf } from '../machine/status.js';
import { operate } from '../operation.js';
import { entriesNamed, lockNotCurrent, lockOf, openProject, targetFor } from '../project.js';
import { matchedStatus, outOfSync, variablesFor } from './job-state.js';

/** Options of `run`. */
export interface RunOptions extends StatusOptions {
  /** The program and its arguments. No shell is involved. */
  readonly command: readonly string[];
  /** The entry that gets a variable which several need. */
  readonly engine?: string;
  /** Runs on a machine that does not match the lock, as after a rollback. */
  readonly allowDrift?: boolean;
  /** Receives the job's process, and with it the duty to pass signals on. Otherwise `signal` ends the job. */
  readonly onStart?: (job: ChildProcess) => void;
}

/** The standard three, and the one over which an MPI program reaches its launcher. Node would close that. */
function descriptorsFor({ variables }: Host): StdioOptions {
  const launcher = /^\d{1,4}$/.test(variables.PMI_FD ?? '') ? Number(variables.PMI_FD) : 0;
  const count = fs.existsSync(`/dev/fd/${launcher}`) ? Math.max(3, launcher + 1) : 3;
  return Array.from({ length: count }, (_, number) => (number < 3 || number === launcher ? number : 'ignore'));
}

function runJob(
  { host, signal }: Session,
  options: RunOptions,
  variables: Host['variables'],
  lease: readonly Claim[],
): Promise<Pick<RunResult, 'exitCode' | 'signal'>> {
  const [program = '', ...args] = options.command;
  signal.throwIfAborted();
  return new Promise((done, fail) => {
    const job = spawn(program, args, {
      cwd: host.cwd,
      env: { ...host.variables, ...variables },
      stdio: descriptorsFor(host),
    });
    job.on('error', (cause) => {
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
    if (options.onStart) options.onStart(job);
    else signal.addEventListener('abort', () => job.kill());
    try {
      for (const one of lease) if (job.pid !== undefined) one.share(job.pid);
    } catch {
      // The lease still holds for as long as this process lives.
    }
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
