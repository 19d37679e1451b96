/** Finds every URI in a package, and what each leads to once the package is installed. */

import { posix } from 'node:path';
import { sortedBy } from '../../collections/order.js';
import { once } from '../../collections/tasks.js';
import { decodeText, positionsIn } from '../../formats/text.js';
import { descendants, type Tag } from '../../formats/tinyxml.js';
import { type Place, WorldlockError } from '../../model/errors.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { foldersOf } from '../../model/files/tree.js';
import { type FuelAddress, parseFuelUrl } from '../../model/fuel.js';
import { LIMITS } from '../../model/limits.js';
import { folderOf } from '../../model/names.js';
import { unlessBroken } from '../outline.js';
import { childrenNamed, type Documents, parseAt } from './documents.js';
import { MODEL_CONFIG } from './names.js';

/** What a URI is for. `other` is one in a plugin's settings, and `texture` one inside a mesh or its materials. */
export type Use = 'include' | 'mesh' | 'heightmap' | 'actor' | 'map' | 'script' | 'texture' | 'declared' | 'other';

/** Where a URI leads. `path` is empty for a whole package. */
export type Target =
  | { readonly is: 'own'; readonly path: string; readonly needsRewrite?: boolean }
  | { readonly is: 'package'; readonly name: string; readonly path: string }
  | { readonly is: 'fuel'; readonly address: FuelAddress }
  | { readonly is: 'classic' | 'web' | 'absolute' | 'outside' };

/** One URI. */
export interface Reference {
  readonly use: Use;
  readonly written: string;
  readonly file: string;
  readonly place: Place;
  readonly target: Target;
  /** Set when only Classic and the older releases read its file. */
  readonly isOlder?: boolean;
}

type Written = Omit<Reference, 'target'>;

const USES: Readonly<Record<string, Use>> = {
  'include uri': 'include',
  'mesh uri': 'mesh',
  'mesh filename': 'mesh',
  'heightmap uri': 'heightmap',
  'image uri': 'heightmap',
  'texture diffuse': 'map',
  'texture normal': 'map',
  'script uri': 'script',
  'skin filename': 'actor',
  'animation filename': 'actor',
};

function inSdf(root: Tag, isOlder?: boolean): Written[] {
  const inPlugins = new Set<Tag>();
  return descendants(root).flatMap(({ tag, parent }): Written[] => {
    const { name, text: written, attributes, file, place } = tag;
    // URDF names its files in attributes.
    if (root.name === 'robot' && attributes.filename && (name === 'mesh' || name === 'texture'))
      return [{ use: name === 'mesh' ? name : 'map', written: attributes.filename, file, place, isOlder }];
    const isSetting = parent.name === 'plugin' || inPlugins.has(parent);
    if (isSetting) inPlugins.add(tag);
    if (!written || written === '__default__') return [];
    const isMap = name.endsWith('_map') && parent.name !== 'shader' && !/^(?:true|false|[01])$/.test(written);
    const use = isSetting ? undefined : (USES[`${parent.name} ${name}`] ?? (isMap ? 'map' : undefined));
    return use || /^model:\/\/[^\n]+$/.test(written) || parseFuelUrl(written)
      ? [{ use: use ?? 'other', written, file, place, isOlder }]
      : [];
  });
}

/** The URIs in a text that is no SDF, each the first group of a match. */
async function inText(files: PackageFiles, file: string, use: Use, pattern: RegExp): Promise<Written[]> {
  const bytes =
    (files.sizes.get(file) ?? Infinity) > LIMITS.manifestBytes ? undefined : await unlessBroken(() => files.read(file));
  const { text } = decodeText(bytes ?? Buffer.alloc(0));
  const at = once(() => positionsIn(text));
  return [...text.matchAll(pattern)].flatMap(({ 1: written, index }) =>
    written ? { use, written: written.trim(), file, place: { file: files.shown(file), ...at()(index) } } : [],
  );
}

/** Each passes over comments, which match with no group. */
const IN_MTL =
  /^[ \t]*(?:map_\w+|bump|disp|decal|refl|norm)[ \t]+(?:-\w+(?:[ \t]+(?:[-\d.]+|on|off)(?=[ \t]))*[ \t]+)*(\S.*)$/gim;
const IN_DAE = /<!--[\s\S]*?(?:-->|$)|<init_from>([^<]*[/][^<]*)</g;
const IN_PBTXT = /#.*|"(?:[^"\\\n]|\\.)*"|\bdependencies\s*:?\s*[{<]\s*uri\s*:\s*["']([^"'\n]*)["']/g;

/** Tells where the URIs of one package lead. */
class Resolver {
  readonly #files: PackageFiles;
  readonly #kind: Documents['kind'];
  readonly #folders: Set<string>;

  constructor(files: PackageFiles, kind: Documents['kind']) {
    this.#files = files;
    this.#kind = kind;
    this.#folders = foldersOf([...files.sizes.keys()].map((path) => ({ path })));
  }

