/** Reads `ambient.toml` with its includes and dependencies. It takes what it can; the checks say what is wrong. */

import { posix } from 'node:path';
import { parseToml, type TomlFile } from '../../formats/toml.js';
import type { Value } from '../../formats/value.js';
import { errorAt } from '../../model/errors.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { LIMITS } from '../../model/limits.js';
import { parentsOf, tidyPath } from '../../model/names.js';
import { exactVersion } from '../../model/range.js';
import { quote } from '../../model/words.js';
import { Findings } from '../findings.js';
import type { Manifest } from '../format.js';
import { unlessBroken } from '../outline.js';
import { npmRange } from './cargo-range.js';
import { CORE, MANIFEST } from './names.js';

/** One manifest of a package: its own, or an included one. */
export interface Mounted extends TomlFile {
  readonly path: string;
  /** The include names that lead to it. */
  readonly scope: readonly string[];
}

/** One entry of `[dependencies]`. */
export interface Dependency {
  readonly alias: string;
  readonly entry: Value;
  /** Those of the manifest at its path, where that is at hand, else as stated. */
  readonly id: string | undefined;
  readonly version: string | undefined;
  readonly path: string | undefined;
  /** The package at its path, where that is at hand. */
  readonly files: PackageFiles | undefined;
  /** Set when its path was followed at the time of locking. */
  readonly isLinked: boolean;
}

const MOST_INCLUDES = 1000;

/** Reads one TOML file of a package. */
export async function readToml(files: PackageFiles, path: string = MANIFEST): Promise<TomlFile> {
  const holder = files.sizes.has(path) ? files : ((await files.nearby?.(posix.dirname(path))) ?? files);
  return parseToml(
    await holder.read(holder === files ? path : posix.basename(path)),
    files.shown(path),
    'package-invalid',
  );
}

async function has(files: PackageFiles, path: string): Promise<boolean> {
  return files.sizes.has(path) || (await files.nearby?.(posix.dirname(path)))?.sizes.has(posix.basename(path)) === true;
}

/** A package's manifest, then all that it includes. Includes that cannot be followed are reported and left out. */
export async function readMounted(files: PackageFiles, findings: Findings = new Findings()): Promise<Mounted[]> {
  const mounted: Mounted[] = [];
  const mount = async (path: string, scope: readonly string[], above: readonly string[]): Promise<void> => {
    const toml = await findings.attempt('syntax', files.shown(path), () => readToml(files, path));
    if (!toml) return;
    mounted.push({ ...toml, path, scope });
    for (const [name, target] of findings.optional(toml.root, 'includes', 'object')?.members ?? []) {
      if (findings.expect(target, 'string', 'an include')?.string === undefined) continue;
      const next = posix.join(posix.dirname(path), tidyPath(target.string ?? ''));
      const chain = [...above, path];
      if (chain.includes(next))
        findings.error(
          'include-cycle',
          target,
          `includes go in a circle: ${[...chain, next].join(' -> ')}`,
          'remove one of them',
        );
      else if (next.startsWith('../') || !(await has(files, next))) {
        findings.error(
          'include-missing',
          target,
          `${quote(next)} is not in the package`,
          'an include is relative to the file that names it',
        );
      } else if (posix.extname(next) === '')
        findings.error('include-missing', target, 'an include must have a file extension', 'name it <name>.toml');
      else if (mounted.length >= MOST_INCLUDES || chain.length >= LIMITS.nesting) {
        findings.error(
          'include-cycle',
          target,
          `there are more than ${MOST_INCLUDES} includes, or they are more than ${LIMITS.nesting} deep`,
          'use fewer',
        );
      } else await mount(next, [...scope, name], chain);
    }
  };
  await mount(MANIFEST, [], []);
  return mounted;
}

/** A manifest's id. The core schema has none, and is known by its name. */
export function idOf(root: Value): string | undefined {
  const about = root.get('package');
  return about?.get('id')?.string?.toLowerCase() ?? (about?.get('name')?.string === 'Ambient Core' ? CORE : undefined);
}

/** The folder at a path from a package, be it on this machine or inside the package's own archive. */
async function folderAt(files: PackageFiles, path: string): Promise<PackageFiles | undefined> {
  if (files.nearby) return files.nearby(path);
  const prefix = `${posix.normalize(path).replace(/\/$/, '')}/`;
  const inside = [...files.sizes].filter(([other]) => other.startsWith(prefix));
  return {
    ...files,
    sizes: new Map(inside.map(([other, size]) => [other.slice(prefix.length), size])),
    shown: (other) => files.shown(prefix + other),
    read: (other) => files.read(prefix + other),
  };
}

