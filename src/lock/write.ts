import { stringify } from 'yaml';
import { sortedBy } from '../collections/order.js';
import { platformEntries } from '../model/platform.js';
import { ANY } from '../model/range.js';
import {
  dependenciesOf,
  fingerprintOf,
  type Lock,
  type LockedBuild,
  type LockedEngine,
  type LockedPackage,
} from './lock.js';
import { LOCK_FORMAT } from './read.js';

const HEADER = '# Written by worldlock. Commit this file; change it with `worldlock lock` or `worldlock update`.\n';

/** A mapping in key order, or nothing when it is empty. A Map, since objects put keys that look like numbers first. */
function mapping<T>(entries: Iterable<readonly [string, T]>): Map<string, T> | undefined {
  const sorted = sortedBy(entries, ([key]) => key);
  return sorted.length > 0 ? new Map(sorted) : undefined;
}

function list<T>(items: readonly T[]): readonly T[] | undefined {
  return items.length > 0 ? items : undefined;
}

function buildData({
  url,
  index,
  commit,
  path,
  from,
  unpack,
  archive,
  size,
  tree,
  installed,
  assets,
  links,
  executables,
  provides,
}: LockedBuild): object {
  return {
    url,
    index,
    commit,
    path,
    from,
    unpack,
    archive: archive && { size: archive.size, sha256: archive.sha256 },
    size,
    tree,
    installed: installed && { size: installed.size, tree: installed.tree, transform: installed.transform },
    assets: list(
      sortedBy(assets, (one) => one.path).map((one) => ({
        path: one.path,
        url: one.url,
        size: one.size,
        sha256: one.sha256,
      })),
    ),
    links: mapping(Object.entries(links ?? {})),
    executables: list(sortedBy(executables, String)),
    provides: list(sortedBy(provides, String)),
  };
}

function packageData(locked: LockedPackage, versions: ReadonlyMap<string, string>): object {
  const { title, version, requested, source, offeredFor, engineRange, requires, overlay, builds } = locked;
  return {
    title,
    version,
    requested: requested && {
      version: requested.version,
      source: requested.source,
      into: requested.into,
      requires: mapping(requested.requires),
    },
    source,
    offeredFor,
    engine: engineRange === ANY ? undefined : engineRange,
    requires: mapping(requires),
    dependencies: mapping(
      dependenciesOf(locked)
        .filter((name) => versions.has(name))
        .map((name) => [name, versions.get(name)]),
    ),
    overlay,
    platforms: mapping(platformEntries(builds).map(([platform, build]) => [platform, buildData(build)])),
  };
}

function engineData({ engine, version, requested, sources, aliases, provided, packages }: LockedEngine): object {
  const versions = new Map(packages.map((one) => [one.name, one.version]));
  return {
    engine,
    version,
    requested,
    sources: list(
      sources.map(({ name, type, location, options = {} }) => ({
        name,
        type,
        location,
        options: mapping(Object.entries(options)),
      })),
    ),
    aliases: mapping(aliases),
    provided: mapping(provided),
    packages: mapping(packages.map((one) => [one.name, packageData(one, versions)])),
  };
}

/** A lock's text. The same lock gives the same bytes on every machine. */
export function formatLock(lock: Lock): string {
  const data = {
    format: LOCK_FORMAT,
    platforms: lock.platforms,
    fingerprints: mapping(lock.platforms.map((platform) => [platform, fingerprintOf(lock, platform)])),
    engines: mapping(lock.engines.map((engine) => [engine.label, engineData(engine)])),
  };
  return HEADER + stringify(data, { lineWidth: 0, aliasDuplicateObjects: false, compat: 'yaml-1.1' });
}
