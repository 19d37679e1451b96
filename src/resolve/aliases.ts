/** Finds the packages that an environment calls by title, for an engine whose names are ids. */
import { describePackage } from '../engines/describe.js';
import type { Requirement } from '../environment/environment.js';
import { originAt } from '../lock/requests.js';
import { errorAt } from '../model/errors.js';
import { listOf, quote } from '../model/words.js';
import type { Candidates, ResolveContext } from './candidates.js';

async function nameFor(
  { session, request, previous, platforms, isUnlocked }: ResolveContext,
  candidates: Candidates,
  { name: title, place }: Requirement,
): Promise<string | undefined> {
  const isMeant = (other: string | undefined): boolean => other?.normalize('NFC').toLowerCase() === title.toLowerCase();
  const [address] = Object.values(candidates.request(title)?.inline ?? {});
  if (address) {
    const manifest = await describePackage(
      request.engine,
      await (await originAt(session, address, request.engine)).files(),
    );
    return isMeant(manifest.title) ? manifest.name : undefined;
  }
  const known = previous?.aliases.get(title);
  if (known !== undefined && !isUnlocked(known)) return known;
  for (const spec of candidates.sourcesFor(title)) {
    const [first, ...others] = (await candidates.browse(spec, [], platforms[0] ?? 'linux')).filter((one) =>
      isMeant(one.title),
    );
    if (first && others.length === 0) return first.name;
    if (!first) continue;
    const ids = listOf([first, ...others].map((one) => one.name).sort(), 'or');
    throw errorAt(
      'name-collision',
      place,
      `${spec.name} has several packages that are called ${quote(title)}`,
      `list it by its id: ${ids}`,
    );
  }
  return undefined;
}

/** The name for each title in an engine entry. One that no source has is left for the solver to report. */
export async function findAliases(context: ResolveContext, candidates: Candidates): Promise<Map<string, string>> {
  const { engine, packages } = context.request;
  const aliases = new Map<string, string>();
  for (const wanted of packages.flatMap((one): Requirement[] => [one, ...one.requires])) {
    const name =
      (engine.resolving.isId?.(wanted.name) ?? true) ? undefined : await nameFor(context, candidates, wanted);
    if (name !== undefined) aliases.set(wanted.name, name);
  }
  return aliases;
}
