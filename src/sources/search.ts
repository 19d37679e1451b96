import type { Engine } from '../engines/engine.js';
import type { Session } from '../session/session.js';
import { byFolderSource } from './by-folder.js';
import { manifestSource } from './by-manifest.js';
import type { Directory } from './directory.js';
import type { Source } from './source.js';

/** The packages in a directory, found as the engine's packages are. */
export function directorySource(session: Session, directory: Directory, engine: Engine): Source {
  return engine.reading.holdsModel ? byFolderSource(directory, engine) : manifestSource(session, directory, engine);
}
