import { groupBy } from '../collections/order.js';
import { once } from '../collections/tasks.js';
import type { Engine } from '../engines/engine.js';
import { manifestOf, type Release } from '../registry/format.js';
import type { IndexedArchive } from '../registry/indexed-archive.js';
import { indexedOrigin } from '../registry/origin.js';
import type { Session } from '../session/session.js';
import { offersOf } from './offers.js';
import { type Build, type LockedLocation, listedFrom, type Offer, type Source } from './source.js';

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
