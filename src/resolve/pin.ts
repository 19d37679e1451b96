/** Turns a chosen version into its lock entry, which takes its bytes. */

import { sumOf } from '../collections/order.js';
import type { Content } from '../disk/hash.js';
import { describePackage } from '../engines/describe.js';
import { type Engine, isRuntime, OWN_PLACE } from '../engines/engine.js';
import type { Asset, Manifest } from '../engines/format.js';
import { unlessBroken } from '../engines/outline.js';
import type { PackageRequest } from '../environment/environment.js';
import { fetchAsset } from '../fetch/assets.js';
import { authoredFiles, compose, saveComposed } from '../fetch/compose.js';
import type { LockedBuild, LockedPackage } from '../lock/lock.js';
import { originAt, requestedOf } from '../lock/requests.js';
import { errorAt, WorldlockError } from '../model/errors.js';
import type { HashedFiles, PackageFiles } from '../model/files/package-files.js';
import { sha256, treeSize } from '../model/files/tree.js';
import { windowsPathProblem } from '../model/names.js';
import type { Platform } from '../model/platform.js';
import { publicUrl } from '../model/urls.js';
import { quote } from '../model/words.js';
import type { Origin } from '../origins/origin.js';
import { hashOrigin } from '../origins/read.js';
import type { Build } from '../sources/source.js';
import type { Choice, ResolveContext } from './candidates.js';
import { reopen, type Taken, take } from './take.js';

/** Pinning for real, or as a draft that downloads and writes nothing. */
export interface PinContext extends ResolveContext {
  readonly draft: boolean;
  /** In a draft, collects the stand-ins for digests that only a download would give. */
  readonly unknown: Set<string>;
  /** The packages of the previous lock, by name. */
  readonly earlier: ReadonlyMap<string, LockedPackage>;
}

/** A lock entry, with what the checks need. */
export interface Pinned {
  readonly locked: LockedPackage;
  /** The platforms whose builds are new to the lock, or have a new overlay. */
  readonly changed: readonly Platform[];
  /** Where those builds and their overlay were read. */
  readonly origins: readonly Origin[];
  /** Undefined for the engine's own program, and in a draft for what only a download would give. */
  files(platform: Platform): Promise<PackageFiles | undefined>;
}

function standIn({ unknown }: PinContext, ...identity: unknown[]): string {
  const digest = sha256(JSON.stringify(['draft', ...identity]));
  unknown.add(digest);
  return digest;
}

async function assertTwinsAgree(
  { session }: PinContext,
  { origin, twins = [] }: Build,
  digest: string,
  subject: string,
): Promise<void> {
  for (const twin of twins) {
    if ((await hashOrigin(session, twin, subject)).tree.digest === digest) continue;
    throw new WorldlockError(
      'source-invalid',
      `${origin.shown} and ${twin.shown} are both ${subject}, with different files`,
      {
        hint: 'remove one of them, or give it another version',
      },
    );
  }
}

async function assertAsDescribed(
  { request: { engine } }: PinContext,
  { origin, manifest, location }: Build,
  files: PackageFiles,
): Promise<void> {
  if (isRuntime(engine, manifest.name)) {
    const absent = manifest.executables.find((path) => !files.sizes.has(path));
    if (absent === undefined) return;
    throw errorAt(
      'package-invalid',
      { file: origin.shown },
      `this runtime has no ${quote(absent)}`,
      'choose another version',
    );
  }
  // An index was written from the package with its neighbours at hand, and is tied to its bytes by the digest. A commit cannot change.
  if (origin.listing || location.commit !== undefined) return;
  const nearby = origin.isRemote ? undefined : (await origin.files()).nearby;
  const essence = ({ name, version, engineRange, requires }: Manifest): string =>
    JSON.stringify([name, version, engineRange, [...requires]]);
  if (essence(await describePackage(engine, { ...files, nearby }, manifest)) === essence(manifest)) return;
  throw new WorldlockError('origin-changed', `${origin.shown} changed while it was being read`, {
    hint: 'run the command again',
  });
}

async function pinFresh(
  context: PinContext,
  choice: Choice,
  build: Build,
  platform: Platform,
): Promise<{ shipped: LockedBuild; shippedFiles?: Taken }> {
  const { origin, location, manifest } = build;
  const subject = `${choice.title ?? choice.name} ${choice.version}`;
  const described = {
    ...location,
    assets: [],
    links: manifest.links,
    executables: manifest.executables,
    provides: manifest.provides,
  };
  const earlier = context.earlier.get(choice.name)?.builds[platform];
  const fetched = await take(context, origin, subject, earlier?.tree);
  if (!fetched) {
    const tree = standIn(context, location);
    const size = sumOf((await origin.files()).sizes.values(), Number);
    return {
      shipped: { ...described, archive: { size: (await origin.archiveSize()) ?? 0, sha256: tree }, size, tree },
    };
  }
  await assertAsDescribed(context, build, fetched);
  await assertTwinsAgree(context, build, fetched.tree.digest, subject);
  return {
    shipped: { ...described, archive: fetched.archive, size: treeSize(fetched.tree), tree: fetched.tree.digest },
    shippedFiles: fetched,
  };
}

/** A build's links once its files say `links`, as after a change of overlay. Its own place was its source's to say. */
function relinked({ placing }: Engine, build: LockedBuild, links: LockedBuild['links']): LockedBuild['links'] {
  const own = build.links?.[OWN_PLACE];
  return placing.placesByLinks ? { ...links, ...(own !== undefined && { [OWN_PLACE]: own }) } : build.links;
}

