/** Resolves an environment to a lock. */

import { groupBy, sortedBy } from '../collections/order.js';
import { mapLimited } from '../collections/tasks.js';
import type { Manifest } from '../engines/format.js';
import type { EngineRequest, Environment } from '../environment/environment.js';
import { bind } from '../lock/bind.js';
import type { Lock, LockedEngine } from '../lock/lock.js';
import { installedDigest, type LockedPackage, pathSubject } from '../lock/lock.js';
import { lockedSources } from '../lock/requests.js';
import { errorAt, WorldlockError } from '../model/errors.js';
import { CLASH_HINT, clashAmong } from '../model/files/clashes.js';
import type { Platform } from '../model/platform.js';
import type { Newer } from '../model/results.js';
import { compareVersions, isPrerelease, newestFirst } from '../model/version.js';
import { listOf } from '../model/words.js';
import type { Session } from '../session/session.js';
import { findAliases } from './aliases.js';
import { Candidates, type ResolveContext } from './candidates.js';
import { checkPinned } from './check.js';
import { choose, type Resolution } from './choose.js';
import { checkWorkingTrees } from './clones.js';
import { pin } from './pin.js';
import { withUnmoved } from './unmoved.js';

/** How to resolve. */
export interface ResolveOptions {
  /** What to stay with. */
  readonly previous?: Lock;
  /** Whether `update` sets a package free, or the engine when there is no name. */
  readonly unlock?: (request: EngineRequest, name?: string) => boolean;
  /** Downloads and writes nothing. */
  readonly draft?: boolean;
}

/** A lock, with what was learned on the way to it. */
export interface Resolved {
  readonly lock: Lock;
  readonly newer: readonly Newer[];
  /** The digests in a draft that are only stand-ins. */
  readonly unknown: ReadonlySet<string>;
}

/** The engines take the first match, so of two worlds with one name, one would be hidden without a word. */
function assertDistinct(
  request: EngineRequest,
  providers: readonly Pick<Manifest, 'name' | 'version' | 'provides'>[],
): void {
  const owners = new Map<string, (typeof providers)[number]>();
  for (const provider of sortedBy(providers, (one) => one.name)) {
    const other = provider.provides.map((thing) => owners.get(thing)).find((owner) => owner !== undefined);
    if (other) {
      const shared = provider.provides
        .filter((thing) => owners.get(thing) === other)
        .sort((a, b) => a.length - b.length);
      const message = `${other.name} ${other.version} and ${provider.name} ${provider.version} both have the ${listOf(shared, 'and', 3)}`;
      const hint = `${request.engine.title} would load only one of them: drop one package, or rename what they share`;
      throw new WorldlockError('name-collision', message, { hint, place: request.place });
    }
    for (const thing of provider.provides) owners.set(thing, provider);
  }
}

/** Names become folders, and on Windows and macOS two that differ only in letter case are one. */
function assertNamesDiffer({ place }: EngineRequest, packages: readonly { name: string }[]): void {
  for (const [first, second] of groupBy(packages, ({ name }) => name.toLowerCase()).values()) {
    if (second)
      throw errorAt(
        'name-collision',
        place,
        `${first.name} and ${second.name} differ only in letter case`,
        'drop or rename one of them',
      );
  }
}

/** Of packages that share folders. One whose files this machine has never seen is left for `apply` to check. */
function assertNoClash(
  { store }: Session,
  { engine, place, version }: EngineRequest,
  packages: readonly LockedPackage[],
  platforms: readonly Platform[],
): void {
  for (const platform of engine.placing.sharesFolders ? platforms : []) {
    const clash = clashAmong(
      packages.map((one) => {
        const build = one.builds[platform];
        const entries = (build && store.tree(installedDigest(build))?.entries) ?? [];
        return { name: one.name, path: engine.placing.packagePath(pathSubject(version.range, one, build)), entries };
      }),
    );
    if (clash) throw errorAt('root-conflict', place, clash, CLASH_HINT);
  }
}

