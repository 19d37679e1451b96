import { compareText } from '../collections/order.js';
import type { PathSubject } from '../engines/engine.js';
import { sha256 } from '../model/files/tree.js';
import type { ByPlatform, Platform } from '../model/platform.js';
import { ANY, bothRanges } from '../model/range.js';
import type { LockedLocation } from '../sources/source.js';

/** A file that a package lists, and that was fetched from elsewhere. */
export interface LockedAsset {
  readonly path: string;
  /** The first place that the package names, whichever answered. */
  readonly url: string;
  readonly size: number;
  readonly sha256: string;
}

/** One version of a package for one platform, pinned by digest. */
export interface LockedBuild extends LockedLocation {
  readonly archive?: { readonly size: number; readonly sha256: string };
  /** Unpacked, as shipped. */
  readonly size: number;
  /** The tree digest as shipped: the build's identity. */
  readonly tree: string;
  /** Present when what is installed differs from what is shipped. */
  readonly installed?: { readonly size: number; readonly tree: string; readonly transform: number };
  readonly assets: readonly LockedAsset[];
  /** What the engine's transform needs besides the files. */
  readonly links?: Readonly<Record<string, string>>;
  readonly executables: readonly string[];
  readonly provides: readonly string[];
}

/** What the environment file said of a package when it was locked. */
export interface Requested {
  readonly version: string;
  readonly source?: string;
  /** Its folder below the root, where that is not the usual one. */
  readonly into?: string;
  readonly requires: ReadonlyMap<string, string>;
}

/** One package in a lock. */
export interface LockedPackage {
  readonly name: string;
  readonly title?: string;
  readonly version: string;
  /** Absent for a package that is only needed by others. */
  readonly requested?: Requested;
  /** Absent for a `url` or `path` package. */
  readonly source?: string;
  readonly offeredFor?: string;
  readonly engineRange: string;
  /** Its own ranges, by package name. */
  readonly requires: ReadonlyMap<string, string>;
  /** The overlay's tree digest. */
  readonly overlay?: string;
  readonly builds: ByPlatform<LockedBuild>;
}

/** A source as it was defined when the lock was made. */
export interface LockedSource {
  readonly name: string;
  readonly type: string;
  readonly location: string;
  readonly options?: Readonly<Record<string, string>>;
}

/** One entry of `engines` in a lock. */
export interface LockedEngine {
  readonly label: string;
  readonly engine: string;
  readonly version: string;
  /** The range in the environment file. */
  readonly requested: string;
  readonly sources: readonly LockedSource[];
  /** The names of the packages that the environment calls by their titles. */
  readonly aliases: ReadonlyMap<string, string>;
  /** The environment's ranges for the packages that come with the engine. */
  readonly provided: ReadonlyMap<string, string>;
  readonly packages: readonly LockedPackage[];
}

/** An environment, resolved to exact versions and digests. Everything in it is sorted. */
export interface Lock {
  readonly platforms: readonly Platform[];
  readonly engines: readonly LockedEngine[];
}

/** The digest of what a build puts on disk. */
export function installedDigest(build: LockedBuild): string {
  return build.installed?.tree ?? build.tree;
}

/** The packages that one needs, by its own word or the environment's. */
export function dependenciesOf({ requires, requested }: Pick<LockedPackage, 'requires' | 'requested'>): string[] {
  return [...new Set([...requires.keys(), ...(requested?.requires.keys() ?? [])])].sort(compareText);
}

/** Identifies the worlds that a lock gives one platform. Labels, sources and ranges are not in it. */
export function fingerprintOf(lock: Lock, platform: Platform): string {
  const packages = lock.engines.flatMap(({ engine, version: engineVersion, packages }) =>
    packages.flatMap(({ name, version, requested, builds: { [platform]: build } }) =>
      build ? [{ engine, engineVersion, name, version, tree: installedDigest(build), into: requested?.into }] : [],
    ),
  );
  return fingerprintOfParts(lock.engines, packages);
}

/** The fingerprint of some engines and installed packages. */
export function fingerprintOfParts(
  engines: readonly { readonly engine: string; readonly version: string }[],
  packages: readonly Readonly<
    Record<'engine' | 'engineVersion' | 'name' | 'version' | 'tree', string> & { into?: string }
  >[],
): string {
  const lines = [
    ...engines.map(({ engine, version }) => `${engine}\t${version}\n`),
    ...packages.map(
      ({ engine, engineVersion, name, version, tree, into }) =>
        `${[engine, engineVersion, name, version, tree, ...(into ? [into] : [])].join('\t')}\n`,
    ),
  ];
  return sha256([...new Set(lines)].sort(compareText).join(''));
}

/** An entry's packages, each after those that it needs, and otherwise by name. */
export function inInstallOrder({ packages }: LockedEngine): LockedPackage[] {
  const waiting = new Map(packages.map((one) => [one.name, one]));
  const ordered: LockedPackage[] = [];
  const pending = packages.map(({ name }): string | LockedPackage => name).reverse();
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const met = typeof next === 'string' ? waiting.get(next) : undefined;
    if (typeof next !== 'string') ordered.push(next);
    else if (met && waiting.delete(next)) pending.push(met, ...dependenciesOf(met).reverse());
  }
  return ordered;
}

/** The range in which one package needs another, by its own word and the environment's. */
export function rangeNeeded({ requires, requested }: LockedPackage, name: string): string {
  return bothRanges(requires.get(name) ?? ANY, requested?.requires.get(name) ?? ANY);
}

/** The commit that a package is from, if it is from one. */
export function commitOfPackage(locked: LockedPackage | undefined): string | undefined {
  return Object.values(locked?.builds ?? {})[0]?.commit;
}

/** What an engine needs to know of a locked build in order to place it. */
export function pathSubject(
  engineVersion: string,
  { name, version, requested }: LockedPackage,
  build: LockedBuild | undefined,
): PathSubject {
  return { engineVersion, name, version, links: build?.links, into: requested?.into };
}
