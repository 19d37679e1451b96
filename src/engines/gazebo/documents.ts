/** Finds the SDF files of a package that Gazebo would open. */

import { sortedBy } from '../../collections/order.js';
import { decodeText } from '../../formats/text.js';
import { parseModelXml, type Tag } from '../../formats/tinyxml.js';
import { hasCode, WorldlockError } from '../../model/errors.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { tidyPath } from '../../model/names.js';
import { isSdfName, MODEL_CONFIG } from './names.js';

/** One `<sdf>` of a `model.config`. */
export interface Listing {
  readonly tag: Tag;
  readonly path: string;
  readonly version: string | undefined;
}

/** What a package is. A folder that is neither a model nor a world holds what others use, such as meshes. */
export interface Documents {
  readonly kind: 'model' | 'world' | 'folder';
  readonly config?: Tag;
  /** The newest first. */
  readonly listings: readonly Listing[];
  /** What Sim opens: a model's newest file, or each world. */
  readonly mains: readonly Tag[];
  /** What only Classic and the older releases open. */
  readonly older: readonly Tag[];
  /** The files among those that cannot be read. */
  readonly broken: readonly { readonly error: WorldlockError; readonly isMain: boolean }[];
}

/** An element's children of some names. */
export function childrenNamed(tag: Tag | undefined, ...names: string[]): Tag[] {
  return tag?.children.filter(({ name }) => names.includes(name)) ?? [];
}

/** The element at the end of a way down from another. */
export function tagAt(tag: Tag | undefined, ...way: string[]): Tag | undefined {
  return way.reduce((parent, name) => childrenNamed(parent, name)[0], tag);
}

/** Orders versions of SDF, in which 1.10 is above 1.9. */
export function sdfRank(version: string | undefined): number {
  const [major = 0, minor = 0] = (version ?? '').split('.').map((part) => Number.parseInt(part, 10) || 0);
  return major * 1000 + minor;
}

/** A file's root element, or why it has none. */
export async function parseAt(files: PackageFiles, path: string): Promise<Tag | WorldlockError> {
  try {
    return parseModelXml('Gazebo', await files.read(path), path, files.shown(path));
  } catch (error) {
    if (error instanceof WorldlockError && hasCode(error, 'package-invalid', 'limit-exceeded')) return error;
    throw error;
  }
}

/** The worlds at a package's top, whole or broken. With `isPart`, every SDF file counts. */
async function worldsIn(files: PackageFiles, isPart: boolean): Promise<(Tag | WorldlockError)[]> {
  const found: (Tag | WorldlockError)[] = [];
  for (const path of sortedBy(files.sizes.keys(), String).filter(
    (one) => isSdfName(one) && (isPart || !one.includes('/')),
  )) {
    const root = await parseAt(files, path);
    const mayBeWorld = async (): Promise<boolean> =>
      files.sizes.size === 1 || /<\s*world\b/.test(decodeText(await files.read(path)).text);
    if (
      isPart ||
      (root instanceof WorldlockError ? root.code === 'limit-exceeded' || (await mayBeWorld()) : tagAt(root, 'world'))
    )
      found.push(root);
  }
  return found;
}

/** Whether some files are a model or a world, whole or broken. */
export async function holdsModelOrWorld(files: PackageFiles): Promise<boolean> {
  return files.sizes.has(MODEL_CONFIG) || (await worldsIn(files, false)).length > 0;
}

/** Reads a package, or with `isPart` an overlay of one. */
export async function readDocuments(files: PackageFiles, isPart: boolean = false): Promise<Documents> {
  const broken: Documents['broken'][number][] = [];
  const whole = (roots: readonly (Tag | WorldlockError)[], isMain: boolean): Tag[] =>
    roots.flatMap((root) =>
      root instanceof WorldlockError ? (broken.push({ error: root, isMain }) && []) || [] : root,
    );
  const [config] = whole(files.sizes.has(MODEL_CONFIG) ? [await parseAt(files, MODEL_CONFIG)] : [], true);
  const listings = childrenNamed(config, 'sdf')
    .map((tag) => ({ tag, path: tidyPath(tag.text ?? ''), version: tag.attributes.version }))
    .sort((a, b) => sdfRank(b.version) - sdfRank(a.version));
  const listed = (one: Listing | undefined): Promise<(Tag | WorldlockError)[]> =>
    Promise.all(one && files.sizes.has(one.path) ? [parseAt(files, one.path)] : []);
  if (!files.sizes.has(MODEL_CONFIG) || isPart) {
    const worlds = await worldsIn(files, isPart);
    return {
      kind: worlds.length > 0 ? 'world' : 'folder',
      config,
      listings,
      mains: whole(worlds, true),
      older: [],
      broken,
    };
  }
  const classic = listings.find(({ version }) => sdfRank(version) <= sdfRank('1.7'));
  const mains = whole(await listed(listings[0]), true);
  const older = whole(await listed(classic?.path === listings[0]?.path ? undefined : classic), false);
  // Some worlds on Fuel come with such a file too.
  return {
    kind: mains.some((root) => tagAt(root, 'world')) ? 'world' : 'model',
    config,
    listings,
    mains,
    older,
    broken,
  };
}
