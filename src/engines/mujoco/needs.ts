/** Finds the packages that a package's models reach into. Only the package's own files decide that. */

import { sortedBy } from '../../collections/order.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { ANY } from '../../model/range.js';
import { foundFor, settingsOf } from './assemble.js';
import { type Models, readModels } from './models.js';
import { joinPaths, Reach } from './reach.js';

/**
 * The names of those packages, sorted. `isPart` is for an overlay, whose models go on in files that are not among
 * these.
 */
export function packagesReached(files: PackageFiles, { mains, spare }: Models, isPart: boolean = false): string[] {
  const names = [...mains, ...spare].flatMap((model) => {
    // A `meshdir` in a file that is not at hand would make `../x/a.stl` one of the package's own.
    const isInDoubt =
      (!model.isWhole || spare.includes(model)) && settingsOf(model.root, 'compiler').meshdir === undefined;
    const isUnknown =
      isPart &&
      model.references.some(({ kind, tries }) => kind === 'include' && tries.every(({ is }) => is === 'missing'));
    return model.references.flatMap((reference) => {
      const { kind, tries, written } = reference;
      const isAsset = kind !== 'include' && kind !== 'model';
      const mayBeOwn =
        isInDoubt && isAsset && (isUnknown || files.sizes.has(joinPaths(written).replace(/^(?:\.\.\/)+/, '')));
      return foundFor(reference) || mayBeOwn
        ? []
        : tries.flatMap((one) => (one.is === 'unseen' ? [one.owner] : [])).slice(0, 1);
    });
  });
  return sortedBy(new Set(names), String);
}

/** The packages that the models of an overlay reach into. */
export async function overlayNeeds(files: PackageFiles): Promise<Map<string, string>> {
  return new Map(packagesReached(files, await readModels(new Reach(files)), true).map((name) => [name, ANY]));
}

/** The folders beside a package that it reaches into. */
export async function neighboursOf(files: PackageFiles): Promise<Map<string, string>> {
  const neighbours = new Map<string, string>();
  for (const name of packagesReached(files, await readModels(new Reach(files))))
    if (await files.nearby?.(`../${name}`)) neighbours.set(name, `../${name}`);
  return neighbours;
}
