/**
 * Searches a directory for an engine whose packages have no manifest. On offer are the top-level folders and archives
 * that hold a model, and any other that one of those reaches into. Only what is asked for is read.
 */

import { groupBy } from '../collections/order.js';
import { mapLimited, once } from '../collections/tasks.js';
import { describePackage, identityOfFolder, isSupplement } from '../engines/describe.js';
import type { Engine } from '../engines/engine.js';
import type { Manifest } from '../engines/format.js';
import { nameProblem } from '../model/names.js';
import { type Directory, type DirectoryEntry, isArchive, visibleEntries } from './directory.js';
import { offersOf } from './offers.js';
import { listedFrom, type Offer, type Source } from './source.js';
import { Unreadable } from './unreadable.js';

/** A folder or archive that may be a package. */
interface Item {
  readonly path: string;
  readonly name: string;
  readonly version: string;
  holdsModel(): Promise<boolean>;
  manifest(): Promise<Manifest>;
}

async function itemAt(directory: Directory, engine: Engine, path: string, isPlain: boolean): Promise<Item> {
  const files = once(() => directory.files(path));
  const own = isPlain ? { name: path.normalize('NFC') } : await identityOfFolder(await files());
  const identity = { version: directory.version ?? '0.0.0', ...own };
  return {
    path,
    ...identity,
    holdsModel: once(async () => (await engine.reading.holdsModel?.(await files())) === true),
    manifest: once(async () => describePackage(engine, await files(), identity)),
  };
}

async function listItems(directory: Directory, engine: Engine, unreadable: Unreadable): Promise<Item[]> {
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
      items.push(await itemAt(directory, engine, entry.name, await isPlain(entry)));
    } catch (cause) {
      unreadable.note(entry.name, cause);
    }
  }
  // A repository is often named as its one robot, and then that folder is meant.
  const isHidden = ({ path, name }: Item): boolean =>
    path === '.' && items.some((one) => one.path !== path && one.name === name);
  return items.filter((item) => nameProblem(item.name) === undefined && !isHidden(item));
}

/** The top-level folders and archives of a directory. */
export function topLevelSource(directory: Directory, engine: Engine): Source {
  const unreadable = new Unreadable(directory.warn);
  const byName = once(async () => groupBy(await listItems(directory, engine, unreadable), ({ name }) => name));
  /** The names that the models read so far reach into. */
  const reached = new Set<string>();
  const read = async (item: Item): Promise<Manifest> => {
    const manifest = await item.manifest();
    for (const name of manifest.requires.keys()) reached.add(name);
    return manifest;
  };
  const readAll = once(async () => {
    await directory.expect?.(engine.reading.marksPackage, Infinity);
    const found = new Map<Item, Manifest>();
    const items = [...(await byName()).values()].flat();
    for (let before = -1; found.size > before; ) {
      before = found.size;
      for (const item of items.filter((one) => !found.has(one))) {
        try {
          if (reached.has(item.name) || (await item.holdsModel())) found.set(item, await read(item));
        } catch (cause) {
          unreadable.note(item.path, cause);
        }
      }
    }
    return groupBy(found.values(), ({ name }) => name);
  });
  const has = async (name: string): Promise<boolean> => {
    const items = (await byName()).get(name) ?? [];
    for (const item of items) if (reached.has(name) || (await item.holdsModel())) return true;
    return items.length > 0 && (await readAll()).has(name);
  };
  const offerOf = (items: readonly [Item, ...Item[]]): Offer => ({
    version: items[0].version,
    async build(platform) {
      const builds = await mapLimited(items, 1, async (item) => directory.build(item.path, await read(item)));
      return (offersOf(engine, builds)[0] as Offer).build(platform);
    },
  });
  return {
    has,
    names: async () => [...(await readAll()).keys()],
    browse: async () => [...(await readAll())].map(([name, manifests]) => listedFrom(name, manifests)),
    async offers(name: string): Promise<Offer[]> {
      const items = (await byName()).get(name) ?? [];
      if (items.length === 0 || items.some(({ path }) => path !== name)) unreadable.assertNoneLike(name);
      return [...groupBy(items, ({ version }) => version).values()].map(offerOf);
    },
    doubts: () => unreadable.messages,
  };
}
