import { defined } from '../../collections/order.js';
import type { EnvResult } from '../../model/results.js';
import { policyOf } from '../../reconcile/plan/plan.js';
import { matchedStatus, type StatusOptions, statusOf } from '../machine/status.js';
import { operate } from '../operation.js';
import { lockOf, openProject, targetFor, useAt } from '../project.js';
import { outOfSync, variablesFor } from './job-state.js';

/** Options of `env`. */
export interface EnvOptions extends StatusOptions {
  /** The entry that gets a variable which several need. */
  readonly engine?: string;
}

/**
 * The variables that `run` would give a job. No lease is taken. On a machine that does not match the lock it warns, and
 * gives a fingerprint only if the machine is in the state that was last applied.
 */
export function env(options: EnvOptions = {}): Promise<EnvResult> {
  return operate(options, async (session) => {
    await useAt(session, options, 'as the job');
    const project = await openProject(session);
    const target = await targetFor(session, project, lockOf(session, project));
    const status = await statusOf(session, target, project.state, policyOf(options));
    if (!status.inSync && project.state === 'current')
      session.emit({ type: 'warning', message: `${outOfSync(status).message}; run \`worldlock apply\`` });
    const matched = await matchedStatus(session, target, status, policyOf(options));
    return defined(variablesFor(session, target, matched, options.engine)) as EnvResult;
  });
}
