/** How things on a Fuel server are named: in URLs, in locks, and in the client's cache. */

import { pathProblem } from './names.js';
import { percentDecoded } from './urls.js';

/** A model or a world on a Fuel server. */
export interface FuelResource {
  /** In lower case, as is the name. */
  readonly owner: string;
  /** Absent where a package's name does not tell. */
  readonly kind?: 'models' | 'worlds';
  readonly name: string;
  /** Absent for the newest. */
  readonly number?: number;
}

/** What a URL says, with its owner and name spelled as they are there. */
export interface FuelAddress extends FuelResource {
  readonly host: string;
  readonly kind: 'models' | 'worlds';
  /** A file in it; empty for all of it. */
  readonly path: string;
}

/** The public server's names, the present one first. */
export const PUBLIC_FUEL_HOSTS = ['fuel.gazebosim.org', 'fuel.ignitionrobotics.org'] as const;

const ADDRESS =
  /^https?:\/\/([^/\s?#@]+)\/+(?:\d+\.\d+\/+)?([^/]+)\/+(models|worlds)\/+([^/]+)(?:\/+(\d{1,9}|tip))?(?:\/+files\/+(.*?))?\/*$/is;

/** The client changes the case of no other letters. */
export function inFuelCase(text: string): string {
  return text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

/** What a URL names, if it is one of a Fuel server. */
export function parseFuelUrl(url: string): FuelAddress | undefined {
  const [, host, owner = '', kind = '', name = '', version, path = ''] = ADDRESS.exec(url) ?? [];
  if (host === undefined) return undefined;
  const number = Number(version) || undefined;
  return {
    host,
    owner: inFuelCase(owner),
    kind: /^m/i.test(kind) ? 'models' : 'worlds',
    name: inFuelCase(name),
    number,
    path,
  };
}

/** What a package's name stands for: `owner/name`, with `worlds/` or a number where that is not enough. */
export function parseFuelName(text: string): FuelResource | undefined {
  const [, owner, worlds, name = '', number] = /^([^/]+)\/(worlds\/)?([^/]+)(?:\/([1-9]\d{0,8}))?$/.exec(text) ?? [];
  return owner === undefined
    ? undefined
    : { owner, kind: worlds ? 'worlds' : undefined, name, number: Number(number) || undefined };
}

/** The name of the package for a resource, without any number. */
export function fuelName({ owner, kind, name }: FuelResource): string {
  return inFuelCase(percentDecoded(`${owner}/${kind === 'worlds' ? 'worlds/' : ''}${name}`)).normalize('NFC');
}

/** The version that a number is. */
export function fuelVersion(number: number): string {
  return `${number}.0.0`;
}

/** The folder, below a root, that holds the versions of a resource. */
export function fuelFolder({ host, owner, kind, name }: Omit<FuelAddress, 'path'>): string {
  return ['fuel', host.replaceAll(':', '%3A'), owner, kind, name].join('/');
}

/** The host of such a folder or of one version in it, if it is one. */
export function hostOfFuelFolder(folder: string): string | undefined {
  const host = pathProblem(folder)
    ? undefined
    : /^fuel\/([^/]+)\/[^/]+\/(?:models|worlds)\/[^/]+(?:\/\d+)?$/.exec(folder)?.[1];
  return host?.replaceAll('%3A', ':');
}
