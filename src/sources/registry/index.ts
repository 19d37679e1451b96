import { registryOrigin } from '../../registry/locked.js';
import type { SourceType } from '../source-type.js';

/** What `publish` or `mirror` has written, in a folder or on a server. */
export const registry: SourceType = {
  name: 'registry',
  keys: { url: 'Its address.', path: 'Its folder, from this file.' },
  addressKeys: ['url', 'path'],
  holds: ['packages', 'runtime'],
  declare: (entry) => ({ address: entry.base(entry.addressKey, entry.addressKey === 'url' ? 'url' : 'path') }),
  open: async (...given) => (await import('./source.js')).registrySource(...given),
  locate: ({ address }, { tree }) => registryOrigin(address, tree),
  recognise: async (session, { location, written }) =>
    (await (await import('./source.js')).isRegistry(session, location)) ? { [location.kind]: written } : undefined,
};
