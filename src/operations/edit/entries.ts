/** Which entry of the environment file a package is listed in, or goes to. */

import { isRuntime } from '../../engines/engine.js';
import type { EngineRequest } from '../../environment/environment.js';
import { WorldlockError } from '../../model/errors.js';
import { listOf, quote } from '../../model/words.js';
import type { Operation } from '../operation.js';
import type { Draft } from './draft.js';

/** The names that an entry lists. */
export function listedIn({ packages, provided, engine }: EngineRequest): string[] {
  return [...packages, ...provided].map(({ name }) => name).filter((name) => !isRuntime(engine, name));
}

/** The label of the entry that a package goes to. An engine that the file lacks gets an entry. */
export function labelFor(
  session: Operation,
  draft: Draft,
  named: string | undefined,
  name: string | undefined,
): string {
  const { engines } = draft.environment;
  const holders = engines.filter((one) => name !== undefined && listedIn(one).includes(name));
  const labelled = engines.filter(({ label }) => label === named);
  const ofEngine = (): EngineRequest[] => engines.filter(({ engine }) => engine === session.engines.typed(named ?? ''));
  const [only, ...others] =
    named === undefined ? (holders.length > 0 ? holders : engines) : labelled.length > 0 ? labelled : ofEngine();
  if (only && others.length === 0) return only.label;
  if (!only && named !== undefined) return session.engines.typed(named).name;
  const labels = only ? [only, ...others].map(({ label }) => label) : session.engines.names;
  throw new WorldlockError('usage', `say which engine ${quote(name ?? 'that package')} is for`, {
    hint: `add --engine ${listOf(labels, 'or')}`,
  });
}
