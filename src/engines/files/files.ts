import { stemOf, unreadArchive } from '../../model/files/kinds.js';
import type { Engine } from '../engine.js';

/** Plain files, for any simulator that reads a folder of assets. */
export const plainFiles: Engine = {
  name: 'files',
  title: 'plain files',
  resolving: { releases: [], allowsCycle: () => true },
  reading: {
    manifestName: 'file',
    marksPackage: () => false,
    holdsModel: async () => true,
    takesAnything: true,
    isLoneFile: (name) => stemOf(name) === name && !unreadArchive(name),
    format: async () => ({
      readManifest: async ({ sizes }) => (sizes.size > 0 ? {} : undefined),
      check: async () => {},
      outline: async () => ({}),
      outlines: () => false,
      // A simulator asks for these by their paths.
      impactOf: ({ kind, change }) => (kind === 'file' && change === 'removed' ? 'breaks' : undefined),
    }),
  },
  placing: {
    sharesFolders: true,
    packagePath: ({ name, into }) => into ?? name,
    role: () => undefined,
    transformVersion: 1,
  },
  running: {},
};
