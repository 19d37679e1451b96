import type { PackageFiles } from '../../model/files/package-files.js';
import type { Manifest, Outline, PackageFormat } from '../format.js';
import { byName } from '../outline.js';
import { checkAmbientPackage } from './check-package.js';
import { ITEM_KINDS, schemaOf } from './items.js';
import { readManifest, readMounted, readToml } from './manifest.js';
import { MANIFEST } from './names.js';

/** With an id and a version alone the engine calls its API, so each dependency gets the path of its installed folder. */
async function transform(files: PackageFiles, links: Manifest['links'] = {}): Promise<Map<string, Buffer>> {
  if (!files.sizes.has(MANIFEST)) return new Map();
  const { root, withStrings } = await readToml(files);
  const edits = [...(root.get('dependencies')?.members ?? [])].flatMap(([alias, entry]) => {
    const id = Object.hasOwn(links, alias) ? links[alias] : entry.get('id')?.string;
    return id === undefined ? [] : [{ table: ['dependencies', alias], key: 'path', value: `../${id}` }];
  });
  return new Map(edits.length > 0 ? [[MANIFEST, Buffer.from(withStrings(edits))]] : []);
}

async function outline(files: PackageFiles): Promise<Outline> {
  const manifests = files.sizes.has(MANIFEST) ? await readMounted(files) : [];
  const items = [...schemaOf(manifests).items.values()];
  const root = manifests[0]?.root;
  const content = root?.get('package')?.get('content');
  const kinds = ITEM_KINDS.map((kind) => [
    kind,
    byName(
      items.filter((item) => item.kind === kind),
      (item) => item.name,
      ({ value }) => value.without('name', 'description'),
    ),
  ]);
  return {
    content: byName(
      content ? [content] : [],
      (one) => one.get('type')?.string,
      (one) => one.without('type'),
    ),
    ...Object.fromEntries(kinds),
    include: byName(
      manifests.slice(1),
      ({ scope }) => scope.join('::'),
      () => ({}),
    ),
    dependency: byName(
      [...(root?.get('dependencies')?.members ?? [])],
      ([alias]) => alias,
      ([, entry]) => entry.without('path'),
    ),
  };
}

/** How Ambient's packages are read. */
export const ambientFormat: PackageFormat = {
  readManifest,
  check: checkAmbientPackage,
  isAffectedByOthers: () => true,
  outline,
  // Types and fields are compiled into the code that uses them.
  impactOf: ({ path, change }) =>
    change === 'changed' && path.some((key) => /type$|^extends$/.test(key)) ? 'breaks' : undefined,
  transform,
};
