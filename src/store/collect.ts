import { dirname, join } from 'node:path';
import { inspect, listFolder, makeFolder, measure, remove } from '../disk/files.js';
import { Pack, readSpan } from './pack.js';
import type { Store } from './store.js';

/** Deletes all but these trees from the store, which nobody else may be using. Files that a root links to free nothing, unless those names are among `leaving`, by inode. */
export function collectStore(
  store: Store,
  digests: ReadonlySet<string>,
  dryRun: boolean,
  leaving: ReadonlyMap<number, number> = new Map(),
): { files: number; bytes: number } {
  const needed = new Set<string>();
  for (const digest of digests) for (const entry of store.tree(digest)?.entries ?? []) needed.add(entry.sha256);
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
  const packed = collectPacks(store.folder, needed, dryRun);
  return { files: freed.files + packed.files, bytes: freed.bytes + packed.bytes };
}

/**
 * Writes again each pack that has files which are not needed, damaged or also in another. The new pack is synced before
 * the old one goes. Those that shrink most come first, as the disk may be full.
 */
function collectPacks(store: string, needed: Set<string>, dryRun: boolean): { files: number; bytes: number } {
  const [folder, scratch] = [join(store, 'packs'), join(store, 'tmp', 'pack')];
  const freed = { files: 0, bytes: 0 };
  const outdated = listFolder(folder).flatMap(
    ({ name }): { path: string; pack: Pack | 'damaged'; staying: number[] } | [] => {
      const [path, pack] = [join(folder, name), Pack.open(join(folder, name))];
      if (pack === 'foreign') return [];
      if (pack === 'damaged') {
        freed.files++;
        freed.bytes += measure(path).bytes;
        return { path, pack, staying: [] };
      }
      const staying: number[] = [];
      for (let number = 0; number < pack.count; number++) {
        const [digest, { start, end }] = [pack.sha256At(number), pack.placeOf(number)];
        if (needed.has(digest) && pack.holds(number, false, !dryRun) && needed.delete(digest)) staying.push(number);
        else [freed.files, freed.bytes] = [freed.files + 1, freed.bytes + end - start];
      }
      return staying.length < pack.count ? { path, pack, staying } : [];
    },
  );
  const written = new Set<string>();
  for (const { path, pack, staying } of dryRun ? [] : outdated.sort((a, b) => a.staying.length - b.staying.length)) {
    if (written.has(path)) continue;
    if (pack !== 'damaged' && staying.length > 0) {
      makeFolder(dirname(scratch));
      const fresh = Pack.create(scratch);
      for (const number of staying) {
        const [place, digest] = [pack.placeOf(number), pack.sha256At(number)];
        const bytes = readSpan(place);
        fresh.append(bytes, [{ sha256: digest, size: place.size, length: bytes.length }]);
      }
      fresh.seal(folder, true);
      written.add(fresh.path);
      remove(scratch);
    }
    remove(path);
  }
  return freed;
}