/** A package's direct dependencies. As in the engine, a path wins over an id with a version. */
export async function readDependencies(
  files: PackageFiles,
  root: Value,
  links: Manifest['links'] = {},
): Promise<Dependency[]> {
  const dependencies: Dependency[] = [];
  for (const [alias, entry] of root.get('dependencies')?.members ?? []) {
    const path = entry.get('path')?.string?.replaceAll('\\', '/');
    const folder = path === undefined ? undefined : await folderAt(files, path);
    const there = folder?.sizes.has(MANIFEST) ? (await unlessBroken(() => readToml(folder)))?.root : undefined;
    const id = there ? idOf(there) : entry.get('id')?.string?.toLowerCase();
    const version = (there?.get('package') ?? entry).get('version')?.string;
    const linked = Object.hasOwn(links, alias) ? links[alias] : undefined;
    dependencies.push({
      alias,
      entry,
      id: linked ?? id,
      version,
      path,
      files: there && folder,
      isLinked: linked !== undefined,
    });
  }
  return dependencies;
}

/** Why a dependency cannot be locked, and what to do, if it cannot. */
export function dependencyFault({
  alias,
  entry,
  id,
  version,
  path,
  isLinked,
}: Dependency): [message: string, hint: string] | undefined {
  if (isLinked) return undefined;
  if (id !== undefined && version !== undefined) {
    return exactVersion(version) === undefined
      ? [`the version of ${alias} must be exact, and ${quote(version)} is not`, 'write one such as 1.2.0']
      : undefined;
  }
  if (path !== undefined) {
    return [
      `${alias} is at ${quote(path)}, where no package can be read`,
      'correct the path, or add its `id` and `version` and put it in a source',
    ];
  }
  if (entry.get('deployment')) {
    const message = `${alias} is a deployment, which cannot be locked: the hosted service has no archive or complete file list`;
    return [message, 'publish that package to a source, and depend on it by `id` and `version`'];
  }
  return [`${alias} needs a \`path\`, or an \`id\` with a \`version\``, 'add them'];
}

/** Reads a package's identity and what it needs. */
export async function readManifest(files: PackageFiles): Promise<Partial<Manifest> | undefined> {
  if (!files.sizes.has(MANIFEST)) return undefined;
  const { root } = await readToml(files);
  const about = root.get('package');
  const name = idOf(root);
  if (!about || name === undefined) {
    const [message, hint] = about
      ? ['this package has no id', 'run `ambient package regenerate-id`']
      : ['there is no [package]', 'add it, or rename [project] or [ember]'];
    throw errorAt('package-invalid', (about ?? root).place, message, hint);
  }
  const dependencies = await readDependencies(files, root);
  const usable = dependencies.filter((one) => dependencyFault(one) === undefined);
  return {
    name,
    title: about.get('name')?.string,
    version: about.get('version')?.string,
    engineRange: npmRange(about.get('ambient_version')?.string ?? '*'),
    requires: new Map(usable.map(({ id = '', version = '' }) => [id, exactVersion(version) ?? version])),
    links: Object.fromEntries(
      usable.flatMap(({ alias, id = '', version, entry }) =>
        entry.get('id')?.string === id && entry.get('version')?.string === version ? [] : [[alias, id]],
      ),
    ),
  };
}

/** The folders with a manifest that the package does not include. What the engine writes holds copies, not packages. */
export async function nestedPackages(files: PackageFiles): Promise<string[]> {
  const inner = [...files.sizes.keys()].filter(
    (path) => path.endsWith(`/${MANIFEST}`) && !/^(?:build|data|target)\//.test(path),
  );
  if (inner.length === 0 || !files.sizes.has(MANIFEST)) return [];
  const included = new Set((await readMounted(files)).map(({ path }) => path));
  const folders = new Set(inner.filter((path) => !included.has(path)).map((path) => posix.dirname(path)));
  return [...folders].filter((folder) => !parentsOf(folder).some((parent) => folders.has(parent)));
}

/** The folders on this machine that a package's dependencies are in, by id. */
export async function neighboursOf(files: PackageFiles): Promise<Map<string, string>> {
  const dependencies = files.sizes.has(MANIFEST) ? await readDependencies(files, (await readToml(files)).root) : [];
  const usable = dependencies.filter((one) => dependencyFault(one) === undefined);
  return new Map(usable.flatMap(({ id = '', path, files: there }) => (there?.nearby && path ? [[id, path]] : [])));
}
