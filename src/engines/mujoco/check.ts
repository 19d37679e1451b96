/** Finds what would stop MuJoCo's loader. Each file is checked as the models that include it see it. */

import type { WorldlockError } from '../../model/errors.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import type { Findings } from '../findings.js';
import type { SiblingPackages } from '../format.js';
import { checkFiles } from './check-files.js';
import { checkParts } from './check-parts.js';
import { readModels } from './models.js';
import { isAssetName } from './names.js';
import { ownerOfPath, Reach } from './reach.js';

/** The files of this package that the models of others include. */
async function includedByOthers({ stem: own }: PackageFiles, siblings: SiblingPackages): Promise<Set<string>> {
  const included = new Set<string>();
  for (const [name, { requires }] of siblings.members) {
    const files = requires.has(own) ? await siblings.files(name) : undefined;
    for (const model of files ? (await readModels(new Reach(files, siblings))).mains : [])
      for (const path of model.included) if (ownerOfPath(path) === own) included.add(path.slice(`../${own}/`.length));
  }
  return included;
}

async function reportFault(findings: Findings, origin: string, rule: string, error: WorldlockError): Promise<void> {
  if (error.code === 'limit-exceeded')
    findings.warning(
      'too-large',
      { file: origin },
      `${error.message}, so it was not checked`,
      'list what it needs under `requires`',
    );
  else await findings.attempt(/XML|UTF-16/.test(error.message) ? 'syntax' : rule, origin, () => Promise.reject(error));
}

/** Reports all that is wrong with a package. */
export async function checkModels(files: PackageFiles, findings: Findings, siblings: SiblingPackages): Promise<void> {
  const reach = new Reach(files, siblings);
  const { mains, spare, broken } = await readModels(reach);
  for (const error of broken) await reportFault(findings, files.origin, 'lfs-pointer', error);
  const isNeeded = [...siblings.members.values()].some(({ requires }) => requires.has(files.stem));
  if (mains.length + broken.length === 0 && !isNeeded) {
    const isOfUse = spare.length > 0 || [...files.sizes.keys()].some(isAssetName);
    const message = `there is no MJCF model here${isOfUse ? ', so only other packages can use it' : ': no XML file has <mujoco> as its root'}`;
    findings.add(
      isOfUse ? 'warning' : 'error',
      'no-model',
      { file: files.origin },
      message,
      'check that it is the right folder',
    );
  }
  const fragments = isNeeded ? await includedByOthers(files, siblings) : undefined;
  for (const model of mains.filter(({ file }) => !fragments?.has(file))) {
    for (const error of model.faults) await reportFault(findings, files.origin, 'include', error);
    await checkFiles(reach, model, findings, siblings);
    if (model.root.name !== 'robot') checkParts(model, findings);
  }
}
