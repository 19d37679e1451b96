import { basename, join } from 'node:path';
import type { ArchiveLender } from '../archive/archive.js';
import { withFileSource } from '../archive/byte-source.js';
import type { SmallFile } from '../archive/threads/batches.js';
import { readSmallFiles } from '../archive/threads/small-files.js';
import type { ThreadContext } from '../archive/threads/threads.js';
import { groupBy, sumOf } from '../collections/order.js';
import { both, mapLimited, once } from '../collections/tasks.js';
import { follow } from '../disk/files.js';
import { type FolderEntry, folderFiles, walkFolder } from '../disk/folder.js';
import { readBlocks } from '../disk/hash.js';
import { SMALL_FILE } from '../disk/sink.js';
import type { FileStats } from '../disk/stats.js';
import type { Engine } from '../engines/engine.js';
import { WorldlockError } from '../model/errors.js';
import { withProgress } from '../model/events.js';
import type { PackageFiles } from '../model/files/package-files.js';
import { assertSafeShape, entryOf, linkEntry, type TreeEntry, treeOf } from '../model/files/tree.js';
import type { Location } from '../model/location.js';
import { shownPath } from '../model/location.js';
import type { Fetched, FetchOptions, Origin } from './origin.js';
import { type EnginePart, partFor, stemFor } from './origin.js';

/** File times are coarse, so a file that changed just now could change again and look the same. */
const SETTLED_MS = 2000;

function stampOf(path: string, files: readonly { path: string; stats: FileStats }[]): string | undefined {
  if (files.some(({ stats }) => Date.now() - stats.ctimeMs < SETTLED_MS)) return undefined;
  const lines = files.map(({ path, stats }) => `${path} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs} ${stats.ino}`);
  return [path, ...lines].join('\n');
}

/** A folder on this machine. With `engine`, only its package's own files count, and never those that `skip` names. */
export function folderOrigin(
  { emit, signal, threads }: ThreadContext,
  path: string,
  shown: string,
  engine: Engine | undefined,
  skip?: (path: string) => boolean,
): Origin {
  const entries = once(async (): Promise<FolderEntry[]> => {
    let found = walkFolder(path, (inner) => engine?.reading.ignoredFolders?.includes(inner) || skip?.(inner) === true);
    if (engine?.reading.nestedPackages) {
      const isOwn = await (await import('../engines/describe.js')).ownFiles(engine, folderFiles(path, shown, found));
      found = found.filter((entry) => isOwn(entry.path));
    }
    assertSafeShape(found, shown);
    return found;
  });
  const files = once(async (): Promise<PackageFiles> => folderFiles(path, shown, await entries()));
  const fetch = async ({ sink, subject, admit }: FetchOptions): Promise<Fetched> => {
    const totalBytes = sumOf(await entries(), (entry) => entry.size);
    admit(totalBytes, totalBytes, true);
    return withProgress(emit, { activity: 'verify', subject, totalBytes }, async (advance) => {
      const alone = async ({ path, location, link }: FolderEntry): Promise<TreeEntry> => {
        const read = (write: (block: Buffer) => void): Promise<void> =>
          readBlocks(location, signal, (block) => {
            write(block);
            advance(block.length);
          });
        return link === undefined ? entryOf(path, await sink.add(read)) : linkEntry(path, link);
      };
      const sources = async (batch: readonly FolderEntry[]): Promise<SmallFile[]> =>
        batch.map(({ location, size }) => ({ location, size }));
      const bySize = groupBy(await entries(), ({ size, link }) => size < SMALL_FILE && link === undefined);
      const fetched = await both(
        readSmallFiles(threads, bySize.get(true) ?? [], { sink, sources, alone, advance }),
        mapLimited(bySize.get(false) ?? [], 1, alone),
      );
      return { tree: treeOf(fetched.flat()) };
    });
  };
  const stamp = async (): Promise<string | undefined> => stampOf(path, await entries());
  return {
    shown,
    stem: basename(path),
    isRemote: false,
    files,
    peek: files,
    stamp,
    onDisk: async () => ({ location: path, shown, files: await entries() }),
    archiveSize: async () => undefined,
    fetch,
  };
}

/** An archive on this machine. */
export function archiveOrigin(
  context: ThreadContext,
  path: string,
  shown: string,
  name: string,
  part: EnginePart,
): Origin {
  const stem = stemFor(name, part);
  const lend: ArchiveLender = (work) => withFileSource(path, shown, work);
  const files = once(async () => (await import('../archive/archive.js')).archiveFiles(lend, stem, part));
  return {
    findings: async () => (await files()).findings ?? [],
    shown,
    stem,
    isRemote: false,
    files,
    peek: files,
    async stamp(): Promise<string | undefined> {
      const stats = follow(path);
      return stats && stampOf(`${path}\n${part.id}`, [{ path, stats }]);
    },
    onDisk: async () => ({ location: path, shown }),
    archiveSize: async () => follow(path)?.size,
    async fetch(options: FetchOptions): Promise<Fetched> {
      const { admitted, contentsOf, unpackAndHash } = await import('../archive/unpack.js');
      return withFileSource(path, shown, async (spool) =>
        unpackAndHash(context, spool, admitted(await contentsOf(spool, part), options), options),
      );
    },
  };
}

/** A folder or an archive on this machine. */
export function localOrigin(context: ThreadContext, location: Location, engine?: Engine): Origin {
  const { target, from } = location;
  if (follow(target)?.isFile()) {
    const [shown, part] = [shownPath(context.host, target), partFor(location, engine, basename(target))];
    const origin = archiveOrigin(context, target, shown, basename(target), part);
    const { nearby } = folderFiles(target, shown, []);
    return part.lone === undefined ? origin : { ...origin, files: async () => ({ ...(await origin.files()), nearby }) };
  }
  const path = join(target, from ?? '.');
  const shown = shownPath(context.host, path);
  if (follow(path)?.isDirectory()) return folderOrigin(context, path, shown, engine);
  throw new WorldlockError('not-found', `there is no folder or archive at ${shown}`, {
    hint: `check the path${from === undefined ? '' : ' and `from`'}, and that its disk is mounted`,
  });
}
