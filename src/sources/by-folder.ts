/**
 * Searches a directory for an engine whose packages have no manifest. On offer are the top-level folders and archives
 * that hold a model, and any other that one of those reaches into. Only what is asked for is read.
 */

import { groupBy } from '../collections/order.js';
import { mapLimited, once } from '../collections/tasks.js';
import type { Engine } from '../engines/engine.js';
import type { Manifest } from '../engines/format.js';
import { baseName } from '../model/names.js';
import type { Directory } from './directory.js';
import { type Item, listDeep, listItems } from './items.js';
import { offersOf } from './offers.js';
import { listedFrom, type Offer, type Source } from './source.js';
import { Unreadable } from './unreadable.js';

/** The packages of a directory that are named as their folders. */
export function byFolderSource(directory: Directory, engine: Engine): Source {
  const unreadable = new Unreadable(directory.warn);
  const byName = once(async () =>
    groupBy(
      await (engine.reading.liesAtAnyDepth ? listDeep : listItems)(directory, engine, unreadable),
      ({ name }) => name,
    ),
  );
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
    for (const item of items)
      if (reached.has(name) || engine.reading.liesAtAnyDepth || (await item.holdsModel())) return true;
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
      if (items.length === 0 || items.some(({ path }) => baseName(path) !== name)) unreadable.assertNoneLike(name);
      return [...groupBy(items, ({ version }) => version).values()].map(offerOf);
    },
    doubts: () => unreadable.messages,
  };
}