async function finish(
  context: PinContext,
  { name, version }: Choice,
  shipped: LockedBuild,
  shippedFiles: Taken | undefined,
  overlay: HashedFiles | undefined,
): Promise<LockedBuild> {
  const {
    session,
    draft,
    request: { engine },
  } = context;
  if (isRuntime(engine, name)) return shipped;
  const transform = engine.placing.transformVersion;
  if (!shippedFiles) {
    const installed = overlay && {
      size: shipped.size,
      tree: standIn(context, shipped.tree, overlay.tree.digest),
      transform,
    };
    return { ...shipped, installed };
  }
  const earlier = context.isUnlocked(name) ? [] : Object.values(context.earlier.get(name)?.builds ?? {});
  const fetch = async (asset: Asset): Promise<Content> => {
    const url = publicUrl(asset.urls[0] ?? '');
    // Where the package states a checksum, that pins the file, and may have been changed on purpose.
    const pinned = earlier
      .flatMap((build) => (asset.sha1 && build.tree !== shipped.tree ? [] : build.assets))
      .find((one) => one.path === asset.path && one.url === url);
    if (!draft) return fetchAsset(session, name, asset, pinned);
    return pinned ?? { sha256: standIn(context, url), size: 0 };
  };
  const composed = await compose(engine, shippedFiles, { overlay, links: shipped.links, fetch });
  if (!draft && shippedFiles.isStored) await saveComposed(session.store, composed);
  const files = await authoredFiles(engine, shippedFiles, overlay);
  // What an overlay has broken is for the checks to report.
  const { executables, provides, links } =
    (overlay && (await unlessBroken(() => describePackage(engine, files, { name, version })))) ?? shipped;
  const { tree, assets } = composed;
  const installed = tree.digest === shipped.tree ? undefined : { size: treeSize(tree), tree: tree.digest, transform };
  return {
    ...shipped,
    installed,
    assets,
    executables,
    provides,
    links: relinked(engine, shipped, { ...shipped.links, ...links }),
  };
}

function assertFitsWindows(subject: string, trees: readonly (HashedFiles | undefined)[]): void {
  const path = trees.flatMap((one) => one?.tree.entries ?? []).find((entry) => windowsPathProblem(entry.path))?.path;
  if (path === undefined) return;
  throw new WorldlockError(
    'package-invalid',
    `${subject} cannot be installed on Windows: ${quote(path)} ${windowsPathProblem(path)}`,
    {
      hint: 'rename that file, or drop windows from `platforms`',
    },
  );
}

/** A chosen version's lock entry. Builds that were locked before are kept as they are, and not fetched. */
export async function pin(context: PinContext, choice: Choice, request: PackageRequest | undefined): Promise<Pinned> {
  const { name, title, version, pinned, offeredFor, engineRange, requires } = choice;
  const { engine } = context.request;
  const overlayOrigin = request?.overlay && (await originAt(context.session, request.overlay));
  const overlay = overlayOrigin && (await take(context, overlayOrigin, `the overlay of ${title ?? name}`));
  const builds: { [P in Platform]?: LockedBuild } = {};
  const opened = new Map<Platform, HashedFiles | undefined>();
  const done = new Map<Origin, { build: LockedBuild; shippedFiles?: Taken }>();
  for (const platform of context.platforms) {
    const [kept, fresh] = [pinned?.builds[platform], choice.builds[platform]];
    if (pinned && kept && pinned.overlay === overlay?.tree.digest) builds[platform] = kept;
    else if (pinned && kept) {
      const shippedFiles = await reopen(context, pinned, kept, platform);
      const manifest = shippedFiles && (await describePackage(engine, shippedFiles, pinned));
      opened.set(platform, shippedFiles);
      builds[platform] = await finish(
        context,
        choice,
        {
          ...kept,
          links: relinked(engine, kept, manifest?.links ?? kept.links),
          executables: manifest?.executables ?? kept.executables,
          provides: manifest?.provides ?? kept.provides,
        },
        shippedFiles,
        overlay,
      );
    } else if (fresh) {
      if (!done.has(fresh.origin)) {
        const { shipped, shippedFiles } = await pinFresh(context, choice, fresh, platform);
        done.set(fresh.origin, { build: await finish(context, choice, shipped, shippedFiles, overlay), shippedFiles });
      }
      const { build, shippedFiles } = done.get(fresh.origin) ?? {};
      opened.set(platform, shippedFiles);
      builds[platform] = build;
    }
  }
  if (opened.has('windows')) assertFitsWindows(`${name} ${version}`, [opened.get('windows'), overlay]);
  const requested = request && !request.isNeighbour ? requestedOf(request) : undefined;
  const source = choice.source?.name;
  const locked = {
    name,
    title,
    version,
    requested,
    source,
    offeredFor,
    engineRange,
    requires,
    overlay: overlay?.tree.digest,
    builds,
  };
  const files = async (platform: Platform): Promise<PackageFiles | undefined> => {
    const build = isRuntime(engine, name) ? undefined : builds[platform];
    const shippedFiles =
      build && (opened.has(platform) ? opened.get(platform) : await reopen(context, locked, build, platform));
    return shippedFiles && authoredFiles(engine, { ...shippedFiles, stem: name, wrapper: undefined }, overlay);
  };
  return {
    locked,
    changed: [...opened.keys()],
    origins: [...done.keys(), ...(overlayOrigin && opened.size > 0 ? [overlayOrigin] : [])],
    files,
  };
}
