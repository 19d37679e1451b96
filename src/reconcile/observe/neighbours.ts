/** What others have put where the engine looks. */

import { basename, dirname, join, posix } from 'node:path';
import { listFolder } from '../../disk/files.js';
import { lazyFolderFiles } from '../../disk/folder.js';
import type { Engine } from '../../engines/engine.js';
import type { Manifest } from '../../engines/format.js';
import { hasCode, messageOf, toWorldlockError } from '../../model/errors.js';

/** A package, or a stray file that the engine would load, that worldlock did not install. */
export interface Neighbour {
  readonly engine: string;
  readonly engineVersion: string;
  readonly location: string;
  /** Absent for a stray file, and when the manifest cannot be read. */
  readonly name?: string;
  readonly version?: string;
  readonly provides: readonly string[];
  readonly isPackage: boolean;
  /** For a file that the user added to a locked package: that package's path. */
  readonly inside?: string;
  /** Set when the engine finds it by its path alone, so that it hides no other. */
  readonly isFoundByPath?: boolean;
  /** Why its manifest cannot be read. */
  readonly problem?: string;
}

/** Whether a folder has a file that is named like a model, near its top. */
function hasMarker(engine: Engine, folder: string, depth: number): boolean {
  const entries = listFolder(folder).filter(({ name }) => !name.startsWith('.'));
  return (
    entries.some(({ name }) => engine.reading.marksPackage(name)) ||
    (depth < 2 &&
      entries.some((entry) => entry.isDirectory() && hasMarker(engine, join(folder, entry.name), depth + 1)))
  );
}

/**
 * Reads a package's identity from the files at its top alone, since it may be huge. Where packages have no manifest,
 * any folder is one if one `isExpected` there.
 */
export async function readIdentity(
  engine: Engine,
  folder: string,
  isExpected: boolean = false,
): Promise<Pick<Manifest, 'name' | 'version' | 'provides' | 'builtIn'> | { problem: string } | undefined> {
  try {
    const files = lazyFolderFiles(folder, folder);
    if (engine.reading.holdsModel) {
      if (!isExpected && (basename(folder).startsWith('.') || !hasMarker(engine, folder, 0))) return undefined;
      const { version = '0.0.0' } = await (await import('../../engines/describe.js')).identityOfFolder(files);
      return { name: basename(folder).normalize('NFC'), version, provides: [] };
    }
    if (![...files.sizes.keys()].some((name) => engine.reading.marksPackage(name))) return undefined;
    return await (await import('../../engines/describe.js')).findManifest(engine, files);
  } catch (error) {
    if (hasCode(toWorldlockError(error), 'internal')) throw error;
    return { problem: messageOf(error) };
  }
}

function strayFiles(engine: Engine, folder: string, known: ReadonlySet<string>, packageRoot?: string): string[] {
  let entries: ReturnType<typeof listFolder> = [];
  try {
    entries = listFolder(folder);
  } catch (error) {
    // What this user cannot read, the engine cannot either.
    if (!hasCode(error, 'EACCES', 'EPERM')) throw error;
  }
  const top = packageRoot ?? (entries.some(({ name }) => engine.reading.marksPackage(name)) ? folder : undefined);
  return entries.flatMap((entry) => {
    const location = join(folder, entry.name);
    if (!entry.isDirectory()) return engine.placing.search?.provides(entry.name) === undefined ? [] : [location];
    const role = top && engine.placing.role(location.slice(top.length + 1).replaceAll('\\', '/'), false);
    return known.has(location) || role === 'cache' ? [] : strayFiles(engine, location, known, top);
  });
}

/** The neighbours in one engine version's part of a root. `known` has the paths that are accounted for. */
export async function findNeighbours(
  engine: Engine,
  engineVersion: string,
  root: string,
  known: readonly string[],
): Promise<Neighbour[]> {
  if (engine.placing.sharesFolders) return [];
  const skipped = new Set(known.map((path) => join(root, path)));
  const parent = join(root, posix.dirname(engine.placing.packagePath({ engineVersion, name: 'any' })));
  const site = { engine: engine.name, engineVersion };
  const neighbours: Neighbour[] = [];
  for (const entry of listFolder(parent)) {
    const location = join(parent, entry.name);
    const found =
      skipped.has(location.normalize('NFC')) || skipped.has(location)
        ? undefined
        : await readIdentity(engine, location);
    if (!found) continue;
    const { name, version, provides = [], problem }: Partial<Manifest & { problem: string }> = found;
    neighbours.push({
      ...site,
      location,
      name,
      version,
      provides,
      problem,
      isPackage: true,
      isFoundByPath: engine.reading.holdsModel !== undefined,
    });
  }
  if (!engine.placing.search) return neighbours;
  const packages = new Set(neighbours.filter((one) => !one.problem).map((one) => one.location));
  for (const location of strayFiles(engine, join(root, engine.placing.search.folder(engineVersion)), skipped)) {
    const provided = engine.placing.search.provides(basename(location));
    if (provided && !packages.has(dirname(location)))
      neighbours.push({ ...site, location, provides: [provided], isPackage: false });
  }
  return neighbours;
}
