import { join } from 'node:path';
import { inspect } from '../../disk/files.js';
import { dataFolder } from '../../model/host.js';
import { baseName } from '../../model/names.js';
import type { Engine, FileRole } from '../engine.js';
import { isAssetName, isModelName } from './names.js';

const MENAGERIE = { type: 'git', url: 'https://github.com/google-deepmind/mujoco_menagerie', ref: 'main' };

function role(path: string, shipped: boolean): FileRole | undefined {
  if (shipped) return undefined;
  if (/^(?:MUJOCO_LOG|MJDATA|MJMODEL)\.TXT$/.test(baseName(path))) return 'output';
  return isModelName(path) || isAssetName(path) ? 'custom' : undefined;
}

/** MuJoCo. Its loader takes a path, so models lie side by side, as they do in Menagerie. */
export const mujoco: Engine = {
  name: 'mujoco',
  title: 'MuJoCo',
  resolving: {
    releases: [],
    starters: { menagerie: MENAGERIE },
    // A scene may include another folder's robot, whose meshes are in the scene's folder.
    allowsCycle: () => true,
    hintForMissing: (name) => `a model reaches into ../${name}/`,
  },
  reading: {
    manifestName: 'MJCF model',
    marksPackage: isModelName,
    format: async () => (await import('./format.js')).mujocoFormat,
    holdsModel: async (files) => (await import('./models.js')).holdsModel(files),
    neighbours: async (files) => (await import('./needs.js')).neighboursOf(files),
    overlayNeeds: async (files) => (await import('./needs.js')).overlayNeeds(files),
  },
  placing: {
    rootVariable: 'MENAGERIE_ROOT',
    // People point that variable at their own clone of Menagerie.
    isUsersOwn: (folder) => inspect(join(folder, '.git')) !== undefined,
    defaultRoot: (host) => join(dataFolder(host), 'mujoco'),
    packagePath: ({ name }) => name,
    role,
    transformVersion: 1,
  },
  running: {
    variables: (root) => ({ MENAGERIE_ROOT: root }),
    pythonClient: { name: 'mujoco', consequence: 'results may differ' },
  },
};
