import { join } from 'node:path';
import { inspect, listFolder, measure, remove } from '../disk/files.js';
import type { Store } from './store.js';

/** Deletes all but these trees from the store, which nobody else may be using. Files that a root links to free nothing, unless those names are among `leaving`, by inode. */
export function collectStore(
  store: Store,
  digests: ReadonlySet<string>,
  dryRun: boolean,
  leaving: ReadonlyMap<number, number> = new Map(),
): { files: number; bytes: number } {
  const needed = new Set(
    [...digests].flatMap((digest) => store.tree(digest)?.entries.map((entry) => entry.sha256) ?? []),
  );
  const freed = { files: 0, bytes: 0 };
  const clear = (part: string, counts: boolean, stays: (name: string) => boolean = () => false): void => {
    for (const { name } of listFolder(join(store.folder, part))) {
      if (stays(name)) continue;
      const path = join(store.folder, part, name);
      const stats = inspect(path);
      const { files, bytes } = counts ? measure(path) : { files: 0, bytes: 0 };
      freed.files += files;
      // A partial download has holes.
      const held = part === 'partial' && stats?.blocks ? Math.min(bytes, 512 * stats.blocks) : bytes;
      freed.bytes += stats?.isFile() && stats.nlink - (leaving.get(stats.ino) ?? 0) > 1 ? 0 : held;
      if (!dryRun) remove(path);
    }
  };
  clear('trees', false, (name) => digests.has(name.replace(/\.json$/, '')));
  clear('seen', false, (name) => digests.has(store.recallFile(name)?.tree ?? ''));
  for (const { name } of listFolder(join(store.folder, 'files')))
    clear(join('files', name), true, (file) => needed.has(file));
  clear('chunks', false, (name) => needed.has(name.replace(/\.json$/, '')));
  clear('tmp', true);
  clear('partial', true);
  clear('claims', false, (name) => name === 'store');
  return freed;
}
