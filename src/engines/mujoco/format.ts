import { ANY } from '../../model/range.js';
import type { PackageFormat } from '../format.js';
import { checkModels } from './check.js';
import { compareModels, impactOfDifference, outlineOfPackage } from './compare.js';
import { readModels } from './models.js';
import { packagesReached } from './needs.js';
import { Reach } from './reach.js';

/** How MuJoCo's packages are read. They have no manifest: any folder is one, and its models say what it needs. */
export const mujocoFormat: PackageFormat = {
  async readManifest(files) {
    const models = await readModels(new Reach(files));
    return {
      requires: new Map(packagesReached(files, models).map((name) => [name, ANY])),
      worlds: models.mains.map(({ file }) => file),
    };
  },
  check: checkModels,
  isAffectedByOthers: (requires) => requires.size > 0,
  outline: outlineOfPackage,
  compare: compareModels,
  impactOf: impactOfDifference,
};
