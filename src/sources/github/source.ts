import { groupBy } from '../../collections/order.js';
import { mapLimited, once } from '../../collections/tasks.js';
import { findManifest, notAPackage } from '../../engines/describe.js';
import type { Engine } from '../../engines/engine.js';
import { ownGitHub, repositoryAt } from '../../http/github.js';
import { errorAt, hasCode, toWorldlockError, WorldlockError } from '../../model/errors.js';
import { stemOf } from '../../model/files/kinds.js';
import { newestFirst } from '../../model/version.js';
import type { Session } from '../../session/session.js';
import { offersOf } from '../offers.js';
import { releaseSource } from '../releases.js';
import type { Build, Listed, Source } from '../source.js';
import { listedFrom } from '../source.js';
import type { SourceSpec } from '../source-type.js';
import { Unreadable } from '../unreadable.js';
import type { ReleaseAsset } from './releases.js';
import { assetUrl, ENDINGS, indexedArchiveOfAssets, listAssets, readDescription } from './releases.js';

/** The archives that were attached to releases by hand. Their manifests, read by range, say what they are. */
async function attachedBuilds(
  session: Session,
  engine: Engine,
  assets: readonly ReleaseAsset[],
  unreadable: Unreadable,
): Promise<Build[]> {
  const byHand = assets.filter(({ name }) => !/-[0-9a-f]{8}\.[0-9a-f]{8}\.zip(?:\.\d+)?$/.test(name));
  const found = await mapLimited(byHand, 8, async ({ name, url }) => {
    if (stemOf(name) === name) return unreadable.noteUnopened(name) ?? [];
    try {
      const { remoteOrigin } = await import('../../origins/remote.js');
      const origin = remoteOrigin(session, { kind: 'url', target: url }, engine, name);
      const manifest = await findManifest(engine, await origin.files());
      if (manifest) return [{ origin, location: { url }, manifest }];
      unreadable.passOver(name, notAPackage(engine));
    } catch (error) {
      if (!hasCode(error, 'package-invalid', 'archive-invalid', 'limit-exceeded')) throw error;
      const { code, message, hint } = toWorldlockError(error);
      unreadable.note(name, new WorldlockError(code, `${name} cannot be read: ${message}`, { hint }));
    }
    return [];
  });
  return found.flat();
}

/** A repository that is a source. */
export interface GitHubSpec extends SourceSpec {
  /** The API's base, for a repository on another GitHub than this machine's own. */
  readonly api?: string;
}

/** A repository's releases: what `publish` has put there, and any other archive. */
export function gitHubSource(session: Session, spec: GitHubSpec, engine: Engine): Source {
  const repository = repositoryAt(spec.api ?? ownGitHub(session.host), spec.address.target);
  const assets = (): Promise<ReleaseAsset[]> =>
    listAssets(session, repository).catch((error: unknown) => {
      // A repository that is not there is a source that is down, never a reason to try the next.
      if (!(error instanceof WorldlockError) || error.code !== 'not-found') throw error;
      throw errorAt('source-unavailable', spec.address.place, error.message, error.hint);
    });
  const isDescription = ({ name }: ReleaseAsset): boolean =>
    name.startsWith(`${engine.name}-`) && name.endsWith(ENDINGS.description);
  const published = releaseSource(
    session,
    engine,
    async () => mapLimited((await assets()).filter(isDescription), 8, ({ url }) => readDescription(session, url)),
    ({ index, first, tree }) => ({
      indexed: indexedArchiveOfAssets(session, assetUrl(repository, index), tree),
      location: { url: assetUrl(repository, first), index: assetUrl(repository, index) },
    }),
  );
  const unreadable = new Unreadable(({ message }) =>
    session.emit({ type: 'warning', message: `in the source ${spec.name}, ${message}` }),
  );
  const attached = once(async () =>
    groupBy(await attachedBuilds(session, engine, await assets(), unreadable), ({ manifest }) => manifest.name),
  );
  return {
    ...published,
    names: async (versions) => [...new Set([...(await published.names(versions)), ...(await attached()).keys()])],
    async offers(name, ...rest) {
      const builds = (await attached()).get(name) ?? [];
      unreadable.mentionThoseLike(name);
      return [...(await published.offers(name, ...rest)), ...offersOf(engine, builds)];
    },
    async browse(...all): Promise<Listed[]> {
      const listed = [
        ...(await published.browse(...all)),
        ...[...(await attached())].map(([name, builds]) =>
          listedFrom(
            name,
            builds.map(({ manifest }) => manifest),
          ),
        ),
      ];
      return [...groupBy(listed, ({ name }) => name).values()].map((both) => ({
        ...both[0],
        versions: [...new Set(both.flatMap(({ versions }) => versions))].sort(newestFirst),
      }));
    },
    doubts: () => unreadable.messages,
  };
}
