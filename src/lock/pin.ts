/** Turns a chosen version into its lock entry, which takes its bytes. */
import { describePackage } from '../engines/describe.js';
import type { PackageRequest } from '../environment/environment.js';
import { WorldlockError } from '../model/errors.js';
import { windowsPathProblem } from '../model/names.js';
import { sumOf } from '../model/order.js';
import type { Platform } from '../model/platform.js';
import { sha256, treeSize } from '../model/tree.js';
import { quote } from '../model/words.js';
import type { Origin, Taken } from '../sources/origin.js';
import type { Build } from '../sources/source.js';
import { hashOrigin, recallOrigin, storeOrigin } from '../sources/take.js';
import type { Choice } from './attempt.js';
import type { Resolving } from './candidates.js';
import { compose, type Readable, saveComposed } from './compose.js';
import type { LockedBuild, LockedPackage } from './lock.js';
import { locationOf, obtainShipped } from './obtain.js';
import { originAt, requestedOf } from './requests.js';

/** Pinning for real, or as a draft that downloads and writes nothing. */
export interface Pinning extends Resolving {
  readonly draft: boolean;
  /** In a draft, collects the stand-ins for digests that only a download would give. */
  readonly unknown: Set<string>;
}

type Shipped = Omit<LockedBuild, 'installed'>;

function standIn({ unknown }: Pinning, ...identity: unknown[]): string {
  const digest = sha256(JSON.stringify(['draft', ...identity]));
  unknown.add(digest);
  return digest;
}

async function take(
  { session, draft }: Pinning,
  origin: Origin,
  subject: string,
): Promise<(Taken & Readable) | undefined> {
  if (!draft) {
    const taken = await storeOrigin(session, origin, subject);
    return { ...taken, files: session.store.files(taken.tree, origin.shown, origin.stem) };
  }
  const taken = origin.isRemote ? await recallOrigin(session, origin) : await hashOrigin(session, origin, subject);
  return taken && { ...taken, files: await origin.files() };
}

async function assertTwinsAgree(
  { session }: Pinning,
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

async function pinFresh(
  pinning: Pinning,
  choice: Choice,
  build: Build,
): Promise<{ shipped: Shipped; readable?: Readable }> {
  const { origin, whence, manifest } = build;
  const subject = `${choice.name} ${choice.version}`;
  const described = { ...whence, executables: manifest.executables, provides: manifest.provides };
  const taken = await take(pinning, origin, subject);
  if (!taken) {
    const tree = standIn(pinning, whence);
    const size = sumOf((await origin.files()).sizes.values(), Number);
    return {
      shipped: { ...described, archive: { size: (await origin.archiveSize()) ?? 0, sha256: tree }, size, tree },
    };
  }
  const again = await describePackage(pinning.request.engine, taken.files);
  const essence = ({ name, version, engineRange, requires }: typeof manifest): string =>
    JSON.stringify([name, version, engineRange, [...requires]]);
  if (essence(again) !== essence(manifest)) {
    throw new WorldlockError('origin-changed', `${origin.shown} changed while it was being read`, {
      hint: 'run the command again',
    });
  }
  await assertTwinsAgree(pinning, build, taken.tree.digest, subject);
  return {
    shipped: { ...described, archive: taken.archive, size: treeSize(taken.tree), tree: taken.tree.digest },
    readable: taken,
  };
}

/** The files of a build that is already locked, for when its overlay has changed. */
async function reopen(
  pinning: Pinning,
  pinned: LockedPackage,
  build: LockedBuild,
  platform: Platform,
): Promise<Readable | undefined> {
  const { session, request, draft } = pinning;
  const { name, version } = pinned;
  const tree = draft
    ? await session.store.wholeTree(build.tree)
    : await obtainShipped(session, { name, version, build, location: locationOf(request, pinned, platform) });
  return tree && { tree, files: session.store.files(tree, `${name} ${version}`, name) };
}

async function finish(
  pinning: Pinning,
  shipped: Shipped,
  readable: Readable | undefined,
  overlay: Readable | undefined,
): Promise<LockedBuild> {
  const { engine } = pinning.request;
  const transform = engine.transformVersion;
  if (!readable) {
    const installed = overlay && {
      size: shipped.size,
      tree: standIn(pinning, shipped.tree, overlay.tree.digest),
      transform,
    };
    return { ...shipped, installed };
  }
  const composed = await compose(engine, readable, overlay);
  if (!pinning.draft) await saveComposed(pinning.session.store, composed);
  const { executables, provides } = await describePackage(engine, composed.files);
  const { tree } = composed;
  const installed = tree.digest === shipped.tree ? undefined : { size: treeSize(tree), tree: tree.digest, transform };
  return { ...shipped, installed, executables, provides };
}

function assertFitsWindows(subject: string, trees: readonly (Readable | undefined)[]): void {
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
export async function pin(
  pinning: Pinning,
  choice: Choice,
  request: PackageRequest | undefined,
): Promise<LockedPackage> {
  const { name, version, pinned, offeredFor, engineRange, requires } = choice;
  const overlayOrigin = request?.overlay && (await originAt(pinning.session, request.overlay, 'folder'));
  const overlay = overlayOrigin && (await take(pinning, overlayOrigin, `the overlay of ${name}`));
  const builds: { [P in Platform]?: LockedBuild } = {};
  const taken = new Map<Origin, Awaited<ReturnType<typeof pinFresh>>>();
  for (const platform of pinning.platforms) {
    const kept = pinned?.builds[platform];
    const fresh = choice.builds[platform];
    if (pinned && kept) {
      const same = pinned.overlay === overlay?.tree.digest;
      builds[platform] = same
        ? kept
        : await finish(pinning, kept, await reopen(pinning, pinned, kept, platform), overlay);
    } else if (fresh) {
      const { shipped, readable } = taken.get(fresh.origin) ?? (await pinFresh(pinning, choice, fresh));
      taken.set(fresh.origin, { shipped, readable });
      if (platform === 'windows') assertFitsWindows(`${name} ${version}`, [readable, overlay]);
      builds[platform] = await finish(pinning, shipped, readable, overlay);
    }
  }
  const requested = request && requestedOf(request);
  return {
    name,
    version,
    requested,
    source: choice.source?.name,
    offeredFor,
    engineRange,
    requires,
    overlay: overlay?.tree.digest,
    builds,
  };
}
