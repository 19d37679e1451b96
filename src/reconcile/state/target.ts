/** What a machine should hold: one platform of a lock, with this machine's roots. */

import { dirname, join, relative, resolve } from 'node:path';
import * as z from 'zod/mini';
import { reachable } from '../../collections/graph.js';
import { groupBy, sortedBy } from '../../collections/order.js';
import { cached } from '../../collections/tasks.js';
import { placeKey } from '../../disk/places.js';
import type { Engine } from '../../engines/engine.js';
import { linksToOthers, OWN_PLACE } from '../../engines/engine.js';
import type { EngineRequest, Environment } from '../../environment/environment.js';
import type { Identity } from '../../environment/identity.js';
import { expandRoot } from '../../environment/paths.js';
import type { FetchRequest } from '../../fetch/request.js';
import { fetchRequest } from '../../fetch/request.js';
import {
  commitText,
  digestText,
  folderText,
  nameText,
  packageText,
  pathText,
  versionText,
} from '../../formats/schema.js';
import {
  dependenciesOf,
  fingerprintOf,
  inInstallOrder,
  installedDigest,
  type Lock,
  type LockedEngine,
  pathSubject,
  rangeNeeded,
} from '../../lock/lock.js';
import type { Place } from '../../model/errors.js';
import { errorAt } from '../../model/errors.js';
import type { Host } from '../../model/host.js';
import type { Platform } from '../../model/platform.js';
import { bothRanges } from '../../model/range.js';
import { listOf } from '../../model/words.js';
import type { Session } from '../../session/session.js';

/** What receipts and history both record of an installed package. */
export const installedShape = {
  engine: nameText,
  engineVersion: versionText,
  name: packageText,
  title: z.optional(z.string()),
  version: versionText,
  /** A commit that has these files, for a package from git. */
  commit: z.optional(commitText),
  /** Below the root. */
  path: folderText,
  /** Set when it owns only its files there, and not the folder. */
  shares: z.optional(z.literal(true)),
  /** That path, where its entry gave it. */
  into: z.optional(folderText),
  /** Set on a further copy, which is for another spelling of its address: the path of the first. */
  copyOf: z.optional(pathText),
  /** The digest of what is installed. */
  tree: digestText,
  shipped: digestText,
  overlay: z.optional(digestText),
  executables: z.readonly(z.array(pathText)),
  provides: z.readonly(z.array(z.string())),
  /** The ranges in which it needs other packages. */
  requires: z.record(packageText, z.string()),
};

/** A package that should be installed. */
export const wantedSchema = z.object({ ...installedShape, label: z.string(), root: z.string(), size: z.number() });

/** A package that should be installed. */
export type Wanted = z.infer<typeof wantedSchema>;

/** What tells a package from the others in its root: its path, and where a folder can be shared, also its name. */
export function slotOf({ path, name, shares }: Pick<Wanted, 'path' | 'name' | 'shares'>): string {
  return shares ? `${path}\n${name}` : path;
}

/** An engine entry and its root. `setting` is the environment's `root:` as typed, where that chose the root. */
export const installRootSchema = z.object({
  label: z.string(),
  engine: installedShape.engine,
  version: versionText,
  root: z.string(),
  setting: z.optional(z.string()),
  /** The file that holds the setting, from the environment's folder, when that is one that it extends. */
  settingFile: z.optional(z.string()),
  variable: z.optional(z.string()),
});

/** An engine entry and its root. */
export type InstallRoot = z.infer<typeof installRootSchema>;

/** A machine's state, as history keeps it. */
export interface State {
  readonly owner: Identity;
  readonly prefix?: string;
  readonly platform: Platform;
  readonly fingerprint: string;
  readonly engines: readonly InstallRoot[];
  readonly packages: readonly Wanted[];
}

/** A package that must have come with the engine. */
export interface Provided extends InstallRoot {
  readonly name: string;
  /** What the environment and all the packages that need it allow. */
  readonly range: string;
  /** Below the root. */
  readonly path: string;
}

