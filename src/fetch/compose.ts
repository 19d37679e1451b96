/** What is installed for a package: its own files, under its overlay, after the engine's transform, with its assets. */

import { mapLimited } from '../collections/tasks.js';
import { type Content, contentOf } from '../disk/hash.js';
import { ownFiles } from '../engines/describe.js';
import type { Engine } from '../engines/engine.js';
import type { Asset, Manifest } from '../engines/format.js';
import type { LockedAsset } from '../lock/lock.js';
import type { HashedFiles, PackageFiles } from '../model/files/package-files.js';
import { assertSafeShape, type Tree, type TreeEntry, treeOf } from '../model/files/tree.js';
import { publicUrl } from '../model/urls.js';
import type { Store } from '../store/store.js';

/** All that goes into an installed package besides what is shipped. */
export interface Additions {
  readonly overlay: HashedFiles | undefined;
  readonly links: Manifest['links'];
  fetch(asset: Asset): Promise<Content>;
  /** Lays files over others as the first release did. */
  readonly isAsAtFirst?: boolean;
}

/** An installed tree. `made` has the content of the files that were neither shipped, laid over nor fetched. */
export interface Composed {
  readonly tree: Tree;
  readonly made: ReadonlyMap<string, Buffer>;
  readonly assets: readonly LockedAsset[];
}

/** A package as its authors wrote it: its own files, or the overlay's in their place, each shown where it really is. */
export async function authoredFiles(
  engine: Engine,
  shipped: PackageFiles,
  overlay: PackageFiles | undefined,
): Promise<PackageFiles> {
  const isOwn = await ownFiles(engine, shipped);
  const holder = (path: string): PackageFiles => (overlay?.sizes.has(path) ? overlay : shipped);
  const isAsShipped = !overlay && [...shipped.sizes.keys()].every((path) => isOwn(path));
  return {
    origin: shipped.origin,
    stem: shipped.stem,
    sizes: isAsShipped
      ? shipped.sizes
      : new Map([...[...shipped.sizes].filter(([path]) => isOwn(path)), ...(overlay?.sizes ?? [])]),
    shown: (path) => holder(path).shown(path),
    crc32: (path) => holder(path).crc32?.(path),
    sha256: (path) => holder(path).sha256?.(path),
    linkAt: (path) => holder(path).linkAt?.(path),
    head: (path) => holder(path).head(path),
    read: (path) => holder(path).read(path),
    sha1: (path) => holder(path).sha1(path),
    beneath: async (path) =>
      holder(path) === shipped ? undefined : shipped.sizes.has(path) ? shipped.read(path) : Buffer.alloc(0),
  };
}

/** Composes a package. The result depends on the bytes of its parts alone. */
export async function compose(
  engine: Engine,
  shipped: HashedFiles,
  { overlay, links, fetch, isAsAtFirst }: Additions,
): Promise<Composed> {
  const format = await engine.reading.format();
  const files = await authoredFiles(engine, shipped, overlay);
  const added = new Map<string, TreeEntry>();
  const made = new Map(await format.transform?.(files, links));
  for (const entry of overlay?.tree.entries ?? []) {
    const { path } = entry;
    const editable = engine.placing.role(path, true) === 'editable' ? format.editable : undefined;
    const layOver = (isAsAtFirst && editable?.layOverAsAtFirst) || editable?.layOver;
    if (layOver) {
      made.set(path, layOver(shipped.sizes.has(path) ? await shipped.read(path) : undefined, await files.read(path)));
    }
    added.set(path, entry);
  }
  for (const [path, bytes] of made) added.set(path, { path, ...contentOf(bytes) });
  const assets = await mapLimited((await format.assets?.(files)) ?? [], 4, async (asset) => {
    const {
      path,
      urls: [url = ''],
    } = asset;
    const content = await fetch(asset);
    added.set(path, { path, ...content });
    return { path, url: publicUrl(url), size: content.size, sha256: content.sha256 };
  });
  const staying = shipped.tree.entries.filter(({ path }) => files.sizes.has(path) && !added.has(path));
  const isAsShipped = added.size === 0 && staying.length === shipped.tree.entries.length;
  const tree = isAsShipped ? shipped.tree : treeOf([...staying, ...added.values()]);
  if (tree.digest !== shipped.tree.digest) assertSafeShape(tree.entries, `${files.origin}, as it would be installed,`);
  return { tree, made, assets };
}

/** Saves a composed tree, whose other files the store already has. */
export async function saveComposed(store: Store, { tree, made }: Composed): Promise<void> {
  for (const bytes of made.values()) await store.add(async (write) => write(bytes));
  store.saveTree(tree);
}
