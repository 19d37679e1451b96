/** What every job starts with, be it a command under `run` or a Python process: a lease, a check and its variables. */

import { both } from '../../collections/tasks.js';
import type { Claim } from '../../disk/claims/claims.js';
import { warnOfOtherClients } from '../../jobs/client-version.js';
import { guardLease, takeLease } from '../../jobs/lease.js';
import type { Host } from '../../model/host.js';
import type { StatusResult } from '../../model/results.js';
import { policyOf } from '../../reconcile/plan/plan.js';
import { rootsInScope } from '../../reconcile/state/scope.js';
import { matchedStatus, type StatusOptions, statusOf } from '../machine/status.js';
import type { Operation } from '../operation.js';
import { entriesNamed, lockNotCurrent, lockOf, openProject, targetFor } from '../project.js';
import { outOfSync, variablesFor } from './job-state.js';

/** What a job is, and how strictly its machine is checked. */
export interface JobOptions extends StatusOptions {
  /** The program and its arguments. No shell is involved. */
  readonly command: readonly string[];
  /** The entry that gets a variable which several need. */
  readonly engine?: string;
  /** Runs on a machine that does not match the lock, as after a rollback. */
  readonly allowDrift?: boolean;
}

/** @internal What a job has once it may start. */
export interface Leased {
  readonly lease: readonly Claim[];
  readonly variables: Host['variables'];
  readonly status: StatusResult;
}

/** @internal Does a job's work on a machine that matches the lock. The fingerprint is null unless that held to the end. */
export async function underLease<T>(
  session: Operation,
  options: JobOptions,
  work: (leased: Leased) => Promise<T>,
): Promise<{ result: T; fingerprint: string | null }> {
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
      warnOfOtherClients(session, chosen, options.command[0] ?? ''),
    );
    if (!status.inSync && !options.allowDrift) throw outOfSync(status);
    if (!status.inSync && project.state === 'current')
      session.emit({ type: 'warning', message: outOfSync(status).message });
    const matched = await matchedStatus(session, target, status, policyOf(options));
    const result = await work({
      lease,
      status: matched,
      variables: variablesFor(session, target, matched, options.engine),
    });
    return { result, fingerprint: endGuard() && matched.inSync ? matched.fingerprint : null };
  } finally {
    endGuard();
    for (const one of lease) one.release();
  }
}
