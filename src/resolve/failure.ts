/** Words the error for an engine entry that has no solution, and finds out what would help. */

import { compareText } from '../collections/order.js';
import { isRuntime } from '../engines/engine.js';
import { errorAt, formatLine, type Place, WorldlockError } from '../model/errors.js';
import { ANY, canonicalRange } from '../model/range.js';
import { closest } from '../model/suggest.js';
import { newestFirst } from '../model/version.js';
import { listOf, quote } from '../model/words.js';
import { type Catalogue, type Demand, explain, type Fact } from '../solver/explain.js';
import { type Attempt, type Chosen, ENGINE, type Scope } from './attempt.js';
import type { Candidate, Candidates, ResolveContext } from './candidates.js';

/** An attempt and how it ended. */
export interface Tried {
  readonly attempt: Attempt;
  readonly outcome: Chosen | { readonly conflict: readonly Fact[] };
}

const MOST_RELAXATIONS = 4;

function catalogueOf({ request }: ResolveContext, candidates: Candidates, attempt: Attempt): Catalogue {
  const some = (versions: Iterable<string>): string => listOf([...new Set(versions)].sort(newestFirst), 'and', 6);
  return {
    title: (name) => (name === ENGINE ? request.engine.name : candidates.title(name)),
    versions: (name) => attempt.versions(name),
    shortage({ name }: Demand): string {
      if (name === ENGINE)
        return attempt.engines.length > 0 ? `the known releases are ${some(attempt.engines)}` : 'no release is known';
      const offered = attempt.offered.get(name) ?? [];
      const [last] = offered.slice(-1);
      if (!last) return `no source has ${name}`;
      const admitted = attempt.versions(name);
      const held = some(offered.map((one) => one.version).filter((version) => !admitted.includes(version)));
      const has = last.source
        ? `${last.source.name} has only ${candidates.title(name)}`
        : `that ${candidates.title(name)} is version`;
      return `${has} ${some(admitted)}${held && `, and prereleases that a range must name: ${held}`}`;
    },
  };
}

const WITHOUT_RUNTIME = 'or set `runtime: false` and install the engine yourself';

async function lookFor(
  { request: { engine } }: ResolveContext,
  candidates: Candidates,
  attempt: Attempt,
  name: string,
): Promise<{ hint: string; doubts: string[] }> {
  const specs = candidates.sourcesFor(name);
  const sources = await Promise.all(specs.map((spec) => candidates.source(spec)));
  const doubts = (): string[] => sources.flatMap((source) => source.doubts()).slice(0, 5);
  if (isRuntime(engine, name)) return { hint: `ask for another version, ${WITHOUT_RUNTIME}`, doubts: doubts() };
  const names: string[] = [];
  for (const spec of specs) {
    if (engine.resolving.isId?.(name) === false)
      names.push(...(await candidates.browse(spec, [], 'linux')).map((one) => one.title ?? one.name));
    else names.push(...(await candidates.namesIn(spec, attempt.allowed)));
  }
  const meant = closest(name, names);
  const onOffer = names.length > 0 ? `the packages on offer are ${listOf([...new Set(names)].sort())}` : undefined;
  const supply = `add a source that has ${name}, or give it a \`url\` or \`path\``;
  const advice = specs.some(({ type }) => type.servesPath && name.includes('/'))
    ? "check the name on that server's pages"
    : engine.resolving.hintForMissing?.(name, candidates.linkedPaths(name));
  if (advice && (!candidates.request(name) || name.includes('/')) && meant === undefined)
    return { hint: name.includes('/') ? advice : `${supply}; ${advice}`, doubts: doubts() };
  return meant === undefined || meant === name
    ? { hint: (candidates.request(name) && onOffer) ?? supply, doubts: doubts() }
    : { hint: `did you mean "${meant}"?`, doubts: [] };
}

async function notFound(
  context: ResolveContext,
  candidates: Candidates,
  attempt: Attempt,
  name: string,
  place: Place,
): Promise<WorldlockError> {
  const { request } = context;
  const { hint, doubts } = await lookFor(context, candidates, attempt, name);
  const sources = listOf(
    candidates.sourcesFor(name).map((spec) => spec.name),
    'or',
  );
  const engine = `${request.engine.name}${request.version.range === ANY ? '' : ` ${request.version.range}`}`;
  const message =
    sources === ''
      ? `there is no source for ${quote(name)}`
      : `there is no package ${quote(name)} for ${engine} in ${sources}`;
  return errorAt('package-not-found', place, [message, ...doubts].join('\n'), hint);
}

