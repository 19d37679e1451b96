/** Finds what would stop Gazebo from loading a package. What only some releases refuse is a warning. */

import { posix } from 'node:path';
import { formatPlace } from '../../model/errors.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { fuelName } from '../../model/fuel.js';
import { baseName, parentsOf, tidyPath } from '../../model/names.js';
import { didYouMean } from '../../model/suggest.js';
import { quote } from '../../model/words.js';
import type { Findings } from '../findings.js';
import type { SiblingPackages } from '../format.js';
import { checkSdf } from './check-sdf.js';
import { type Documents, readDocuments, sdfRank } from './documents.js';
import { isSdfName, MODEL_CONFIG } from './names.js';
import { isOwnAddress } from './needs.js';
import { type Reference, referencesOf, type Use } from './references.js';

const NEWEST_SDF = '1.12';

function checkConfig(files: PackageFiles, { config, listings }: Documents, findings: Findings): void {
  if (!config) return;
  const [newest] = listings;
  if (config.name !== 'model' || !newest)
    findings.error(
      'model-config',
      config,
      'this names no SDF file',
      'write <model><sdf version="1.9">model.sdf</sdf></model>',
    );
  else if (newest.version === undefined)
    findings.error(
      'model-config',
      newest.tag,
      'this <sdf> has no version',
      'add the one that its file states, as in version="1.9"',
    );
  for (const listing of listings) {
    const { tag, path, version } = listing;
    if (sdfRank(version) > sdfRank(NEWEST_SDF))
      findings.warning(
        'sdf-version',
        tag,
        `no release up to Jetty reads SDF ${version}, and each stops at this line`,
        'correct the version',
      );
    if (files.sizes.has(path)) continue;
    findings.add(
      listing === newest ? 'error' : 'warning',
      'missing-file',
      tag,
      `there is no ${quote(path)}`,
      didYouMean(path, files.sizes.keys(), 'add that file, or correct its name'),
    );
  }
}

/** What is wrong with a path in a package, if anything. */
function absence(files: PackageFiles, path: string, use: Use): { rule: string; why: string; hint: string } | undefined {
  const isThere = (one: string, wanted: string): boolean => one === wanted || one.startsWith(`${wanted}/`);
  const paths = [...files.sizes.keys()];
  const isLinked = parentsOf(path).some((parent) => files.linkAt?.(parent) !== undefined);
  const wanted =
    use === 'include' && !files.sizes.has(path) && !isSdfName(path) ? posix.join(path, MODEL_CONFIG) : path;
  if (wanted === '' || isLinked || files.sizes.has(wanted) || paths.some((one) => isThere(one, wanted)))
    return undefined;
  const twin = paths.find((one) => isThere(one.toLowerCase(), wanted.toLowerCase()))?.slice(0, wanted.length);
  if (twin)
    return {
      rule: 'letter-case',
      why: `has ${quote(twin)}, in another letter case`,
      hint: 'spell it as the file is; Linux tells the two apart',
    };
  const isLone = paths.length === 1 && isSdfName(paths[0] ?? '');
  const hint = isLone
    ? 'a lone world comes without the files beside it: list its folder as the package'
    : 'add that file, or correct the URI';
  return { rule: 'missing-file', why: `has no ${quote(wanted)}`, hint: didYouMean(wanted, paths, hint) };
}

const UNLOCKED = {
  classic: [
    'classic-media',
    'comes with Gazebo Classic, and later releases stop at it',
    'copy the file into the package',
  ],
  web: ['unlocked-uri', 'is on no Fuel server, so it is not locked', 'copy the file into the package'],
  absolute: [
    'unlocked-uri',
    'is a path of one machine, so it is not locked',
    'copy the file into the package, or use model://',
  ],
  outside: [
    'outside-package',
    'leads out of the package, to where nothing is installed',
    'use model://<name>/..., or list a folder that holds both',
  ],
} as const;

/** Whether the loader stops when what a URI names is missing. The others only spoil how things look. */
const isVital = ({ use, isOlder }: Reference): boolean =>
  !isOlder && ['include', 'mesh', 'heightmap', 'actor'].includes(use);

async function checkReference(
  files: PackageFiles,
  kind: Documents['kind'],
  reference: Reference,
  findings: Findings,
  siblings: SiblingPackages,
): Promise<void> {
  const { use, written, target, file } = reference;
  const severity = isVital(reference) ? 'error' : 'warning';
  const report = (holder: PackageFiles | undefined, name: string, path: string): void => {
    const fault = holder && absence(holder, path, use);
    // Gazebo also looks for a mesh's texture by its name alone.
    const isElsewhere =
      use === 'texture' && [...files.sizes.keys()].some((one) => baseName(one) === baseName(tidyPath(path)));
    if (fault && !isElsewhere)
      findings.add(
        severity,
        fault.rule,
        reference,
        `${quote(written)} cannot be found: ${name} ${fault.why}`,
        fault.hint,
      );
  };
  if (target.is === 'own') {
    report(files, 'this package', target.path);
    if (use === 'include' && (target.path === file || (target.path === '' && !reference.isOlder)))
      findings.error('include-cycle', reference, 'this includes the file that it stands in', 'remove it');
  } else if (target.is === 'package') {
    report(await siblings.files(target.name), target.name, target.path);
  } else if (target.is === 'fuel') {
    const { address } = target;
    const numbered = `${fuelName(address)}/${address.number}`;
    const name = siblings.members.has(numbered) ? numbered : fuelName(address);
    const isOwn = name !== numbered && isOwnAddress(files, kind, address);
    report(isOwn ? files : await siblings.files(name), name, tidyPath(address.path));
  } else if (target.is === 'classic' ? use !== 'script' : use !== 'texture') {
    const [rule, why, hint] = UNLOCKED[target.is];
    findings.add(target.is === 'outside' ? severity : 'warning', rule, reference, `${quote(written)} ${why}`, hint);
  }
}

/** Reports all that is wrong with a package. */
export async function checkGazeboPackage(
  files: PackageFiles,
  findings: Findings,
  siblings: SiblingPackages,
): Promise<void> {
  const documents = await readDocuments(files);
  const { kind, mains, broken } = documents;
  for (const { error, isMain } of broken) {
    const place = error.place ?? { file: files.origin };
    findings.add(
      isMain ? 'error' : 'warning',
      'syntax',
      place,
      error.message.replace(`${formatPlace(place)}: `, ''),
      error.hint,
    );
  }
  const isUsed = [...siblings.members.values()].some(({ requires }) => requires.has(files.stem));
  if (kind === 'folder' && !isUsed) {
    const deeper = [...files.sizes.keys()].find(
      (path) => baseName(path).toLowerCase() === MODEL_CONFIG || isSdfName(path),
    );
    const hint =
      deeper?.toLowerCase() === MODEL_CONFIG
        ? `rename ${deeper} to ${MODEL_CONFIG}, as letter case counts`
        : deeper
          ? `${deeper} is not a world at its top: name the folder that has the model.config, or the world's file`
          : 'name a model, a world, or a folder with one';
    findings.error('model-config', { file: files.origin }, `this has no ${MODEL_CONFIG} and no world`, hint);
  }
  checkConfig(files, documents, findings);
  for (const root of mains) checkSdf(root, findings);
  for (const reference of await referencesOf(files, documents))
    await checkReference(files, kind, reference, findings, siblings);
}
