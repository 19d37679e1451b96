import { groupBy } from '../../collections/order.js';
import { mapLimited, once } from '../../collections/tasks.js';
import { findManifest } from '../../engines/describe.js';
import type { Engine } from '../../engines/engine.js';
import { ownGitHub, repositoryAt } from '../../http/github.js';
import { errorAt, hasCode, messageOf, WorldlockError } from '../../model/errors.js';
import { stemOf } from '../../model/package-files.js';
import { newestFirst } from '../../model/version.js';
import type { Session } from '../../session/session.js';
import { offersOf } from '../offers.js';
import { releaseSource } from '../releases.js';
import type { Build, Listed, Source } from '../source.js';
import { listedFrom } from '../source.js';
import type { SourceSpec } from '../source-type.js';
import type { ReleaseAsset } from './releases.js';
import { assetUrl, ENDINGS, indexedArchiveOfAssets, listAssets, readDescription } from './releases.js';

/** The archives that were attached to releases by hand. Their manifests, read by range, say what they are. */
async function attachedBuilds(
  session: Session,
  spec: SourceSpec,
  engine: Engine,
  assets: readonly ReleaseAsset[],
  broken: string[],
): Promise<Build[]> {
  const isPublished = ({ name }: ReleaseAsset): boolean => /-[0-9a-f]{8}\.[0-9a-f]{8}\.zip$/.test(name);
  const found = await mapLimited(
    assets.filter((asset) => stemOf(asset.name) !== asset.name && !isPublished(asset)),
    8,
    async ({ name, url }) => {
      try {
        const origin = (await import('../../origins/remote.js')).remoteOrigin(
          session,
          { kind: 'url', target: url },
          name,
        );
        const manifest = await findManifest(engine, await origin.files());
        return manifest ? [{ origin, location: { url }, manifest }] : [];
      } catch (error) {
        if (!hasCode(error, 'package-invalid', 'archive-invalid', 'limit-exceeded')) throw error;
        broken.push(`${name} cannot be read: ${messageOf(error)}`);
        session.emit({ type: 'warning', message: `in the source ${spec.name}, ${broken.at(-1)}` });
        return [];
      }
    },
  );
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
  const broken: string[] = [];
  const attached = once(async () =>
    groupBy(await attachedBuilds(session, spec, engine, await assets(), broken), ({ manifest }) => manifest.name),
  );
  return {
    ...published,
    names: async (versions) => [...new Set([...(await published.names(versions)), ...(await attached()).keys()])],
    offers: async (name, ...rest) => [
      ...(await published.offers(name, ...rest)),
      ...offersOf(engine, (await attached()).get(name) ?? []),
    ],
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
    doubts: () => broken,
  };
}
