/** Which entry of the environment file a package is listed in, or goes to. */

import { isRuntime } from '../../engines/engine.js';
import { withoutValue, withValue, writtenAt } from '../../environment/edit-yaml.js';
import type { EngineRequest } from '../../environment/environment.js';
import { originKeys } from '../../environment/schema.js';
import { WorldlockError } from '../../model/errors.js';
import { spelledName } from '../../model/names.js';
import { ANY } from '../../model/range.js';
import { listOf, quote } from '../../model/words.js';
import type { Operation } from '../operation.js';
import type { Addition } from './addition.js';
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

/** Gives a package's entry a range and some keys, and makes the entry if need be. */
export function setEntry(draft: Draft, { label, name, range, keys }: Addition): void {
  const { session } = draft;
  const at = entryPath(draft, label, name);
  draft.change((text) => {
    const all = { ...(range !== undefined && { version: range }), ...keys };
    if (writtenAt(text, at) !== 'mapping') {
      const before =
        writtenAt(text, at) === 'text'
          ? draft.environment.engines.find((one) => one.label === label)?.packages.find((one) => one.name === name)
              ?.range
          : undefined;
      const version = range ?? before ?? ANY;
      return withValue(
        text,
        at,
        Object.keys(keys).length === 0 ? version : { ...(version !== ANY && { version }), ...keys },
      );
    }
    const origins = originKeys(session);
    const set = Object.entries(all).reduce((edited, [key, value]) => withValue(edited, [...at, key], value), text);
    const own = [...origins.keys()].find((key) => key in keys);
    const isSameKind = writtenAt(text, [...at, own ?? '']) !== 'nothing';
    const replaced =
      own === undefined
        ? []
        : [...origins].flat(2).filter((key) => !(key in keys) && !(isSameKind && origins.get(own)?.includes(key)));
    for (const key of isSameKind ? (origins.get(own ?? '') ?? []) : [])
      if (!(key in keys) && writtenAt(text, [...at, key]) === 'text')
        session.emit({ type: 'note', message: `${name} keeps the \`${key}\` that its entry had` });
    return replaced.reduce((edited, key) => withoutValue(edited, [...at, key]), set);
  });
}
