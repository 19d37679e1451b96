/** Finds the models and worlds that were put in a root by hand, and those that Gazebo's client has downloaded. */

import { join } from 'node:path';
import { fuelFolder, fuelName, fuelVersion, inFuelCase } from '../../model/fuel.js';
import type { Host } from '../../model/host.js';
import { userPath } from '../../model/location.js';
import { nameProblem } from '../../model/names.js';
import { newestFirst } from '../../model/version.js';
import { type InstalledFolder, OWN_PLACE } from '../engine.js';
import { foldersIn } from './layout.js';

function inCache(cache: string): InstalledFolder[] {
  const below = (parents: readonly string[][]): string[][] =>
    parents.flatMap((parts) => foldersIn(join(cache, ...parts)).map((name) => [...parts, name]));
  return below(below(below(below(below([[]]))))).flatMap((parts): InstalledFolder[] => {
    const [host = '', owner = '', kind, name = '', number = ''] = parts;
    if ((kind !== 'models' && kind !== 'worlds') || !/^[1-9]\d{0,8}$/.test(number)) return [];
    const resource = { host, owner: inFuelCase(owner), kind, name: inFuelCase(name) } as const;
    const found = {
      folder: join(cache, ...parts),
      version: fuelVersion(Number(number)),
      links: { [OWN_PLACE]: fuelFolder(resource) },
    };
    return [
      { ...found, name: fuelName(resource) },
      { ...found, name: `${fuelName(resource)}/${number}`, isOnlyIfNeeded: true },
    ];
  });
}

/** With a `host`, the caches that its variables name and Ignition's are read too. Of one name, the one to take comes first. */
export function installedIn(root: string, host: Host | undefined): InstalledFolder[] {
  const { GZ_FUEL_CACHE_PATH, IGN_FUEL_CACHE_PATH } = host?.variables ?? {};
  const others = host
    ? [GZ_FUEL_CACHE_PATH, IGN_FUEL_CACHE_PATH, '~/.ignition/fuel'].flatMap((path) =>
        path ? userPath(host, path) : [],
      )
    : [];
  const cached = [...new Set([join(root, 'fuel'), ...others])].flatMap(inCache);
  return [
    ...['models', 'worlds'].flatMap((kind) =>
      foldersIn(join(root, kind)).flatMap((name) =>
        nameProblem(name) ? [] : { folder: join(root, kind, name), name },
      ),
    ),
    ...cached.sort((a, b) => newestFirst(a.version ?? '', b.version ?? '')),
  ];
}