/** A state to reach. One from history has no requests: it must come from the store. */
export interface Target extends State {
  readonly fetchRequests: ReadonlyMap<Wanted, FetchRequest>;
  /** The packages that the environment asks for by name. */
  readonly asked: ReadonlySet<Wanted>;
  readonly provided: readonly Provided[];
  /** Set for a state from history. */
  readonly isPast?: boolean;
  /** Set when it goes to a place of its own, which has no history. */
  readonly isAside?: boolean;
}

/** The folder that a variable names, by default the engine's own, if it is set. */
export function folderInVariable(
  { cwd, variables }: Host,
  { placing }: Engine,
  variable: string | undefined = placing.rootVariable,
): string | undefined {
  const value = variable && variables[variable];
  return value ? resolve(cwd, value) : undefined;
}

/** What decides an entry's root. */
type RootChoice = Pick<EngineRequest, 'label' | 'engine' | 'root' | 'variable'> & { readonly place?: Place };

/** An entry's root: the first of the prefix, `root:`, its variable and the engine's own default. */
export function rootOf(
  host: Host,
  prefix: string | undefined,
  { label, engine, root, variable, place }: RootChoice,
): string {
  const { defaultRoot, isUsersOwn } = engine.placing;
  if (prefix !== undefined) return join(prefix, defaultRoot ? engine.name : label);
  if (root) return expandRoot(host, root);
  const chosen = folderInVariable(host, engine, variable);
  if (chosen && !isUsersOwn?.(chosen)) return chosen;
  if (defaultRoot) return defaultRoot(host);
  const [why, hint] = variable
    ? [`${variable} is not set`, `set it, use --prefix, or add a default as in \`root: \${${variable}:-~/assets}\``]
    : ['it has neither `root` nor `variable`', 'add one of them, or use --prefix'];
  throw errorAt('environment-invalid', place ?? { file: label }, `${label} has no root, as ${why}`, hint);
}

/** The roots that these engines have where no environment chooses one. */
export function usualRoots(host: Host, prefix: string | undefined, engines: readonly Engine[]): string[] {
  return engines.flatMap((engine) =>
    engine.placing.defaultRoot ? rootOf(host, prefix, { label: engine.name, engine }) : [],
  );
}

/** An entry's root on this machine, with what chose it. */
export function siteOf(
  host: Host,
  environment: Environment,
  prefix: string | undefined,
  entry: RootChoice,
): Omit<InstallRoot, 'version'> {
  const { label, engine, root: setting, variable } = entry;
  const typed = prefix ? undefined : setting;
  const holder = typed ? resolve(host.cwd, typed.place.file) : environment.file;
  const settingFile = holder === environment.file ? undefined : relative(dirname(environment.file), holder);
  return { label, engine: engine.name, root: rootOf(host, prefix, entry), setting: typed?.text, settingFile, variable };
}

/** Refuses a platform that an environment or its lock does not have. */
export function assertLockedFor(environment: Environment, platforms: readonly Platform[], platform: Platform): void {
  if (platforms.includes(platform)) return;
  const message = `this environment is for ${listOf(platforms)}, not for ${platform}`;
  const hint = `add ${platform} to \`platforms\`, or choose one with --platform`;
  throw errorAt('platform-not-locked', environment.platformsPlace, message, hint);
}

