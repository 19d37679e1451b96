import { cached, mapLimited } from '../../collections/tasks.js';
import { buildPlatform, describePackage, runsOn } from '../../engines/describe.js';
import type { BackendLayout, Engine } from '../../engines/engine.js';
import { unlessBroken } from '../../engines/outline.js';
import type { Value } from '../../formats/value.js';
import { hasCode } from '../../model/errors.js';
import { LIMITS } from '../../model/limits.js';
import { nameProblem } from '../../model/names.js';
import type { Platform } from '../../model/platform.js';
import { urlBelow } from '../../model/urls.js';
import { compareVersions, isVersion, newestFirst } from '../../model/version.js';
import { listOf, quote } from '../../model/words.js';
import { openOrigin } from '../../origins/open.js';
import type { Session } from '../../session/session.js';
import { notAnIndex, parseIndexJson } from '../index-file.js';
import type { Build, Offer, Source } from '../source.js';
import { type Listed, listedFrom } from '../source.js';
import type { SourceSpec } from '../source-type.js';

/** The versions of each package; none when the index is a plain list of names. */
type Listing = ReadonlyMap<string, readonly string[]>;

const AT_ONCE = 4;

function parseIndex(bytes: Buffer, url: string): Listing {
  const packages = parseIndexJson(bytes, url).get('packages');
  if (packages?.type !== 'array' && packages?.type !== 'object') throw notAnIndex(url, 'it has no "packages"');
  const versions = (list: Value): string[] =>
    [list, ...list.items].flatMap((item) => item.spelling ?? []).filter(isVersion);
  const entries: [string, string[]][] = [
    ...packages.items.map((item): [string, string[]] => [item.string ?? '', []]),
    ...[...packages.members].map(([name, list]): [string, string[]] => [name, versions(list)]),
  ];
  return new Map(entries.filter(([name]) => nameProblem(name) === undefined));
}

function unlessNotFound<T>(request: Promise<T>): Promise<T | undefined> {
  return request.catch((error: unknown) => (hasCode(error, 'not-found') ? undefined : Promise.reject(error)));
}

/** An engine's own download server, or a copy of one. */
export function backendSource(session: Session, spec: SourceSpec, engine: Engine): Source {
  const base = spec.address.target;
  const listings = new Map<string, Promise<Listing | undefined>>();
  const withoutIndex = new Set<string>();

  const indexFor = async (engineVersion: string): Promise<{ layout: BackendLayout; listing: Listing } | undefined> => {
    for (const layout of engine.resolving.backendLayouts ?? []) {
      const url = urlBelow(base, layout.index(engineVersion));
      const listing = await cached(listings, url, async () => {
        const bytes = await unlessNotFound((await session.http(url)).fetch(url, LIMITS.manifestBytes));
        return bytes && parseIndex(bytes, url);
      });
      if (listing) return { layout, listing };
    }
    withoutIndex.add(engineVersion);
    return undefined;
  };

  const buildAt = async (path: string, name: string, platform: Platform): Promise<Build | { missing: string }> => {
    const url = urlBelow(base, path);
    const origin = await openOrigin(session, { kind: 'url', target: url }, engine);
    const files = await unlessNotFound(origin.files());
    if (!files) return { missing: `there is no build for ${platform} at ${url}` };
    const manifest = await describePackage(engine, files);
    if (manifest.name !== name) return { missing: `${url} holds the package ${quote(manifest.name)}` };
    if (!runsOn(engine, manifest, platform)) return { missing: `${url} holds a build for ${manifest.platform}` };
    return { origin, location: { url }, manifest };
  };

  const offersFor = async (name: string, offeredFor: string, platforms: readonly Platform[]): Promise<Offer[]> => {
    const index = await indexFor(offeredFor);
    const listed = index?.listing.get(name)?.toSorted(newestFirst);
    const [first = 'linux'] = platforms;
    if (!index || !listed) return [];
    const { archive, versionedArchive } = index.layout;
    const versioned = (versionedArchive ? listed : []).map(
      (version): Offer => ({
        version,
        offeredFor,
        build: (platform) =>
          buildAt(versionedArchive?.(offeredFor, name, buildPlatform(engine, platform), version) ?? '', name, platform),
      }),
    );
    const exists = async (offer: Offer): Promise<boolean> => !('missing' in (await offer.build(first)));
    if (versioned[0] && (await exists(versioned[0]))) return versioned;

    // A map of versions does not imply versioned URLs. An unversioned one holds whatever its manifest says.
    const unversioned = (platform: Platform): ReturnType<typeof buildAt> =>
      buildAt(archive(offeredFor, name, buildPlatform(engine, platform)), name, platform);
    const only = await unversioned(first);
    if ('missing' in only) {
      return versioned.length > 0 ? versioned : [{ version: listed[0] ?? offeredFor, offeredFor, build: unversioned }];
    }
    const { version } = only.manifest;
    const build = async (platform: Platform): ReturnType<typeof buildAt> => {
      const found = await unversioned(platform);
      if ('missing' in found || compareVersions(found.manifest.version, version) === 0) return found;
      return { missing: `its build for ${platform} is version ${found.manifest.version}` };
    };
    const present = await mapLimited(versioned, AT_ONCE, exists);
    return [{ version, offeredFor, build }, ...versioned.filter((_, position) => present[position])];
  };

  /** As far as ranges can tell, since a search is not worth a download. */
  const listedAt = async (name: string, engineVersion: string, platform: Platform): Promise<Listed> => {
    const index = await indexFor(engineVersion);
    const versions = index?.listing.get(name)?.toSorted(newestFirst) ?? [];
    const builtFor = buildPlatform(engine, platform);
    const versioned = versions[0] && index?.layout.versionedArchive?.(engineVersion, name, builtFor, versions[0]);
    for (const path of [versioned, index?.layout.archive(engineVersion, name, builtFor)]) {
      const files =
        path &&
        (await unlessNotFound(
          (await openOrigin(session, { kind: 'url', target: urlBelow(base, path) }, engine)).peek(),
        ));
      const manifest = files && (await unlessBroken(() => describePackage(engine, files)));
      if (manifest) return { ...listedFrom(name, [manifest]), ...(path === versioned && { versions }) };
    }
    return { name, versions, worlds: [] };
  };

  return {
    perEngineVersion: true,
    async browse(engineVersions: readonly string[], platform: Platform): Promise<Listed[]> {
      let best: Listed[] = [];
      // Several engine versions may share an index, and only some of them have archives.
      for (const version of engineVersions) {
        const names = [...((await indexFor(version))?.listing.keys() ?? [])];
        const listed = await mapLimited(names, AT_ONCE, (name) => listedAt(name, version, platform));
        if (listed.some(({ worlds }) => worlds.length > 0)) return listed;
        if (best.length === 0) best = listed;
      }
      return best;
    },
    async names(engineVersions: readonly string[]): Promise<string[]> {
      const indexes = await mapLimited(engineVersions, AT_ONCE, indexFor);
      return [...new Set(indexes.flatMap((index) => [...(index?.listing.keys() ?? [])]))];
    },
    offers: async (name, engineVersions, platforms) =>
      (await mapLimited(engineVersions, AT_ONCE, (version) => offersFor(name, version, platforms))).flat(),
    doubts(): string[] {
      const versions = listOf([...withoutIndex].sort(newestFirst), 'or', 4);
      return versions === '' ? [] : [`${base} has no index for ${engine.name} ${versions}, or it needs credentials`];
    },
  };
}
