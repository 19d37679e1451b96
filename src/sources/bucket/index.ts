import { errorAt } from '../../model/errors.js';
import type { SourceType } from '../source-type.js';

/** A Google Cloud Storage listing of an engine's own program. */
export const bucket: SourceType = {
  name: 'bucket',
  keys: { url: 'Its address.' },
  addressKeys: ['url'],
  holds: ['runtime'],
  declare: (entry) => ({ address: entry.address('url', 'url') }),
  serves: (engine) => engine.resolving.runtime !== undefined,
  async open(session, spec, engine) {
    const { runtime } = engine.resolving;
    if (runtime) return (await import('./source.js')).bucketSource(session, spec, engine, runtime);
    throw errorAt(
      'source-invalid',
      spec.address.place,
      `a bucket has nothing for ${engine.title}`,
      'use another type of source',
    );
  },
};
