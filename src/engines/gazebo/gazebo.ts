import { join } from 'node:path';
import { hostOfFuelFolder, PUBLIC_FUEL_HOSTS } from '../../model/fuel.js';
import type { Engine } from '../engine.js';
import { packagePath, rivalsOf, searchPaths } from './layout.js';
import { isSdfName, MODEL_CONFIG, resolveUri } from './names.js';

const official = { type: 'fuel', url: `https://${PUBLIC_FUEL_HOSTS[0]}` };

function hintForMissing(name: string, paths: readonly string[]): string {
  if (!name.includes('/'))
    return `a URI names model://${name}, and no folder beside it or in \`models\` has that name in that letter case`;
  const host = hostOfFuelFolder(paths[0] ?? '') ?? PUBLIC_FUEL_HOSTS[0];
  return `check the name; its server needs a source such as \`fuel: { type: fuel, url: "https://${host}" }\`, or one whose \`hosts\` list ${host}`;
}

/** Gazebo, with Ignition and Classic. It finds models on a search path, and those from Fuel in its cache. */
export const gazebo: Engine = {
  name: 'gazebo',
  title: 'Gazebo',
  resolving: {
    releases: [],
    official,
    hasOwners: true,
    // Two models may each use a mesh of the other.
    allowsCycle: () => true,
    hintForMissing,
  },
  reading: {
    manifestName: 'model.config or world',
    marksPackage: (name) => name === MODEL_CONFIG,
    isLoneFile: isSdfName,
    format: async () => (await import('./format.js')).gazeboFormat,
    holdsModel: async (files) => (await import('./documents.js')).holdsModelOrWorld(files),
    neighbours: async (files) => (await import('./needs.js')).modelsNearby(files),
    overlayNeeds: async (files) => (await (await import('./needs.js')).needsOf(files, undefined, true)).requires,
    liesAtAnyDepth: true,
  },
  placing: {
    defaultRoot: ({ userHome }) => join(userHome, '.gz'),
    packagePath,
    placesByLinks: true,
    rivals: rivalsOf,
    // Sim reports an error when its cache is missing.
    folders: ['fuel'],
    installed: async (...given) => (await import('./installed.js')).installedIn(...given),
    role: () => undefined,
    transformVersion: 1,
  },
  running: {
    variables: (root) => ({ GZ_FUEL_CACHE_PATH: join(root, 'fuel'), IGN_FUEL_CACHE_PATH: join(root, 'fuel') }),
    searchPaths,
    resolveAddress: resolveUri,
  },
};