function newerThan(
  request: EngineRequest,
  { engineVersion, packages, attempt }: Resolution,
  locked: LockedEngine | undefined,
): Newer[] {
  const entry = (name: string | null, version: string, range: string | undefined, all: readonly string[]): Newer[] => {
    const [latest] = all.filter((one) => !isPrerelease(one)).sort(newestFirst);
    if (latest === undefined || compareVersions(latest, version) <= 0) return [];
    // A package stays at its earlier version while a newer one has the same files.
    const kept = locked?.packages.find((one) => one.name === name)?.version ?? version;
    return [
      { label: request.label, engine: request.engine.name, package: name, version: kept, latest, range: range ?? null },
    ];
  };
  return [
    ...entry(null, engineVersion, request.version.range, attempt.engines),
    ...sortedBy(packages, (one) => one.name).flatMap(({ name, version }) =>
      entry(name, version, request.packages.find((one) => one.name === name)?.range, attempt.versions(name)),
    ),
  ];
}

/** Chooses every version first, so that nothing is downloaded for an environment that cannot be locked. */
export async function resolveLock(
  session: Session,
  environment: Environment,
  options: ResolveOptions,
): Promise<Resolved> {
  const { platforms } = environment;
  const solved: { resolving: ResolveContext; resolution: Resolution; aliases: Map<string, string> }[] = [];
  for (const written of environment.engines) {
    const namesakes = options.previous?.engines.filter((one) => one.engine === written.engine.name) ?? [];
    const orphans = namesakes.filter(({ label }) => !environment.engines.some((other) => other.label === label));
    // An entry that has only been given a new label keeps its pins.
    const previous = namesakes.find(({ label }) => label === written.label) ?? orphans[0];
    if (!written.engine.placing.defaultRoot && !written.root && !written.variable && !previous)
      session.emit({
        type: 'note',
        message: `${written.label} has no root yet: give it \`root:\` or \`variable:\` in ${written.place.file}, or use --prefix`,
      });
    const isUnlocked = (name?: string): boolean => options.unlock?.(written, name) ?? false;
    const unbound = { session, request: written, platforms, previous, isUnlocked };
    const sources = new Candidates(unbound);
    const aliases = await findAliases(unbound, sources);
    const request = await bind(session, written, aliases);
    const resolving = { ...unbound, request };
    const resolution = await choose(resolving, new Candidates(resolving, sources));
    assertNamesDiffer(request, resolution.packages);
    for (const platform of platforms) {
      assertDistinct(
        request,
        resolution.packages.map((one) => ({ ...one, provides: one.builds[platform]?.manifest.provides ?? [] })),
      );
    }
    solved.push({ resolving, resolution, aliases });
  }

  const unknown = new Set<string>();
  const engines: LockedEngine[] = [];
  for (const { resolving, resolution, aliases } of solved) {
    const { request } = resolving;
    const earlier = new Map(resolving.previous?.packages.map((one) => [one.name, one]));
    const pinContext = { ...resolving, draft: options.draft ?? false, unknown, earlier };
    const requests = new Map(request.packages.map((one) => [one.name, one]));
    const chosen = sortedBy(resolution.packages, (one) => one.name);
    const pinned = await mapLimited(chosen, 3, (choice) => pin(pinContext, choice, requests.get(choice.name)));
    const onDisk = await mapLimited(
      pinned.flatMap(({ origins }) => origins),
      1,
      async (origin) => (await origin.onDisk?.()) ?? [],
    );
    await checkWorkingTrees(session, environment, onDisk.flat());
    await checkPinned(pinContext, pinned);
    const packages = await withUnmoved(
      pinContext,
      pinned.map(({ locked }) => locked),
    );
    for (const platform of platforms) {
      assertDistinct(
        request,
        packages.map((one) => ({ ...one, provides: one.builds[platform]?.provides ?? [] })),
      );
    }
    assertNoClash(session, request, packages, platforms);
    const { label, engine, version } = request;
    engines.push({
      label,
      engine: engine.name,
      version: resolution.engineVersion,
      requested: version.range,
      sources: lockedSources(request),
      aliases,
      provided: new Map(request.provided.map(({ name, range }) => [name, range])),
      packages,
    });
  }
  const newer = solved.flatMap(({ resolving: { request }, resolution }) =>
    newerThan(
      request,
      resolution,
      engines.find(({ label }) => label === request.label),
    ),
  );
  return { lock: { platforms, engines }, newer, unknown };
}
