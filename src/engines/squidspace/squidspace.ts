import { join } from 'node:path';
import { dataFolder } from '../../model/host.js';
import type { Engine } from '../engine.js';
import { isPackFile } from './names.js';

/** SquidSpace.js. It has no releases and no folder of its own, so its packs go to the user's data folder. */
export const squidspace: Engine = {
  name: 'squidspace',
  title: 'SquidSpace',
  resolving: { releases: [] },
  reading: {
    manifestName: '*.pack.json or *.module.json',
    marksPackage: isPackFile,
    format: async () => (await import('./format.js')).squidspaceFormat,
  },
  placing: {
    defaultRoot: (host) => join(dataFolder(host), 'squidspace'),
    packagePath: ({ name }) => `packs/${name}`,
    role: () => undefined,
    transformVersion: 1,
  },
  running: {},
};
