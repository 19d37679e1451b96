import { contentOf } from '../disk/hash.js';
import type { Engine } from '../engines/engine.js';
import { type PackageFiles, packageFiles } from '../model/package-files.js';
import { assertSafeShape, entriesByPath, type Tree, treeOf } from '../model/tree.js';
import type { Store } from '../store/store.js';

/** A tree whose small files can be read. */
export interface Readable {
  readonly tree: Tree;
  readonly files: PackageFiles;
}

/** What is installed for a package. `made` has the content of the files that neither it nor its overlay has. */
export interface Composed extends Readable {
  readonly made: ReadonlyMap<string, Buffer>;
}

/** Lays an overlay over a shipped package. The result depends on their bytes alone. */
export async function compose(engine: Engine, shipped: Readable, overlay: Readable | undefined): Promise<Composed> {
  const made = new Map<string, Buffer>();
  if (!overlay) return { ...shipped, made };
  const entries = entriesByPath(shipped.tree);
  for (const entry of overlay.tree.entries) {
    const { path } = entry;
    const format =
      entries.has(path) && engine.role(path, true) === 'editable' ? await engine.editableFormat?.() : undefined;
    if (format) made.set(path, format.layOver(await shipped.files.read(path), await overlay.files.read(path)));
    entries.set(path, entry);
  }
  for (const [path, bytes] of made) entries.set(path, { path, ...contentOf(bytes) });
  const tree = treeOf(entries.values());
  const { origin, stem } = shipped.files;
  assertSafeShape(tree.entries, `${origin} with its overlay`);
  const read = async ({ path }: { path: string }): Promise<Buffer> =>
    made.get(path) ?? (overlay.files.sizes.has(path) ? overlay : shipped).files.read(path);
  return { tree, made, files: packageFiles(origin, stem, tree.entries, read) };
}

/** Saves a composed tree, whose other files the store already has. */
export async function saveComposed(store: Store, { tree, made }: Composed): Promise<void> {
  for (const bytes of made.values()) await store.add(async (write) => write(bytes));
  store.saveTree(tree);
}
