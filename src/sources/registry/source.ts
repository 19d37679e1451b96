import { groupBy } from '../../collections/order.js';
import { once } from '../../collections/tasks.js';
import type { Engine } from '../../engines/engine.js';
import type { SourceSpec } from '../../environment/environment.js';
import type { StoredFormat } from '../../formats/stored.js';
import { errorAt, hasCode } from '../../model/errors.js';
import { locationBelow, shownLocation } from '../../model/location.js';
import { urlBelow } from '../../model/urls.js';
import type { Release } from '../../registry/format.js';
import { ENGINE_INDEX, MARKER, MARKER_PATH, manifestOf, PATHS } from '../../registry/format.js';
import type { IndexedArchive } from '../../registry/indexed-archive.js';
import { decodeRegistryFile, indexedArchiveIn, readRegistryFile } from '../../registry/indexed-archive.js';
import { indexedOrigin } from '../../registry/origin.js';
import type { Session } from '../../session/session.js';
import { offersOf } from '../offers.js';
import type { Build, LockedLocation, Offer, Source } from '../source.js';
import { listedFrom } from '../source.js';

/** A source that lists releases, each of which `locate` finds. */
export function releaseSource<R extends Release>(
  session: Session,
  engine: Engine,
  list: () => Promise<readonly R[]>,
  locate: (release: R) => { readonly indexed: IndexedArchive; readonly location: LockedLocation },
): Source {
  const byName = once(async () => groupBy(await list(), (release) => release.name));
  const isFor =
    (engineVersions: readonly string[]) =>
    ({ offeredFor }: Release): boolean =>
      offeredFor === undefined || engineVersions.includes(offeredFor);
  // A registry can list many thousands of builds, of which few are ever opened.
  const buildOf = (release: R): Build => {
    const located = once(() => locate(release));
    return {
      manifest: manifestOf(release),
      get origin() {
        return session.memo(`shelved ${located().indexed.archive.shown} ${release.name}`, () =>
          indexedOrigin(session, located().indexed, release.name),
        );
      },
      get location() {
        return located().location;
      },
    };
  };
  return {
    perEngineVersion: false,
    names: async (engineVersions) =>
      [...(await byName())].flatMap(([name, releases]) => (releases.some(isFor(engineVersions)) ? [name] : [])),
    async offers(name: string, engineVersions: readonly string[]): Promise<Offer[]> {
      const releases = (await byName()).get(name)?.filter(isFor(engineVersions)) ?? [];
      return [...groupBy(releases, (release) => release.offeredFor)].flatMap(([offeredFor, bound]) =>
        offersOf(engine, bound.map(buildOf), offeredFor),
      );
    },
    browse: async () => [...(await byName())].map(([name, releases]) => listedFrom(name, releases)),
    engineVersions: async () => [
      ...new Set([...(await byName()).values()].flat().flatMap(({ offeredFor }) => offeredFor ?? [])),
    ],
    doubts: () => [],
  };
}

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
