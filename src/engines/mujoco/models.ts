/**
 * Finds the models in a package. The root element does not tell a fragment from a model, so the main files are those
 * that nothing includes.
 */

import { sortedBy } from '../../collections/order.js';
import { decodeText } from '../../formats/text.js';
import type { Tag } from '../../formats/tinyxml.js';
import { hasCode, WorldlockError } from '../../model/errors.js';
import { isLfsPointer } from '../../model/files/lfs.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { assemble, type Model } from './assemble.js';
import { isModelName } from './names.js';
import { Reach } from './reach.js';

/** What a package's XML files are. */
export interface Models {
  readonly mains: readonly Model[];
  /** Fragments that nothing in the package includes, each put together as if it were a main file. */
  readonly spare: readonly Model[];
  /** The files that look like a model, cannot be read, and are included by none. */
  readonly broken: readonly WorldlockError[];
}

const MAIN_ROOTS = ['mujoco', 'robot'];

function candidates(files: PackageFiles): string[] {
  return sortedBy([...files.sizes.keys()].filter(isModelName), String);
}

/** The root of one of the package's own XML files, or why a file that is meant for MuJoCo cannot be read. */
export async function rootAt(reach: Reach, path: string): Promise<Tag | WorldlockError | undefined> {
  const found = await reach.find(path);
  try {
    return found.is === 'file' ? await reach.parse(found) : undefined;
  } catch (error) {
    if (!(error instanceof WorldlockError && hasCode(error, 'package-invalid', 'limit-exceeded'))) throw error;
    if (error.code === 'limit-exceeded') return error;
    const bytes = await reach.files.read(path);
    return isLfsPointer(bytes) || (/<\s*mujoco(?![\w:.-])/.test(decodeText(bytes).text) && !/\.urdf$/i.test(path))
      ? error
      : undefined;
  }
}

/** Whether some files hold a model, whole or broken, at any depth. */
export async function holdsModel(files: PackageFiles): Promise<boolean> {
  const reach = new Reach(files);
  for (const path of candidates(files)) {
    const root = await rootAt(reach, path);
    if (root instanceof WorldlockError || MAIN_ROOTS.includes(root?.name ?? '')) return true;
  }
  return false;
}

/** Reads every XML file of a package. */
export async function readModels(reach: Reach): Promise<Models> {
  const models: Model[] = [];
  const broken = new Map<string, WorldlockError>();
  for (const path of candidates(reach.files)) {
    const root = await rootAt(reach, path);
    if (root instanceof WorldlockError) broken.set(path, root);
    else if (root && [...MAIN_ROOTS, 'mujocoinclude'].includes(root.name))
      models.push(await assemble(reach, path, root));
  }
  const isMain = ({ root }: Model): boolean => MAIN_ROOTS.includes(root.name);
  const included = new Set(models.filter(isMain).flatMap((model) => [...model.included]));
  // Files that include each other in a circle are all included, and none of them loads.
  const isInCircle = ({ file, included: own }: Model): boolean =>
    models.some((other) => own.has(other.file) && other.included.has(file));
  const free = models.filter((model) => !included.has(model.file) || isInCircle(model));
  return {
    mains: free.filter(isMain),
    spare: free.filter((model) => !isMain(model)),
    broken: [...broken].flatMap(([path, error]) => (included.has(path) ? [] : [error])),
  };
}
