/** Which entry of the environment file a package is listed in, or goes to. */

import { isRuntime } from '../../engines/engine.js';
import type { EngineRequest } from '../../environment/environment.js';
import { WorldlockError } from '../../model/errors.js';
import { spelledName } from '../../model/names.js';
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

/** Splits `[label/]name`. Where an engine's names have owners, what is before the slash is a label only if there is such a one. */
export function splitLabel(
  session: Operation,
  draft: Draft,
  typed: string,
  engine: string | undefined,
): { named: string | undefined; name: string } {
  const [, first, rest = typed] = /^([^/@]+)\/(.*)$/s.exec(typed) ?? [];
  const { engines } = draft.environment;
  const owning = [
    ...engines.map((one) => ({ ...one, key: one.label })),
    ...session.engines.all.map((one) => ({ engine: one, key: one.name })),
  ].filter((one) => one.engine.resolving.hasOwners);
  const isLabel = engines.some(({ label }) => label === first) || session.engines.find(first ?? '') !== undefined;
  const isOwned =
    engine === undefined
      ? engines.some((one) => one.engine.resolving.hasOwners)
      : owning.some(({ key }) => key === engine);
  const isListed = engines.some((one) => listedIn(one).includes(spelledName(typed)));
  if (first === undefined || (isLabel && !isListed) || !isOwned)
    return { named: first ?? engine, name: spelledName(rest) };
  return { named: engine ?? (isListed ? undefined : owning[0]?.engine.name), name: spelledName(typed) };
}

/** The keys that lead to a package's entry in the file. */
export function entryPath(draft: Draft, label: string, name: string): string[] {
  const entry = draft.environment.engines.find((one) => one.label === label);
  return ['engines', label, 'packages', entry?.packages.find((one) => one.name === name)?.key ?? name];
}
