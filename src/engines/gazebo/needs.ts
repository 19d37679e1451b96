/** The packages that a model or a world needs. Only its own files decide that. */

import { groupBy } from '../../collections/order.js';
import { cached, mapLimited } from '../../collections/tasks.js';
import type { Place } from '../../model/errors.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { type FuelAddress, fuelFolder, fuelName, fuelVersion, parseFuelName } from '../../model/fuel.js';
import { nameProblem, pathProblem } from '../../model/names.js';
import { ANY } from '../../model/range.js';
import type { Manifest } from '../format.js';
import { type Documents, readDocuments } from './documents.js';
import { MODEL_CONFIG } from './names.js';
import { type Reference, referencesOf } from './references.js';

type Needs = Pick<Manifest, 'requires' | 'requiredAt' | 'links'>;

/** Whether a URL names some version of the package that holds it. */
export function isOwnAddress({ stem }: PackageFiles, kind: Documents['kind'], address: FuelAddress): boolean {
  const own = parseFuelName(stem);
  return own !== undefined && fuelName({ ...own, kind: kind === 'world' ? 'worlds' : 'models' }) === fuelName(address);
}

/**
 * What some references need. A lock has one version of each name, so where a package uses two versions of a Fuel model,
 * or an earlier one of itself, the further ones have their number in their name.
 */
export function needsAmong(
  files: PackageFiles,
  kind: Documents['kind'],
  references: readonly Reference[],
  version: string | undefined,
): Needs {
  const [requires, requiredAt, links] = [
    new Map<string, string>(),
    new Map<string, Place>(),
    new Map<string, string>(),
  ];
  const need = (name: string, range: string, place: Place): void => {
    requires.set(name, range);
    cached(requiredAt, name, () => place);
  };
  const fuel = references.flatMap(({ target, use }) => (target.is === 'fuel' ? { ...target.address, use } : []));
  // A declaration that names no version is met by the one that is used.
  const newest = new Map(
    [...groupBy(fuel, fuelName)].map(([name, all]) => {
      const used = all.filter(({ use, number }) => use !== 'declared' || number);
      return [name, Math.max(...(used.length > 0 ? used : all).map(({ number = Infinity }) => number))];
    }),
  );
  const own = Number.parseInt(version ?? '', 10) || undefined;
  for (const { target, place } of references) {
    if (target.is === 'package') need(target.name, ANY, place);
    if (target.is !== 'fuel') continue;
    const { address } = target;
    const [name, isOwn] = [fuelName(address), isOwnAddress(files, kind, address)];
    const { number = newest.get(name) ?? Infinity } = address;
    const isItself = isOwn && (address.number === undefined || address.number === (own ?? address.number));
    const needed = isItself ? files.stem : !isOwn && number === newest.get(name) ? name : `${name}/${number}`;
    if (!isItself) need(needed, number === Infinity ? ANY : fuelVersion(number), place);
    // Two versions can have one spelling, which the number then tells apart.
    links.set(fuelFolder(address) + (needed.endsWith(`/${number}`) && needed !== name ? `/${number}` : ''), needed);
  }
  return { requires, requiredAt, links: Object.fromEntries([...links].filter(([path]) => !pathProblem(path))) };
}

/** What a package needs, or with `isPart` an overlay. */
export async function needsOf(files: PackageFiles, version?: string, isPart: boolean = false): Promise<Needs> {
  const documents = await readDocuments(files, isPart);
  const kind = isPart ? 'model' : documents.kind;
  return needsAmong(files, kind, await referencesOf(files, { ...documents, kind }), version);
}

/** From a model's folder, a world's folder or a world's file, the folders in which projects keep their models. */
const NEARBY = ['..', 'models', '../models', '../../models'];

/** The models beside a package that it needs. */
export async function modelsNearby(files: PackageFiles): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  for (const name of [...(await needsOf(files)).requires.keys()].filter((one) => !nameProblem(one))) {
    const paths = NEARBY.map((folder) => `${folder}/${name}`);
    const folders = await mapLimited(paths, 1, async (path) => files.nearby?.(path));
    // A folder of meshes is no model, and is looked for only right beside it.
    const path = paths[folders.findIndex((folder) => folder?.sizes.has(MODEL_CONFIG))] ?? (folders[0] && paths[0]);
    if (path) found.set(name, path);
  }
  return found;
}
