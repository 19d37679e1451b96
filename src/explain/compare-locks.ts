/** The plan from one lock to another, with no machine in it. */

import { basename, dirname, resolve } from 'node:path';
import { defined } from '../collections/order.js';
import { mapLimited } from '../collections/tasks.js';
import type { EngineRequest, Environment } from '../environment/environment.js';
import type { FetchRequest } from '../fetch/request.js';
import { fetchRequest } from '../fetch/request.js';
import type { Lock, LockedBuild, LockedEngine, LockedPackage } from '../lock/lock.js';
import { commitOfPackage, dependenciesOf, inInstallOrder, installedDigest, pathSubject } from '../lock/lock.js';
import type { Address } from '../model/location.js';
import type { Platform } from '../model/platform.js';
import type { Change, LockChange } from '../model/results.js';
import { compareVersions } from '../model/version.js';
import { listOf } from '../model/words.js';
import { partFor } from '../origins/origin.js';
import type { Session } from '../session/session.js';
import type { Earlier } from './committed.js';
import { committedFiles } from './committed.js';
import type { Side } from './contents.js';
import { detailsOf, overlayAt } from './contents.js';
import { warnOfHidden } from './hidden.js';

interface Entry {
  readonly site: LockedEngine;
  readonly locked: LockedPackage;
  readonly request: EngineRequest | undefined;
}

function entriesOf(lock: Lock | undefined, environment: Environment): Map<string, Entry> {
  return new Map(
    (lock?.engines ?? []).flatMap((site) => {
      const request = environment.engines.find(({ label }) => label === site.label);
      return inInstallOrder(site).map(
        (locked) => [`${site.label}/${site.engine}/${locked.name}`, { site, locked, request }] as const,
      );
    }),
  );
}

function overlayAddress({ site, locked, request }: Entry): Address | undefined {
  return request?.packages.find(({ name }) => (site.aliases.get(name) ?? name) === locked.name)?.overlay;
}

function sideOf(
  session: Session,
  { site, locked, request }: Entry,
  build: LockedBuild,
  platform: Platform,
): Side & { request: FetchRequest } {
  const engine = session.engines.named(site.engine);
  return {
    engine,
    name: locked.name,
    tree: installedDigest(build),
    request: fetchRequest(engine, request, locked, platform, build),
  };
}

/** What is at a path now, or at the new build's URL, is not the old build. */
function earlierSide(
  session: Session,
  { commit, environment }: Earlier,
  entry: Entry,
  build: LockedBuild,
  platform: Platform,
  next: LockedBuild | undefined,
): Side {
  const side = sideOf(session, entry, build, platform);
  const { origin } = side.request;
  const path =
    origin?.location.kind === 'path' && !origin.keepsOldBuilds
      ? origin.location.target
      : build.path && !entry.locked.source
        ? resolve(dirname(environment.file), build.path)
        : undefined;
  const isOverwritten =
    !origin?.keepsOldBuilds && next && next.tree !== build.tree && next.url === build.url && next.path === build.path;
  const overlay = overlayAddress(entry)?.target;
  return {
    ...side,
    request: { ...side.request, origin: isOverwritten ? undefined : origin },
    shipped: async () =>
      path ? committedFiles(session, commit, path, partFor(build, side.request.engine, basename(path))) : undefined,
    overlay:
      entry.locked.overlay === undefined
        ? undefined
        : async () => (overlay ? committedFiles(session, commit, overlay) : undefined),
  };
}

function reasonFor(old: Entry | undefined, now: Entry | undefined, platform: Platform): string {
  if (!now) return 'no longer in the lock';
  const { site, locked } = now;
  if (old && old.site.version !== site.version) return `${site.engine} moves from ${old.site.version}`;
  if (old && old.locked.requested?.into !== locked.requested?.into)
    return `moves from ${old.locked.requested?.into ?? locked.name}`;
  if (old && compareVersions(old.locked.version, locked.version) === 0)
    return old.locked.builds[platform]?.tree === locked.builds[platform]?.tree
      ? 'its overlay has changed'
      : commitOfPackage(locked)
        ? 'from another commit'
        : 'another build of this version';
  const needers = site.packages
    .filter((one) => dependenciesOf(one).includes(locked.name))
    .map((one) => one.title ?? one.name);
  return locked.requested ? 'asked for' : `needed by ${listOf(needers, 'and', 3)}`;
}