function wantedIn(
  engine: Engine,
  site: InstallRoot,
  locked: LockedEngine,
  request: EngineRequest | undefined,
  platform: Platform,
): [Wanted, FetchRequest][] {
  const linked = groupBy(
    linksToOthers(
      engine,
      locked.packages.map(({ builds }) => builds[platform]),
    ),
    ([, name]) => name,
  );
  /** The line of the listed package that is this one, or needs it. */
  const askedAt = (name: string): Place | undefined => {
    const needers = reachable([name], (needed) =>
      locked.packages.flatMap((one) => (dependenciesOf(one).includes(needed) ? one.name : [])),
    );
    return request?.packages.find((one) => !one.isNeighbour && needers.has(one.name))?.place;
  };
  return inInstallOrder(locked).flatMap((one): [Wanted, FetchRequest][] => {
    const { name, title, version, overlay } = one;
    const build = one.builds[platform];
    if (!build) return [];
    const shipped = build.tree;
    // In the order of a lock that has been read, which one that was only just resolved does not have.
    const [executables = [], provides = []] = [build.executables, build.provides].map((list) => sortedBy(list, String));
    const subject = pathSubject(site.version, one, build);
    const path = engine.placing.packagePath(subject);
    const identity = {
      engine: engine.name,
      engineVersion: site.version,
      name,
      title,
      version,
      commit: build.commit,
      path,
      shares: engine.placing.sharesFolders || undefined,
      into: one.requested?.into,
    };
    const requires = Object.fromEntries(dependenciesOf(one).map((other) => [other, rangeNeeded(one, other)]));
    const content = { tree: installedDigest(build), shipped, overlay, executables, provides, requires };
    const fetching = {
      ...fetchRequest(engine, request, one, platform, build),
      askedAt: () => (name.includes('/') ? askedAt(name) : undefined),
    };
    const wanted = {
      ...identity,
      ...content,
      label: site.label,
      root: site.root,
      size: (build.installed ?? build).size,
    };
    const copies = (linked.get(name) ?? []).map(([place]) =>
      engine.placing.packagePath({ ...subject, links: { [OWN_PLACE]: place } }),
    );
    return [
      wanted,
      ...[...new Set(copies)]
        .sort()
        .flatMap((other) => (other === path ? [] : { ...wanted, path: other, copyOf: path })),
    ].map((each) => [each, fetching]);
  });
}

/** The state that a lock asks of this machine. The environment must be bound to that lock. */
export function targetOf(
  session: Pick<Session, 'host' | 'engines'>,
  environment: Environment,
  lock: Lock,
  machine: Pick<State, 'owner' | 'prefix' | 'platform'>,
): Target {
  const { host } = session;
  const { prefix, platform } = machine;
  assertLockedFor(environment, lock.platforms, platform);
  const spellings = new Map<string, string>();
  const engines: InstallRoot[] = [];
  const provided: Provided[] = [];
  const asked = new Set<Wanted>();
  const fetchRequests = new Map<Wanted, FetchRequest>();
  for (const locked of lock.engines) {
    const { label, engine, version } = locked;
    const request = environment.engines.find((one) => one.label === label && one.engine.name === engine);
    const { root, ...choice } = siteOf(host, environment, prefix, {
      label,
      engine: session.engines.named(engine),
      root: request?.root,
      variable: request?.variable,
      place: request?.place,
    });
    const site = { ...choice, version, root: cached(spellings, placeKey(root), () => root) };
    engines.push(site);
    const listed = new Set(locked.packages.flatMap(({ name, requested }) => (requested ? [name] : [])));
    for (const [wanted, fetching] of wantedIn(session.engines.named(engine), site, locked, request, platform)) {
      fetchRequests.set(wanted, fetching);
      if (listed.has(wanted.name)) asked.add(wanted);
    }
    for (const [name, range] of locked.provided) {
      provided.push({
        ...site,
        name,
        path: session.engines.named(engine).placing.packagePath({ engineVersion: version, name }),
        range: locked.packages.map((one) => rangeNeeded(one, name)).reduce(bothRanges, range),
      });
    }
  }
  return {
    ...machine,
    fingerprint: fingerprintOf(lock, platform),
    engines,
    packages: [...fetchRequests.keys()],
    fetchRequests,
    asked,
    provided,
  };
}

/** What a package has in common with its other versions, and with its copies. */
export function nameKey({ engine, engineVersion, name }: Pick<Wanted, 'engine' | 'engineVersion' | 'name'>): string {
  return `${engine} ${engineVersion} ${name}`;
}
