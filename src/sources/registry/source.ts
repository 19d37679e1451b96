import type { Engine } from '../../engines/engine.js';
import type { StoredFormat } from '../../formats/stored.js';
import { errorAt, hasCode } from '../../model/errors.js';
import type { Location } from '../../model/location.js';
import { locationBelow, shownLocation } from '../../model/location.js';
import { urlBelow } from '../../model/urls.js';
import type { Release } from '../../registry/format.js';
import { ENGINE_INDEX, MARKER, MARKER_PATH, PATHS } from '../../registry/format.js';
import { decodeRegistryFile, indexedArchiveIn, readRegistryFile } from '../../registry/indexed-archive.js';
import type { Session } from '../../session/session.js';
import { releaseSource } from '../releases.js';
import type { Source } from '../source.js';
import type { SourceSpec } from '../source-type.js';

async function listReleases(
  session: Session,
  { name, address }: SourceSpec,
  engine: Engine,
): Promise<readonly Release[]> {
  const read = <T>(kind: StoredFormat<T>, path: string): Promise<T | undefined> =>
    readRegistryFile(session, locationBelow(address, path)).then(
      (file) => decodeRegistryFile(kind, file),
      (error: unknown) => (hasCode(error, 'not-found') ? undefined : Promise.reject(error)),
    );
  const index = await read(ENGINE_INDEX, PATHS.engineIndex(engine.name));
  if (index || (await read(MARKER, MARKER_PATH))) return index?.releases ?? [];
  const message = `the source ${name} needs a registry at ${shownLocation(session.host, address)}, and there is no ${MARKER_PATH}`;
  throw errorAt(
    'source-unavailable',
    address.place,
    message,
    'check the address and any credentials; `worldlock publish` makes a registry',
  );
}

/** A registry of static files, in a folder or on a server. */
export function registrySource(session: Session, spec: SourceSpec, engine: Engine): Source {
  const { address } = spec;
  return releaseSource(
    session,
    engine,
    () => listReleases(session, spec, engine),
    ({ tree }) => ({
      indexed: indexedArchiveIn(session, address, tree),
      location:
        address.kind === 'url'
          ? { url: urlBelow(address.portable, PATHS.archive(tree)) }
          : { path: PATHS.archive(tree) },
    }),
  );
}

/** Whether a folder or URL is the top of a registry. */
export function isRegistry(session: Session, location: Location): Promise<boolean> {
  return readRegistryFile(session, locationBelow(location, MARKER_PATH)).then(
    () => true,
    (error: unknown) => (hasCode(error, 'not-found') ? false : Promise.reject(error)),
  );
}
