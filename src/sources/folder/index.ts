import { follow } from '../../disk/files.js';
import { WorldlockError } from '../../model/errors.js';
import type { SourceType } from '../source-type.js';

/** Archives and unpacked packages anywhere below a folder. */
export const folder: SourceType = {
  name: 'folder',
  keys: { path: 'Its folder, from this file.' },
  addressKeys: ['path'],
  holds: ['packages'],
  declare: (entry) => ({ address: entry.address('path', 'path') }),
  open: async (...given) => (await import('./source.js')).folderSource(...given),
  async recognise(_, { text, location, written }) {
    if (location.kind !== 'path') return undefined;
    if (follow(location.target)?.isDirectory()) return { path: written };
    throw new WorldlockError('not-found', `there is no folder at ${text}`, {
      hint: 'check --source, or make that folder',
    });
  },
};
