import { groupBy, sumOf } from '../../collections/order.js';
import { mapLimited } from '../../collections/tasks.js';
import { buildPlatform, describePackage, runtimeManifest } from '../../engines/describe.js';
import { isRuntime } from '../../engines/engine.js';
import type { Manifest } from '../../engines/format.js';
import { unlessBroken } from '../../engines/outline.js';
import type { EngineRequest } from '../../environment/environment.js';
import { fetchShipped } from '../../fetch/fetch.js';
import { composeLocked } from '../../fetch/installed.js';
import type { FetchRequest } from '../../fetch/request.js';
import { fetchRequest } from '../../fetch/request.js';
import { bindAll } from '../../lock/bind.js';
import type { LockedBuild, LockedPackage } from '../../lock/lock.js';
import type { Tree } from '../../model/files/tree.js';
import { userPath } from '../../model/location.js';
import type { Platform } from '../../model/platform.js';
import { PLATFORMS, platformEntries } from '../../model/platform.js';
import type { Mirrored, MirrorResult } from '../../model/results.js';
import type { Release } from '../../registry/format.js';
import { releaseOf } from '../../registry/format.js';
import type { RegistryWriter } from '../../registry/writer.js';
import { type Operation, operate } from '../operation.js';
import type { AtOptions, CommonOptions } from '../options.js';
import type { Project } from '../project.js';
import { lockNotCurrent, openProject, targetFor, useAt, withBuilds } from '../project.js';
import { writerFor } from './publish.js';

/** Options of `mirror`. */
export interface MirrorOptions extends CommonOptions, AtOptions {
  /** A registry's folder, which is made if need be. */
  readonly to: string;
  /** Hashes what is there already, and writes again what is damaged. */
  readonly deep?: boolean;
}

interface MirrorContext {
  readonly session: Operation;
  readonly writer: RegistryWriter;
  readonly request: EngineRequest;
  readonly listed: ReadonlyMap<string, readonly Release[]>;
  readonly deep: boolean;
}

/** The lock knows what the solver needs; the package's own files know the rest, as an overlay may have changed it. */
async function manifestFor(
  { session, request: { engine } }: MirrorContext,
  locked: LockedPackage,
  platform: Platform,
  tree: Tree,
): Promise<Manifest> {
  const { name, title, version, engineRange, requires, builds } = locked;
  if (engine.resolving.runtime && isRuntime(engine, name))
    return runtimeManifest(engine.resolving.runtime, version, platform);
  const own = await unlessBroken(() => describePackage(engine, session.store.files(tree, name, name)));
  const { provides = [], executables = [], links } = builds[platform] ?? {};
  const differs = Object.values(builds).some((build) => build.tree !== tree.digest);
  const builtFor = own?.platform ?? (differs ? buildPlatform(engine, platform) : undefined);
  return {
    provides,
    executables,
    worlds: [],
    ...own,
    name,
    title,
    version,
    engineRange,
    requires,
    links,
    platform: builtFor,
  };
}

async function mirrorAssets({ session, writer, deep }: MirrorContext, wanted: FetchRequest): Promise<number> {
  let written = 0;
  for (const pinned of wanted.build.assets) {
    if (await writer.hasAsset(pinned, deep)) continue;
    await session.store.enter();
    // Composing the package fetches its assets, from any of the servers that it names.
    if (!(await session.store.content(pinned))) await composeLocked(session, wanted);
    await writer.addAsset(pinned);
    written += pinned.size;
  }
  return written;
}

async function mirrorBuild(
  context: MirrorContext,
  locked: LockedPackage,
  platform: Platform,
  build: LockedBuild,
): Promise<{ mirrored: Mirrored; release?: Release }> {
  const { session, writer, request, listed, deep } = context;
  const { name, title, version, offeredFor } = locked;
  const wanted = fetchRequest(request.engine, request, locked, platform, build);
  const present = await writer.archiveOf(build.tree, deep);
  const isListed = listed
    .get(name)
    ?.some(
      (one) =>
        one.version === version &&
        one.offeredFor === offeredFor &&
        (one.tree === build.tree || one.platform === platform),
    );
  let release: Release | undefined;
  if (!present || !isListed) {
    const bases = (listed.get(name) ?? []).slice(-2).flatMap(({ tree }) => session.store.tree(tree) ?? []);
    const tree = await fetchShipped(session, wanted, bases);
    const archive = present ?? (await writer.addArchive(tree, `${title ?? name} ${version}`, deep));
    release = { ...releaseOf(await manifestFor(context, locked, platform, tree), tree, offeredFor), archive };
  }
  const assets = await mirrorAssets(context, wanted);
  const writtenBytes = (present ? 0 : (release?.archive.size ?? 0)) + assets;
  const platforms = platformEntries(locked.builds).flatMap(([one, { tree }]) => (tree === build.tree ? [one] : []));
  const { label, engine } = request;
  return {
    release,
    mirrored: {
      label,
      engine: engine.name,
      name,
      title: title ?? null,
      version,
      platforms,
      tree: build.tree,
      added: writtenBytes > 0,
      writtenBytes,
    },
  };
}

/** @internal Writes all that a lock needs into a registry folder, in a session that is already open. */
export async function mirrorIn(
  session: Operation,
  project: Project,
  options: MirrorOptions,
  platforms: readonly Platform[] = PLATFORMS,
): Promise<MirrorResult> {
  const { lock, environment } = project;
  if (!lock || project.state !== 'current') throw lockNotCurrent(session, project);
  const writer = writerFor(session, options.to);
  const own = session.mirrors.findIndex(({ target }) => target === userPath(session.host, options.to));
  if (own >= 0) session.mirrors.splice(own, 1);
  const packages: Mirrored[] = [];
  for (const request of (await bindAll(session, environment, lock)).engines) {
    const { label, engine } = request;
    const listed = groupBy(writer.releases(engine.name), (release) => release.name);
    const context = { session, writer, request, listed, deep: options.deep ?? false };
    const builds = (lock.engines.find((one) => one.label === label)?.packages ?? []).flatMap((locked) =>
      [
        ...groupBy(
          platformEntries(locked.builds).filter(([one]) => platforms.includes(one)),
          ([, build]) => build.tree,
        ).values(),
      ].map(([[platform, build]]) => ({
        locked,
        platform,
        build,
      })),
    );
    const done = await mapLimited(builds, 2, ({ locked, platform, build }) =>
      mirrorBuild(context, locked, platform, build),
    );
    const releases = done.flatMap(({ release }) => release ?? []);
    const holders = releases.length > 0 ? await writer.addReleases(engine.name, releases) : [];
    for (const { name, version } of releases.filter(({ tree }, index) => holders[index]?.tree !== tree)) {
      const message = `${writer.shown} lists another build as ${name} ${version}; the locked one is there too, for this lock`;
      session.emit({ type: 'note', message });
    }
    packages.push(...done.map(({ mirrored }) => mirrored));
  }
  return {
    environment: environment.name,
    registry: writer.shown,
    packages,
    writtenBytes: sumOf(packages, (one) => one.writtenBytes),
  };
}

/** Writes all that the lock needs, for all its platforms, into a registry folder. What is there already stays. */
export function mirror(options: MirrorOptions): Promise<MirrorResult> {
  return operate(options, async (session) => {
    await useAt(session, options);
    const project = await openProject(session);
    const work = (): Promise<MirrorResult> => mirrorIn(session, project, options);
    if (!session.past) return work();
    // No root is read, and one may not be known.
    session.place = session.home;
    return withBuilds(session, await targetFor(session, project, session.past.lock), work);
  });
}
