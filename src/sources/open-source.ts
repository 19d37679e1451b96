import type { Engine } from '../engines/engine.js';
import type { SourceSpec } from '../environment/environment.js';
import { errorAt } from '../model/errors.js';
import type { Session } from '../session/session.js';
import { backendSource } from './backend/source.js';
import { bucketSource } from './bucket/source.js';
import { folderSource } from './folder/source.js';
import { gitHubSource } from './github/source.js';
import { registrySource } from './registry/source.js';
import type { Source } from './source.js';

/** The source that a spec describes. Nothing is read until it is asked. */
export function openSource(session: Session, spec: SourceSpec, engine: Engine): Source {
  switch (spec.type) {
    case 'folder':
      return folderSource(session, spec, engine);
    case 'backend':
      return backendSource(session, spec, engine);
    case 'registry':
      return registrySource(session, spec, engine);
    case 'bucket':
      if (engine.resolving.runtime) return bucketSource(session, spec, engine.resolving.runtime);
      throw errorAt(
        'source-invalid',
        spec.address.place,
        `a bucket has nothing for ${engine.title}`,
        'use another type of source',
      );
    case 'github':
      return gitHubSource(session, spec, engine);
  }
}