  #has(path: string): boolean {
    return this.#files.sizes.has(path) || this.#folders.has(path);
  }

  targetOf({ use, written, file }: Written): Target {
    const address = parseFuelUrl(written);
    if (address) return { is: 'fuel', address };
    const [, scheme, rest = ''] = /^(?:(\w+):\/\/)?(.*)$/s.exec(written.normalize('NFC')) ?? [];
    if (/^https?$/i.test(scheme ?? '')) return { is: 'web' };
    if (/^(?:\/|[A-Za-z]:[\\/]|[~$])/.test(rest) && scheme !== 'model') return { is: 'absolute' };
    const [searched, beside] = [posix.join('.', rest), posix.join(folderOf(file), rest)].map((path) =>
      path.replace(/\/$/, ''),
    ) as [string, string];
    if (scheme === 'file' && this.#has(beside)) return { is: 'own', path: beside };
    if (scheme === 'file' && rest.startsWith('media/')) return { is: 'classic' };
    return scheme || use === 'include' || use === 'declared'
      ? this.#onSearchPath(use, searched, scheme)
      : this.#beside(use, beside);
  }

  #onSearchPath(use: Use, searched: string, scheme: string | undefined): Target {
    const { stem } = this.#files;
    const [name = '', ...rest] = searched.split('/');
    const path = rest.join('/');
    if (name === '..' || name === '.') return { is: 'outside' };
    // After a download, Fuel's client takes any `model://` of these for the model's own.
    const isRewritten = ['mesh', 'script', 'map', 'actor'].includes(use) || (use !== 'include' && this.#has(path));
    if (stem.includes('/') && this.#kind === 'model' && scheme === 'model' && path !== '' && isRewritten)
      return { is: 'own', path, needsRewrite: use !== 'texture' };
    if (this.#kind !== 'world') return name === stem ? { is: 'own', path } : { is: 'package', name, path };
    // A world's own folder is on the search path, and so is the one above it.
    if (
      this.#has(searched) &&
      (path !== '' || use !== 'include' || !this.#folders.has(name) || this.#has(`${name}/${MODEL_CONFIG}`))
    )
      return { is: 'own', path: searched };
    return name === stem && this.#has(path) ? { is: 'own', path } : { is: 'package', name, path };
  }

  #beside(use: Use, path: string): Target {
    const [up, name = '..', ...rest] = path.split('/');
    if (up !== '..') return { is: 'own', path };
    const { stem } = this.#files;
    if (name === stem) return { is: 'own', path: rest.join('/') };
    // Meshes often keep a path of their artist's machine, and Gazebo then looks for the texture by its name.
    const isMeant = use !== 'texture' || /^(?:materials|meshes|media)$/.test(rest[0] ?? '');
    return name !== '..' && isMeant && this.#kind !== 'world' && !stem.includes('/')
      ? { is: 'package', name, path: rest.join('/') }
      : { is: 'outside' };
  }
}

/** A package's URIs: in its SDF files and those that they include, in its meshes' materials, and among its declarations. */
export async function referencesOf(
  files: PackageFiles,
  { kind, config, mains, older }: Documents,
): Promise<Reference[]> {
  const resolver = new Resolver(files, kind);
  const found: Reference[] = [];
  const add = (all: readonly Written[]): void => {
    for (const one of all) found.push({ ...one, target: resolver.targetOf(one) });
  };
  for (const root of [...mains, ...older]) add(inSdf(root, older.includes(root)));
  const opened = new Set([...mains, ...older].map(({ file }) => file));
  for (const { use, target, isOlder } of found) {
    if (use !== 'include' || target.is !== 'own' || opened.has(target.path) || !files.sizes.has(target.path)) continue;
    opened.add(target.path);
    const root = await parseAt(files, target.path);
    if (!(root instanceof WorldlockError)) add(inSdf(root, isOlder));
  }
  for (const path of sortedBy(files.sizes.keys(), String)) {
    if (/\.(?:mtl|dae)$/i.test(path)) add(await inText(files, path, 'texture', /l$/i.test(path) ? IN_MTL : IN_DAE));
    // A model that lies inside a world's folder.
    const inner = kind === 'world' && /^[^/]+\/model\.config$/.test(path) ? await parseAt(files, path) : undefined;
    for (const { text = '' } of inner instanceof WorldlockError ? [] : childrenNamed(inner, 'sdf')) {
      const sdf = posix.join(folderOf(path), text);
      const root = files.sizes.has(sdf) ? await parseAt(files, sdf) : undefined;
      if (root && !(root instanceof WorldlockError)) add(inSdf(root));
    }
  }
  const declared = [
    ...childrenNamed(config, 'depend')
      .flatMap((depend) => childrenNamed(depend, 'model').flatMap((model) => childrenNamed(model, 'uri')))
      .flatMap(({ text: written, file, place }): Written[] =>
        written ? [{ use: 'declared', written, file, place }] : [],
      ),
    ...(await inText(files, 'metadata.pbtxt', 'declared', IN_PBTXT)),
  ];
  // Of what is on Fuel, the client fetches no dependency that is not there too.
  add(declared.filter(({ written }) => !files.stem.includes('/') || parseFuelUrl(written)));
  return found;
}
