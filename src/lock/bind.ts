/** Puts an engine entry in the lock's terms: packages by name and not by title, with the folders that they bring along. */

import { dirname, posix, resolve } from 'node:path';
import { groupBy } from '../collections/order.js';
import { mapLimited } from '../collections/tasks.js';
import { isWithin } from '../disk/places.js';
import type { EngineRequest, Environment, PackageRequest } from '../environment/environment.js';
import { errorAt } from '../model/errors.js';
import type { Address } from '../model/location.js';
import { packageNameProblem } from '../model/names.js';
import { platformEntries } from '../model/platform.js';
import { ANY } from '../model/range.js';
import type { Session } from '../session/session.js';
import type { SourceSpec } from '../sources/source-type.js';
import type { Lock } from './lock.js';
import { originAt } from './requests.js';

function renamed(request: EngineRequest, aliases: ReadonlyMap<string, string>): EngineRequest {
  const rename = <T extends { name: string }>(one: T): T => ({ ...one, name: aliases.get(one.name) ?? one.name });
  const packages = request.packages.map((one) => ({ ...rename(one), requires: one.requires.map(rename) }));
  for (const [name, [, second]] of groupBy(packages, (one) => one.name)) {
    if (second)
      throw errorAt(
        'environment-invalid',
        second.place,
        `${name} is listed twice, under two of its names`,
        'keep one entry',
      );
  }
  return { ...request, packages };
}

function beside(own: Address, name: string, path: string): Address {
  const portable = own.portable.startsWith('absolute:')
    ? `${own.portable.split('+')[0]}+${name}`
    : posix.join(own.portable, own.from ?? '.', path).replace(/(?<=.)\/$/, '');
  return { ...own, target: resolve(own.target, own.from ?? '.', path), portable, from: undefined };
}

async function withNeighbours(session: Session, request: EngineRequest): Promise<EngineRequest> {
  const packages = new Map(request.packages.map((one) => [one.name, one]));
  for (const { name: own, inline, place } of packages.values()) {
    const brought = new Map<string, PackageRequest>();
    for (const [platform, address] of platformEntries(inline ?? {}).filter(([, one]) => one.kind === 'path')) {
      const files = await (await originAt(session, address, request.engine)).files();
      const neighbours = await request.engine.reading.neighbours?.({ ...files, stem: own });
      for (const [name, path] of [...(neighbours ?? [])].filter(([one]) => !packages.has(one))) {
        const there = beside(address, name, path);
        // A source that finds it there anyway keeps it, in its place among the sources.
        const isOffered = ({ address: { kind, target }, options }: SourceSpec): boolean =>
          kind === 'path' && !options && isWithin(target, there.target);
        if (request.engine.reading.liesAtAnyDepth && request.sources.some(isOffered)) continue;
        const addresses = { ...brought.get(name)?.inline, [platform]: there };
        brought.set(name, { name, range: ANY, place, requires: [], inline: addresses, isNeighbour: true });
      }
    }
    for (const [name, neighbour] of brought) packages.set(name, neighbour);
  }
  return { ...request, packages: [...packages.values()] };
}

/** What an overlay's files need counts as if the package's entry required it. */
async function withOverlayNeeds(session: Session, request: EngineRequest): Promise<EngineRequest> {
  const { overlayNeeds } = request.engine.reading;
  if (!overlayNeeds) return request;
  const packages = await mapLimited(request.packages, 1, async (one) => {
    const { name: own, overlay, requires } = one;
    if (!overlay) return one;
    const needs = await overlayNeeds({ ...(await (await originAt(session, overlay)).files()), stem: own });
    const found = [...needs].filter(
      ([name]) => !packageNameProblem(name) && !requires.some((other) => other.name === name),
    );
    return {
      ...one,
      requires: [...requires, ...found.map(([name, range]) => ({ name, range, place: overlay.place }))],
    };
  });
  return { ...request, packages };
}

/** One engine entry in the lock's terms. */
export async function bind(
  session: Session,
  request: EngineRequest,
  aliases: ReadonlyMap<string, string> = new Map(),
): Promise<EngineRequest> {
  const named = await withOverlayNeeds(session, aliases.size > 0 ? renamed(request, aliases) : request);
  return request.engine.reading.neighbours && named.packages.some((one) => one.inline)
    ? withNeighbours(session, named)
    : named;
}

/** A whole environment in the terms of its lock. */
export async function bindAll(session: Session, environment: Environment, lock: Lock): Promise<Environment> {
  if (environment.isPast) return environment;
  const engines: EngineRequest[] = [];
  for (const request of environment.engines) {
    engines.push(await bind(session, request, lock.engines.find(({ label }) => label === request.label)?.aliases));
  }
  return { ...environment, engines };
}

/** As `bindAll`, from the lock alone: the folders that packages brought along are where it says. */
export function boundByLock(environment: Environment, lock: Lock): Environment {
  const engines = environment.engines.map((written) => {
    const locked = lock.engines.find(({ label }) => label === written.label);
    const request = renamed(written, locked?.aliases ?? new Map());
    const { place } = request;
    const brought = (locked?.packages ?? []).flatMap(({ name, source, builds }): PackageRequest[] => {
      if (source !== undefined || request.packages.some((one) => one.name === name)) return [];
      const addresses = platformEntries(builds).map(([platform, { path = '.' }]) => [
        platform,
        { kind: 'path', target: resolve(dirname(environment.file), path), portable: path, place },
      ]);
      return [{ name, range: ANY, place, requires: [], inline: Object.fromEntries(addresses), isNeighbour: true }];
    });
    return { ...request, packages: [...request.packages, ...brought] };
  });
  return { ...environment, engines, isPast: true };
}
