/** Where packages go below a root, and what else there Gazebo would load in their place. */

import { join } from 'node:path';
import { follow, listFolder } from '../../disk/files.js';
import { realPath } from '../../disk/places.js';
import { hostOfFuelFolder, inFuelCase } from '../../model/fuel.js';
import { OWN_PLACE, type PathSubject } from '../engine.js';
import { MODEL_CONFIG } from './names.js';

/** A package's own link says where it goes: to a folder of the Fuel cache, among the worlds, or else among the models. */
export function packagePath({ name, version = '', links }: PathSubject): string {
  const place = links?.[OWN_PLACE] ?? '';
  if (hostOfFuelFolder(place) !== undefined)
    return [...place.split('/', 5), Number.parseInt(version, 10) || 1].join('/');
  return `${place === 'worlds' ? place : 'models'}/${name}`;
}

/** The folders in a folder, with those that links lead to. */
export function foldersIn(folder: string): string[] {
  return listFolder(folder).flatMap(({ name }) => (follow(join(folder, name))?.isDirectory() ? name : []));
}

/**
 * For the newest version the client takes the highest number on disk, under a name in any letter case. It reads `11.bak`
 * as 11, and a folder that is no number may win too.
 */
export function rivalsOf(root: string, path: string): string[] {
  if (hostOfFuelFolder(path) === undefined) return [];
  const [top, host, owner = '', kind, name = '', number] = path.split('/');
  const spellings = (folder: string, word: string): string[] =>
    listFolder(join(root, folder)).flatMap((entry) =>
      inFuelCase(entry.name) === word ? `${folder}/${entry.name}` : [],
    );
  return spellings(`${top}/${host}`, owner)
    .flatMap((folder) => spellings(`${folder}/${kind}`, name))
    .flatMap((folder) =>
      foldersIn(join(root, folder)).flatMap((other) =>
        Number.parseInt(other, 10) < Number(number) ? [] : `${folder}/${other}`,
      ),
    )
    .filter((other) => realPath(join(root, other)) !== realPath(join(root, path)))
    .filter((other) => kind === 'worlds' || follow(join(root, other, MODEL_CONFIG)));
}

/** A world is looked for on the search path too, so that `gz sim warehouse.sdf` finds it. */
export function searchPaths(root: string, packagePaths: readonly string[]): Record<string, string[]> {
  const models = join(root, 'models');
  const worlds = ['worlds', ...packagePaths.filter((path) => /^(?:fuel\/[^/]+\/[^/]+\/)?worlds\//.test(path))].map(
    (path) => join(root, path),
  );
  return {
    GZ_SIM_RESOURCE_PATH: [models, ...worlds],
    IGN_GAZEBO_RESOURCE_PATH: [models, ...worlds],
    GAZEBO_MODEL_PATH: [models],
    GAZEBO_RESOURCE_PATH: worlds,
  };
}
