import { publicUrl } from '../../model/urls.js';
import type { SourceType } from '../source-type.js';

/** An engine's own download server, or a copy of one. */
export const backend: SourceType = {
  name: 'backend',
  keys: { url: 'Its address.' },
  addressKeys: ['url'],
  holds: ['packages', 'runtime'],
  declare: (entry) => ({ address: entry.base('url', 'url') }),
  serves: (engine) => engine.resolving.backendLayouts !== undefined,
  open: async (...given) => (await import('./source.js')).backendSource(...given),
  async recognise({ emit }, { text, location }) {
    if (location.kind !== 'url') return undefined;
    emit({
      type: 'note',
      message: `${publicUrl(text)} has no registry.json, so it is listed as a backend; for a git repository, add --ref`,
    });
    return { url: text };
  },
};
