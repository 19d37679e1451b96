/** What a job is told about this machine. `run` and `env` share it. */

import { engineVariables } from '../../jobs/variables.js';
import { WorldlockError } from '../../model/errors.js';
import type { StatusResult } from '../../model/results.js';
import { listOf } from '../../model/words.js';
import { briefDrift, driftWords } from '../../reconcile/describe/brief.js';
import type { Target } from '../../reconcile/state/target.js';
import type { Operation } from '../operation.js';
import { entriesNamed } from '../project.js';

/** The variables of a job. One that must not be inherited is undefined. */
export function variablesFor(
  session: Operation,
  target: Target,
  status: StatusResult,
  entry: string | undefined,
): Record<string, string | undefined> {
  const { variables, undecided } = engineVariables(session, target, entriesNamed(target.engines, entry));
  for (const [name, labels] of undecided) {
    throw new WorldlockError('usage', `${listOf(labels)} each need ${name} for another folder`, {
      hint: `choose with --engine ${listOf(labels, 'or')}`,
    });
  }
  return {
    ...variables,
    WORLDLOCK_FINGERPRINT: status.inSync ? status.fingerprint : undefined,
    WORLDLOCK_CUSTOMISATION: status.customisation,
    WORLDLOCK_AT: session.place === undefined ? undefined : session.past?.pointer,
  };
}

/** The error for a machine that does not match its lock. */
export function outOfSync({ environment, packages, interrupted }: StatusResult): WorldlockError {
  const wrong = briefDrift(packages).map(driftWords);
  const why = interrupted ? 'an earlier run was interrupted' : listOf(wrong, 'and', 4);
  return new WorldlockError('out-of-sync', `this machine does not match ${environment}: ${why}`, {
    hint: 'run `worldlock apply`, or add --allow-drift',
  });
}
