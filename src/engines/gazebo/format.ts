import { groupBy } from '../../collections/order.js';
import { withoutEntities } from '../../formats/tinyxml.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { fuelFolder, hostOfFuelFolder, PUBLIC_FUEL_HOSTS, parseFuelName } from '../../model/fuel.js';
import { parentsOf } from '../../model/names.js';
import { OWN_PLACE } from '../engine.js';
import type { Manifest, PackageFormat } from '../format.js';
import { checkGazeboPackage } from './check.js';
import { childrenNamed, readDocuments } from './documents.js';
import { isSdfName, MODEL_CONFIG } from './names.js';
import { needsAmong } from './needs.js';
import { impactInSdf, outlineOfSdf, withSubject } from './outline.js';
import { referencesOf } from './references.js';

async function readManifest(files: PackageFiles, version: string | undefined): Promise<Partial<Manifest> | undefined> {
  const documents = await readDocuments(files);
  const { kind, mains } = documents;
  // A model's file without its `model.config` is no package, though a folder of meshes is one.
  if (kind === 'folder' && [...files.sizes.keys()].every(isSdfName)) return undefined;
  const needs = needsAmong(files, kind, await referencesOf(files, documents), version);
  const resource = parseFuelName(files.stem);
  const place = resource
    ? fuelFolder({ ...resource, host: PUBLIC_FUEL_HOSTS[0], kind: kind === 'world' ? 'worlds' : 'models' })
    : kind === 'world' && 'worlds';
  return {
    ...needs,
    // A world is often named as the model that it shows.
    ...(kind === 'world' && needs.requires.has(files.stem) && { name: `${files.stem}_world` }),
    links: { ...needs.links, ...(place && { [OWN_PLACE]: place }) },
    worlds: mains.flatMap((root) => childrenNamed(root, 'world').flatMap(({ attributes }) => attributes.name ?? [])),
  };
}

/**
 * `model://` cannot find a folder of the Fuel cache, so the client rewrites such URIs to its server's. Relative paths do
 * the same under any host name. No other byte changes.
 */
async function transform(files: PackageFiles, links: Manifest['links']): Promise<Map<string, Buffer>> {
  const made = new Map<string, Buffer>();
  if (hostOfFuelFolder(links?.[OWN_PLACE] ?? '') === undefined) return made;
  const asOnFuel = { ...files, stem: 'any/name' };
  const references = await referencesOf(asOnFuel, await readDocuments(files));
  const due = references.filter(({ target }) => target.is === 'own' && target.needsRewrite);
  for (const [file, some] of groupBy(due, (one) => one.file)) {
    const uris = new Set(some.map(({ written }) => written));
    const rewritten = (await files.read(file))
      .toString('latin1')
      .replace(/(?<=>\s{0,200}(?:<!\[CDATA\[\s{0,200})?)model:\/\/+[^/<]+\/+([^<]*)/g, (whole, rest: string) =>
        uris.has(
          withoutEntities(
            Buffer.from(whole, 'latin1')
              .toString()
              .replace(/\]\]>\s*$/, '')
              .trim(),
          ),
        )
          ? '../'.repeat(parentsOf(file).length) + rest
          : whole,
      );
    made.set(file, Buffer.from(rewritten, 'latin1'));
  }
  return made;
}

/** How Gazebo's packages are read. A folder's name is all that URIs use, so `model.config` names and numbers nothing. */
export const gazeboFormat: PackageFormat = {
  readManifest,
  transform,
  check: checkGazeboPackage,
  isAffectedByOthers: (requires) => requires.size > 0,
  outline: outlineOfSdf,
  outlines: (path) => isSdfName(path) || path === MODEL_CONFIG,
  compare: async (before, after, compare) =>
    compare(await outlineOfSdf(before), await outlineOfSdf(after)).map(withSubject),
  impactOf: impactInSdf,
};
