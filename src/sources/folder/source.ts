import { follow } from '../../disk/files.js';
import type { Engine } from '../../engines/engine.js';
import { errorAt, type WorldlockError } from '../../model/errors.js';
import { shownPath } from '../../model/location.js';
import type { Session } from '../../session/session.js';
import { folderDirectory } from '../folder-directory.js';
import { directorySource } from '../search.js';
import type { Source } from '../source.js';
import type { SourceSpec } from '../source-type.js';

/** The packages below a folder. */
export function folderSource(session: Session, { name, address }: SourceSpec, engine: Engine): Source {
  if (!follow(address.target)?.isDirectory()) {
    const message = `the source ${name} needs a folder at ${shownPath(session.host, address.target)}, and there is none`;
    throw errorAt('source-unavailable', address.place, message, 'check the path, and that its disk is mounted');
  }
  const warn = ({ message }: WorldlockError): void =>
    session.emit({ type: 'warning', message: `the source ${name} has something unreadable: ${message}` });
  return directorySource(session, folderDirectory(session, address.target, engine, { warn }), engine);
}
