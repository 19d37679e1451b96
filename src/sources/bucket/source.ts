import { cached, once } from '../../collections/tasks.js';
import { runtimeManifest } from '../../engines/describe.js';
import type { Engine, Runtime } from '../../engines/engine.js';
import { LIMITS } from '../../model/limits.js';
import type { Platform } from '../../model/platform.js';
import { isHttpUrl, publicUrl } from '../../model/urls.js';
import { isPrerelease, newestFirst } from '../../model/version.js';
import { listOf } from '../../model/words.js';
import { openOrigin } from '../../origins/open.js';
import type { Session } from '../../session/session.js';
import { notAnIndex, parseIndexJson } from '../index-file.js';
import type { Offer, Source } from '../source.js';
import type { SourceSpec } from '../source-type.js';

const MOST_PAGES = 1000;

/** The URL of each build, by version and platform. */
async function listBuilds(
  session: Session,
  spec: SourceSpec,
  runtime: Runtime,
): Promise<Map<string, Map<Platform, string>>> {
  const builds = new Map<string, Map<Platform, string>>();
  const url = new URL(spec.address.target);
  if (!url.searchParams.has('prefix')) url.searchParams.set('prefix', runtime.prefix);
  url.searchParams.set('alt', 'json');
  const tokens = new Set<string>();
  for (;;) {
    const page = parseIndexJson(
      await (await session.http(url.href)).fetch(url.href, LIMITS.manifestBytes),
      spec.address.portable,
    );
    for (const item of page.get('items')?.items ?? []) {
      const [build, link = ''] = [runtime.identify(item.get('name')?.string ?? ''), item.get('mediaLink')?.string];
      if (build && isHttpUrl(link)) cached(builds, build.version, () => new Map()).set(build.platform, link);
    }
    const token = page.get('nextPageToken')?.string;
    if (!token) return builds;
    if (tokens.has(token) || tokens.add(token).size > MOST_PAGES)
      throw notAnIndex(spec.address.portable, 'its pages do not end');
    url.searchParams.set('pageToken', token);
  }
}

/** A Google Cloud Storage listing of an engine's own program. */
export function bucketSource(session: Session, spec: SourceSpec, engine: Engine, runtime: Runtime): Source {
  let known: string[] = [];
  const builds = once(async () => {
    const listed = await listBuilds(session, spec, runtime);
    known = [...listed.keys()].sort((a, b) => Number(isPrerelease(a)) - Number(isPrerelease(b)) || newestFirst(a, b));
    return listed;
  });
  const engineVersions = async (): Promise<string[]> => [...(await builds()).keys()].sort(newestFirst);
  const offerOf = (version: string, urls: ReadonlyMap<Platform, string>): Offer => ({
    version,
    offeredFor: version,
    async build(platform: Platform): ReturnType<Offer['build']> {
      const target = urls.get(platform);
      if (target === undefined) return { missing: `there is no build for ${platform}` };
      const origin = await openOrigin(session, { kind: 'url', target }, engine);
      return { origin, location: { url: publicUrl(target) }, manifest: runtimeManifest(runtime, version, platform) };
    },
  });
  return {
    names: async () => [runtime.name],
    async offers(name: string, wanted: readonly string[]): Promise<Offer[]> {
      const all = name === runtime.name ? [...(await builds())] : [];
      return all.filter(([version]) => wanted.includes(version)).map(([version, urls]) => offerOf(version, urls));
    },
    browse: async () => [{ name: runtime.name, versions: await engineVersions(), worlds: [] }],
    engineVersions,
    doubts: () => (known.length > 0 ? [`${spec.name} has the runtimes ${listOf(known, 'and', 6)}`] : []),
  };
}