async function changeOf(
  session: Session,
  earlier: Earlier,
  old: Entry | undefined,
  now: Entry | undefined,
  platforms: readonly Platform[],
): Promise<Change[]> {
  const essence = (entry: Entry | undefined, platform: Platform): string | undefined => {
    const build = entry?.locked.builds[platform];
    return (
      build &&
      `${entry?.site.version} ${entry?.locked.version} ${installedDigest(build)} ${entry?.locked.requested?.into}`
    );
  };
  // A review must not miss a change because it is on another platform than the reviewer's.
  const differing = platforms.filter((one) => essence(old, one) !== essence(now, one));
  const [platform] = differing;
  if (!platform) return [];
  const [before, after] = [old?.locked.builds[platform], now?.locked.builds[platform]];
  const [from, to] = [before && old, after && now];
  const { site, locked } = (to ?? from) as Entry;
  const { files: _, ...details } = await detailsOf(
    session,
    before && from && earlierSide(session, earlier, from, before, platform, after),
    after && to && { ...sideOf(session, to, after, platform), overlay: overlayAt(session, overlayAddress(to)) },
  );
  const order =
    from &&
    to &&
    (compareVersions(to.locked.version, from.locked.version) || compareVersions(to.site.version, from.site.version));
  const moved = order === 0 ? 'replace' : Number(order) > 0 ? 'upgrade' : 'downgrade';
  const origin = after && to && sideOf(session, to, after, platform).request.origin;
  const isFetched =
    after && (after.url !== undefined || origin?.location.kind === 'url') && after.tree !== before?.tree;
  return [
    {
      engine: site.engine,
      engineVersion: site.version,
      package: locked.name,
      action: from ? (to ? moved : 'remove') : 'install',
      from: from?.locked.version ?? null,
      to: to?.locked.version ?? null,
      ...defined({ fromCommit: before?.commit, toCommit: after?.commit }),
      label: site.label,
      title: locked.title ?? null,
      fromEngineVersion: from?.site.version ?? null,
      root: '',
      path: session.engines.named(site.engine).placing.packagePath(pathSubject(site.version, locked, after ?? before)),
      reason:
        reasonFor(from, to, platform) + (differing.length < platforms.length ? `, for ${listOf(differing)} only` : ''),
      size: (after?.installed ?? after)?.size ?? 0,
      downloadBytes: isFetched ? (after.archive?.size ?? after.size) : 0,
      drift: [],
      carried: [],
      kept: [],
      notes: [],
      needs: [],
      ...details,
    },
  ];
}

/** The changes from an earlier lock to this one. Each is described for `platform`, if it differs there. */
export async function compareLocks(
  session: Session,
  earlier: Earlier,
  environment: Environment,
  lock: Lock,
  platform: Platform,
): Promise<Change[]> {
  const [before, after] = [entriesOf(earlier.lock, earlier.environment), entriesOf(lock, environment)];
  const platforms = [...new Set([platform, ...lock.platforms, ...(earlier.lock?.platforms ?? [])])];
  const keys = [...new Set([...after.keys(), ...before.keys()])];
  return (
    await mapLimited(keys, 8, (key) => changeOf(session, earlier, before.get(key), after.get(key), platforms))
  ).flat();
}

/** Changes of a lock, each that goes from one commit to another with what differs inside. Both can be read exactly. */
export function withDetails(
  session: Session,
  environment: Environment,
  locks: { readonly before: Lock | undefined; readonly after: Lock },
  changes: readonly LockChange[],
): Promise<LockChange[]> {
  const [before, after] = [entriesOf(locks.before, environment), entriesOf(locks.after, environment)];
  const [platform = 'linux'] = locks.after.platforms;
  return mapLimited(changes, 8, async (change) => {
    const both = [before, after].flatMap((entries) => {
      const entry = entries.get(`${change.label}/${change.engine}/${change.package}`);
      const build = entry?.locked.builds[platform];
      return entry && build?.commit ? [{ entry, build }] : [];
    });
    if (both.length < 2) return change;
    const compare = async (isOverlaid: boolean): Promise<Change['details']> => {
      const [old, now] = both.map(({ entry, build }) =>
        isOverlaid
          ? { ...sideOf(session, entry, build, platform), overlay: overlayAt(session, overlayAddress(entry)) }
          : sideOf(session, entry, { ...build, installed: undefined }, platform),
      );
      return (await detailsOf(session, old, now)).details;
    };
    const upstream = await compare(false);
    const details = both.some(({ entry }) => entry.locked.overlay) ? await compare(true) : upstream;
    const shown = new Set(details?.map(({ kind, name, path }) => JSON.stringify([kind, name, path])));
    const hidden = (upstream ?? []).filter(({ kind, name, path }) => !shown.has(JSON.stringify([kind, name, path])));
    if (details && hidden.length > 0) {
      const what = listOf(
        hidden.map(({ subject, kind, name }) => subject ?? `${kind} ${name}`),
        'and',
        3,
      );
      warnOfHidden(session, change.label, change.title ?? change.package ?? '', what);
    }
    return details ? { ...change, details } : change;
  });
}
