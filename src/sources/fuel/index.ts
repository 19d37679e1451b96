import { errorAt } from '../../model/errors.js';
import { hostOfFuelFolder, PUBLIC_FUEL_HOSTS } from '../../model/fuel.js';
import { quote } from '../../model/words.js';
import type { SourceEntry, SourceSpec, SourceType } from '../source-type.js';

/** A Fuel server. `hosts` are the names by which worlds refer to it, with commas between them. */
export interface FuelSpec extends SourceSpec {
  readonly options: { readonly hosts: string };
}

function declare(entry: SourceEntry): Pick<FuelSpec, 'address' | 'options'> {
  const base = entry.base('url', 'url');
  const url = base.target.replace(/\/1\.0\/$/, '/');
  const own = new URL(url).host;
  const usual = PUBLIC_FUEL_HOSTS.some((host) => host === own) ? PUBLIC_FUEL_HOSTS : [own];
  const hosts = (entry.values.hosts?.split(/[\s,]+/).filter((host) => host !== '') ?? usual).map((host) =>
    host.replace(/^https?:\/\/|\/+$/gi, ''),
  );
  const wrong = hosts.find((host) => !/^(?:\w[\w.-]*|\[[\da-f:]+\])(?::\d+)?$/i.test(host));
  if (wrong !== undefined || hosts.length === 0)
    throw errorAt(
      'environment-invalid',
      entry.placeOf('hosts'),
      `${quote(wrong ?? '')} is not a host name`,
      `list names such as ${PUBLIC_FUEL_HOSTS[0]}, each with its port if it has one`,
    );
  return { address: { ...base, target: url, portable: url }, options: { hosts: [...new Set(hosts)].join() } };
}

/** Gazebo's server of models and worlds. */
export const fuel: SourceType<FuelSpec> = {
  name: 'fuel',
  keys: { url: 'The server.', hosts: "The names by which worlds refer to it. Default: the URL's own host." },
  listKeys: ['hosts'],
  addressKeys: ['url'],
  holds: ['packages'],
  declare,
  serves: ({ resolving }) => resolving.hasOwners === true,
  servesPath: ({ options }, path) =>
    options.hosts
      .toLowerCase()
      .split(',')
      .includes(hostOfFuelFolder(path)?.toLowerCase() ?? ''),
  open: async (...given) => (await import('./source.js')).fuelSource(...given),
  locate: ({ address }, { url }) =>
    url === undefined
      ? undefined
      : {
          location: { kind: 'url', target: url },
          open: async (session, _, name) => (await import('./origin.js')).fuelOrigin(session, address, url, name),
        },
  recognise: async (session, { location, written }) =>
    location.kind === 'url' && (await (await import('./server.js')).isFuelServer(session, location))
      ? { url: written }
      : undefined,
};
