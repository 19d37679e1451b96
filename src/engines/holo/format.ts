import type { PackageFormat } from '../format.js';
import { checkHoloPackage } from './check-package.js';
import { readManifest } from './manifest.js';
import { materialsFormat } from './materials/merge.js';
import { holoImpact, outline } from './outline.js';
import { HOLODECK_VOCABULARY, HOLOOCEAN_VOCABULARY } from './vocabulary.js';

/** How Holodeck's packages are read, or HoloOcean's, which have more agents and sensors. */
export function holoFormat(underwater: boolean): PackageFormat {
  const vocabulary = underwater ? HOLOOCEAN_VOCABULARY : HOLODECK_VOCABULARY;
  return {
    readManifest,
    check: (files, findings, siblings) => checkHoloPackage({ files, findings, siblings, vocabulary }),
    outline,
    impactOf: holoImpact,
    editable: materialsFormat,
  };
}
