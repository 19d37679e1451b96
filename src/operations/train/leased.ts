/** What every job starts with, be it a command under `run` or a Python process: a lease, a check and its variables. */

import { both } from '../../collections/tasks.js';
import type { Claim } from '../../disk/claims/claims.js';
import { warnOfOtherClients } from '../../jobs/client-version.js';
import { guardLease, takeLease } from '../../jobs/lease.js';
import type { Host } from '../../model/host.js';
import type { StatusResult } from '../../model/results.js';
import { listOf } from '../../model/words.js';
import { policyOf } from '../../reconcile/plan/plan.js';
import { rootsInScope } from '../../reconcile/state/scope.js';
import { matchedStatus, type StatusOptions, statusOf } from '../machine/status.js';
import type { Operation } from '../operation.js';
import { entriesNamed, lockNotCurrent, lockOf, openProject, targetFor, useAt } from '../project.js';
import { outOfSync, variablesFor } from './job-state.js';

/** What a job is, and how strictly its machine is checked. */
export interface JobOptions extends StatusOptions {
  /** The program and its arguments. No shell is involved. */
  readonly command: readonly string[];
  /** The entry that gets a variable which several need. */
  readonly engine?: string;
  /** Runs on a machine that does not match the lock, as after a rollback. */
  readonly allowDrift?: boolean;
  /** A file in which to record the run, so that `at` can have its worlds again. */
  readonly record?: string;
}

/** @internal What a job has once it may start. */
export interface Leased {
  readonly lease: readonly Claim[];
  readonly variables: Host['variables'];
  readonly status: StatusResult;
  /** Adds to the record, if there is one, how the job has ended. */
  ended(exitCode: number): void;
}

function warnOfCustomisations({ emit, past }: Operation, { packages, customisation }: StatusResult): void {
  const names = packages.flatMap(({ name, title, customised }) => customised.map((path) => `${title ?? name}/${path}`));
  if (past?.record && past.record.customisation !== (customisation ?? null))
    emit({ type: 'warning', message: 'the customisations are not those of the recorded run' });
  if (names.length > 0)
    emit({
      type: 'warning',
      message: `this job runs with customisations, which the fingerprint does not cover: ${listOf(names, 'and', 8)}${past ? '' : '; see `worldlock diff` and `worldlock save`'}`,
    });
}

/** @internal Does a job's work on a machine that matches the lock. The fingerprint is null unless that held to the end. */
export async function underLease<T>(
  session: Operation,
  options: JobOptions,
  work: (leased: Leased) => Promise<T>,
): Promise<{ result: T; fingerprint: string | null }> {
  await useAt(session, options, 'aside');
  const { past } = session;
  const project = await openProject(session);
  if (project.state !== 'current' && !options.allowDrift) throw lockNotCurrent(session, project);
  const target = await targetFor(session, project, lockOf(session, project));
  if (past) {
    const [{ furnish }, { whenGone }] = await Promise.all([
      import('../../past/furnish.js'),
      import('../past/travel.js'),
    ]);
    await furnish(session, past, target, options.allowDrift === true).catch(whenGone(past));
  }
  // The run that was recorded may have had edited files of its own.
  const recorded = (past?.record?.customised ?? []).flatMap((one) =>
    one.kind === 'drift' ? `${one.package}/${one.path}` : [],
  );
  const allowDrift = options.allowDrift || recorded.length > 0;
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
    if (!status.inSync && !allowDrift) throw outOfSync(status);
    if (recorded.length > 0)
      session.emit({ type: 'note', message: `with the record's edits of ${listOf(recorded, 'and', 8)}` });
    else if (!status.inSync && project.state === 'current')
      session.emit({ type: 'warning', message: outOfSync(status).message });
    const matched = await matchedStatus(session, target, status, policyOf(options));
    const variables = variablesFor(session, target, matched, options.engine);
    warnOfCustomisations(session, matched);
    const ended =
      options.record === undefined
        ? () => {}
        : await (await import('../past/record.js')).startRecord(session, project, target, matched, options);
    const result = await work({ lease, status: matched, variables, ended });
    return { result, fingerprint: endGuard() && matched.inSync ? matched.fingerprint : null };
  } finally {
    endGuard();
    for (const one of lease) one.release();
  }
}
