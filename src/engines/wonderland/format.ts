import type { PackageFiles } from '../../model/files/package-files.js';
import { quote } from '../../model/words.js';
import { Findings } from '../findings.js';
import type { Outline, PackageFormat } from '../format.js';
import { byName } from '../outline.js';
import { readListing } from './listing.js';
import { nameIn, partsOf, readManifest, readRequirements, readRoots, versionIn, worldsOf } from './module.js';

async function checkListed(files: PackageFiles, findings: Findings): Promise<void> {
  for (const { path, place, sha1, urls } of await readListing(files, findings)) {
    if (!files.sizes.has(path)) {
      if (urls.length > 0) continue;
      findings.error(
        'asset-missing',
        place,
        `${quote(path)} is not in the module, and no master or mirror is named`,
        'add the file, or a server to repository.xml',
      );
    } else if (sha1 !== undefined && (await files.sha1(path)) !== sha1) {
      findings.error(
        'checksum',
        place,
        `${quote(path)} does not have the SHA-1 that is listed`,
        'restore the file, or list its checksum again',
      );
    }
  }
}

async function check(files: PackageFiles, findings: Findings): Promise<void> {
  if (!files.sizes.has('module.xml'))
    findings.error(
      'no-manifest',
      { file: files.origin },
      'there is no module.xml at the root of the module',
      'add one',
    );
  const [root, second] = await readRoots(files, 'module.xml', ['wonderland-module'], findings);
  if (second) findings.error('root-element', second, 'module.xml describes one module', 'remove this one');
  const name = root && nameIn(root, findings);
  if (root) versionIn(root, findings);
  if (root && name !== undefined && !/^[A-Za-z0-9-]+$/.test(name)) {
    findings.warning(
      'module-name',
      root,
      `the name ${quote(name)} has more than letters, digits and hyphens`,
      'such a name may not work in a wla:// address',
    );
  }
  for (const { name: needed, element } of await readRequirements(files, findings)) {
    if (needed === name)
      findings.error('dependency-cycle', element, `${name} requires itself`, 'remove this requirement');
  }
  await checkListed(files, findings);
  const worlds = worldsOf(files);
  for (const folder of new Set([...files.sizes.keys()].flatMap((path) => /^wfs\/([^/]+)\//.exec(path)?.[1] ?? []))) {
    if (worlds.includes(folder)) continue;
    findings.warning(
      'wfs-ignored',
      { file: files.shown(`wfs/${folder}`) },
      'the server finds no world here',
      "a world's folder ends in -wfs, and lies directly in wfs/",
    );
  }
}

async function outline(files: PackageFiles): Promise<Outline> {
  const paths = [...files.sizes.keys()];
  const requirements = await readRequirements(files, new Findings());
  return {
    part: byName(partsOf(files), String, (part) => ({
      files: paths.filter((path) => path.startsWith(`${part}/`)).length,
    })),
    world: byName(worldsOf(files), String, () => ({})),
    requirement: byName(
      requirements,
      ({ name }) => name,
      ({ range }) => range,
    ),
  };
}

/** How Wonderland's modules are read. */
export const wonderlandFormat: PackageFormat = {
  readManifest,
  check,
  outline,
  assets: async (files) =>
    (await readListing(files, new Findings())).filter(({ path, urls }) => !files.sizes.has(path) && urls.length > 0),
};
