/** Lists what may be a package in a directory, for an engine whose packages are named as their folders. */

import { posix } from 'node:path';
import { once } from '../collections/tasks.js';
import { describePackage, identityOfFolder, isSupplement } from '../engines/describe.js';
import type { Engine } from '../engines/engine.js';
import type { Manifest } from '../engines/format.js';
import { baseName, nameProblem } from '../model/names.js';
import { type Directory, type DirectoryEntry, isArchive, visibleEntries } from './directory.js';
import type { Unreadable } from './unreadable.js';

/** A folder or archive that may be a package. */
export interface Item {
  readonly path: string;
  readonly name: string;
  readonly version: string;
  holdsModel(): Promise<boolean>;
  manifest(): Promise<Manifest>;
}

async function itemAt(directory: Directory, engine: Engine, path: string, name: string | undefined): Promise<Item> {
  const files = once(() => directory.files(path));
  const own = name !== undefined ? { name: name.normalize('NFC') } : await identityOfFolder(await files());
  const identity = { version: directory.version ?? '0.0.0', ...own };
  return {
    path,
    ...identity,
    holdsModel: once(async () => (await engine.reading.holdsModel?.(await files())) === true),
    manifest: once(async () => describePackage(engine, await files(), identity)),
  };
}

/** The top-level folders and archives. */
export async function listItems(directory: Directory, engine: Engine, unreadable: Unreadable): Promise<Item[]> {
  await directory.expect?.(isSupplement, 1);
  const entries = await visibleEntries(directory, '.');
  const hasOwnModel = entries.some(({ name, folderId }) => folderId === undefined && engine.reading.marksPackage(name));
  const isPlain = async ({ name, folderId }: DirectoryEntry): Promise<boolean> =>
    folderId !== undefined && !(await directory.peek(name)).some(isSupplement);
  for (const entry of entries)
    if (entry.folderId === undefined && !isArchive(entry)) unreadable.noteUnopened(entry.name);
  const items: Item[] = [];
  for (const entry of [
    ...entries.filter((one) => one.folderId !== undefined || isArchive(one)),
    ...(hasOwnModel ? [{ name: '.' }] : []),
  ]) {
    try {
      items.push(await itemAt(directory, engine, entry.name, (await isPlain(entry)) ? entry.name : undefined));
    } catch (cause) {
      unreadable.note(entry.name, cause);
    }
  }
  // A repository is often named as its one robot, and then that folder is meant.
  const isHidden = ({ path, name }: Item): boolean =>
    path === '.' && items.some((one) => one.path !== path && one.name === name);
  return items.filter((item) => nameProblem(item.name) === undefined && !isHidden(item));
}

/**
 * The folders with a marker, the archives and the lone files at any depth. A folder with one lone file is a package in
 * its place, unless it is just where such files are kept. Any other folder is there for those that reach into it.
 */
export async function listDeep(directory: Directory, engine: Engine, unreadable: Unreadable): Promise<Item[]> {
  const { marksPackage, isLoneFile = () => false } = engine.reading;
  await directory.expect?.((name) => isSupplement(name) || isLoneFile(name), Infinity);
  const [marked, lone, plain] = [[], [], []] as [Item[], Item[], Item[]];
  const add = async (items: Item[], path: string, name: string | undefined): Promise<boolean> => {
    try {
      const item = await itemAt(directory, engine, path, name);
      if (items === lone && !(await item.holdsModel())) return false;
      if (items === plain) items.push({ ...item, holdsModel: async () => false });
      else items.push(items === lone ? { ...item, name: (await item.manifest()).name } : item);
    } catch (cause) {
      unreadable.note(path, cause);
    }
    return true;
  };
  const visited = new Set<string>();
  const visit = async (path: string, id: string): Promise<unknown> => {
    if (visited.has(id) || !visited.add(id)) return;
    const entries = await visibleEntries(directory, path);
    const files = entries.flatMap(({ name, folderId }) => (folderId === undefined ? name : []));
    const own = path === '.' || files.some(isSupplement) ? undefined : baseName(path);
    if (files.some(marksPackage)) return add(marked, path, own);
    const isWhole =
      path !== '.' &&
      baseName(path) !== 'worlds' &&
      files.filter(isLoneFile).length === 1 &&
      (await add(lone, path, own));
    if (!isWhole && path !== '.') await add(plain, path, own);
    for (const entry of entries) {
      const inner = posix.join(path, entry.name);
      if (entry.folderId !== undefined) await visit(inner, entry.folderId);
      else if (isArchive(entry)) await add(marked, inner, undefined);
      else if (!isLoneFile(entry.name)) unreadable.noteUnopened(inner);
      else if (!isWhole) await add(lone, inner, undefined);
    }
    return undefined;
  };
  await visit('.', directory.id);
  const unless = (items: readonly Item[], others: readonly Item[]): Item[] => {
    const taken = new Set(others.map(({ name }) => name));
    return items.filter(({ name }) => !taken.has(name));
  };
  const found = [...marked, ...unless(lone, marked)];
  return [...found, ...unless(plain, found)].filter(({ name }) => nameProblem(name) === undefined);
}
