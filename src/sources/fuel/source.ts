/** A Fuel server as a source. Each upload is a version, from 1 to the newest. */

import { cached, mapLimited, once } from '../../collections/tasks.js';
import { describePackage } from '../../engines/describe.js';
import { type Engine, OWN_PLACE } from '../../engines/engine.js';
import { type FuelResource, fuelFolder, fuelName, fuelVersion, parseFuelName } from '../../model/fuel.js';
import type { Session } from '../../session/session.js';
import type { Listed, Offer, Source } from '../source.js';
import type { FuelSpec } from './index.js';
import { fuelOrigin } from './origin.js';
import { fuelRoute, listOnFuel, newestOf } from './server.js';

/** A list has no versions, so each takes a request. With more results than this they are left out. */
const MOST_WITH_VERSIONS = 300;
const KINDS = ['models', 'worlds'] as const;

type Found = Required<FuelResource>;

const numbersUpTo = (newest: number): number[] => Array.from({ length: newest }, (_, index) => newest - index);

/** The models and worlds of a server. */
export function fuelSource(session: Session, { address: server, options }: FuelSpec, engine: Engine): Source {
  const [host = ''] = options.hosts.split(',');
  const known = new Map<string, Promise<Found | undefined>>();
  /** The owners of the names that were not found, whose other models may have been meant. */
  const missed = new Set<string>();

  const find = (text: string): Promise<Found | undefined> =>
    cached(known, text, async () => {
      const asked = parseFuelName(text);
      for (const kind of asked ? (asked.kind ? [asked.kind] : KINDS) : []) {
        const number = asked && (await newestOf(session, server, { ...asked, kind }));
        if (asked && number) return { ...asked, kind, number };
      }
      if (asked) missed.add(asked.owner);
      return undefined;
    });

  const offerOf = (text: string, { owner, kind, name }: Found, number: number): Offer => ({
    version: fuelVersion(number),
    build: once(async () => {
      const url = fuelRoute(server, owner, kind, name, number, `${name}.zip`);
      const origin = fuelOrigin(session, server, url, text);
      const manifest = await describePackage(engine, await origin.files(), {
        name: text,
        version: fuelVersion(number),
      });
      const links = { ...manifest.links, [OWN_PLACE]: fuelFolder({ host, owner, kind, name }) };
      return { origin, location: { url }, manifest: { ...manifest, name: text, version: fuelVersion(number), links } };
    }),
  });

  return {
    has: async (name) => (await find(name)) !== undefined,
    names: async () =>
      (await mapLimited([...missed], 1, (owner) => listOnFuel(session, server, fuelRoute(server, owner, 'models'))))
        .flat()
        .map(fuelName),
    async offers(name) {
      const [found, only] = [await find(name), parseFuelName(name)?.number];
      return found
        ? numbersUpTo(found.number)
            .filter((number) => number === (only ?? number))
            .map((number) => offerOf(name, found, number))
        : [];
    },
    async browse(_versions, _platform, search) {
      const [, owner, text = ''] = /^(?:([^/]+)\/)?(.*)$/s.exec(search?.text ?? '') ?? [];
      const lists = await mapLimited(KINDS, 2, async (kind) => {
        const all = await listOnFuel(session, server, fuelRoute(server, ...(owner ? [owner] : []), kind), text);
        return all.map((one) => ({ ...one, kind }));
      });
      const [models = [], worlds = []] = lists;
      const taken = new Set(models.map(fuelName));
      const all = [...new Map([...models, ...worlds].map((one) => [fuelName(one), one])).values()];
      return mapLimited(all, 8, async (one): Promise<Listed> => {
        const newest = all.length > MOST_WITH_VERSIONS ? 0 : await newestOf(session, server, one);
        const short = fuelName({ ...one, kind: 'models' });
        const isWorld = one.kind === 'worlds';
        return {
          name: isWorld && taken.has(short) ? fuelName(one) : short,
          versions: numbersUpTo(newest ?? 0).map(fuelVersion),
          worlds: isWorld ? [one.name] : [],
        };
      });
    },
    doubts: () => [],
  };
}