/** The error for facts that cannot all hold. `run` makes further attempts, each with one of the user's ranges lifted. */
export async function failureError(
  context: ResolveContext,
  candidates: Candidates,
  attempt: Attempt,
  facts: readonly Fact[],
  run: (scope: Scope) => Promise<Tried>,
): Promise<WorldlockError> {
  const catalogue = catalogueOf(context, candidates, attempt);
  // What is locked for an engine version that is no longer allowed says nothing about what the source has.
  const isLeftOver = ({ offeredFor }: Candidate): boolean =>
    offeredFor !== undefined && !attempt.allowed.includes(offeredFor);
  const isUnknown = ({ name }: Demand): boolean =>
    name !== ENGINE && attempt.offered.get(name)?.every(isLeftOver) === true;
  const asks = facts.filter((fact) => fact.kind === 'asked');
  const absent = asks.find((fact) => isUnknown(fact.demand));
  if (absent) return notFound(context, candidates, attempt, absent.demand.name, absent.place);

  const needed = [...new Set(facts.flatMap((fact) => (fact.kind === 'needs' ? fact.demand : [])))];
  const unknown = [...attempt.offered].flatMap(([name, offered]) =>
    offered.length === 0 ? candidates.asksFor(name) : [],
  );
  const [unmet] = unknown.sort(
    (a, b) => compareText(a.place.file, b.place.file) || (a.place.line ?? 0) - (b.place.line ?? 0),
  );
  if (unmet && needed.some(isUnknown)) return notFound(context, candidates, attempt, unmet.name, unmet.place);
  const narrow = asks.filter((fact) => canonicalRange(fact.demand.range) !== ANY);
  const ways: string[] = [];
  // On a backend without ranges, a look at one more version is a whole download.
  for (const { demand, place } of candidates.askedPerEngineVersion ? [] : narrow.slice(0, MOST_RELAXATIONS)) {
    const tried = await run({ lockedOnly: false, width: Infinity, relax: demand.name }).catch((error: unknown) => {
      if (error instanceof WorldlockError) return undefined;
      throw error;
    });
    if (!tried || 'conflict' in tried.outcome) continue;
    const { engineVersion, packages } = tried.outcome;
    const version = demand.name === ENGINE ? engineVersion : packages.find((one) => one.name === demand.name)?.version;
    ways.push(`${catalogue.title(demand.name)} ${version} (${formatLine(place)})`);
  }
  const lacking = facts.find((fact) => fact.kind === 'needs' && isUnknown(fact.demand));
  const lines = listOf([...new Set((narrow.length > 0 ? narrow : asks).map((fact) => formatLine(fact.place)))], 'or');
  let hint = `change what ${lines} asks for`;
  if (ways.length > 0) hint = `allow ${ways.join(', or ')}`;
  else if (lacking?.kind === 'needs') hint = (await lookFor(context, candidates, attempt, lacking.demand.name)).hint;
  else if (facts.some((fact) => fact.kind === 'unusable') && context.platforms.length > 1)
    hint += ', or list fewer `platforms`';
  else if (asks.some(({ demand }) => demand.name === ENGINE && !demand.matches))
    hint += '; an exact version is always accepted';

  if (asks.some(({ demand }) => isRuntime(context.request.engine, demand.name))) hint += `, ${WITHOUT_RUNTIME}`;

  const place = (narrow[0] ?? asks[0])?.place ?? context.request.place;
  const pins = [...new Set(needed.map(({ name }) => name))]
    .flatMap((name) => candidates.asksFor(name))
    .filter(({ range }) => range !== ANY);
  if (pins.length > 0 && ways.length === 0) hint = 'name another version in one of those files, or in an overlay of it';
  const message = [
    `no set of versions satisfies ${context.request.place.file}`,
    ...explain(facts, catalogue),
    ...pins.slice(0, 8).map(({ place, name, range }) => `${formatLine(place)} asks for ${name} ${range}`),
  ].join('\n');
  return new WorldlockError('unsolvable', message, { hint, place });
}
