import type { Stats } from 'node:fs';
import { basename } from 'node:path';
import { follow } from '../disk/files.js';
import { type FolderEntry, folderFiles, walkFolder } from '../disk/folder.js';
import { readBlocks } from '../disk/hash.js';
import type { Engine } from '../engines/engine.js';
import { shownPath } from '../environment/paths.js';
import { WorldlockError } from '../model/errors.js';
import { withProgress } from '../model/events.js';
import type { Context } from '../model/host.js';
import { sumOf } from '../model/order.js';
import { type PackageFiles, stemOf } from '../model/package-files.js';
import { once } from '../model/tasks.js';
import { assertSafeShape, linkEntry, type TreeEntry, treeOf } from '../model/tree.js';
import type { ArchiveLender } from '../transfer/archive.js';
import { withFileSource } from '../transfer/byte-source.js';
import type { Working } from '../transfer/threads.js';
import type { Origin, Taken, Taking } from './origin.js';

/** File times are coarse, so a file that changed just now could change again and look the same. */
const SETTLED_MS = 2000;

function stampOf(path: string, files: readonly { path: string; stats: Stats }[]): string | undefined {
  if (files.some(({ stats }) => Date.now() - stats.ctimeMs < SETTLED_MS)) return undefined;
  const lines = files.map(({ path, stats }) => `${path} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs} ${stats.ino}`);
  return [path, ...lines].join('\n');
}

/** A folder on this machine. With `engine`, only its package's own files count, and never those that `skip` names. */
export function folderOrigin(
  { emit, signal }: Context,
  path: string,
  shown: string,
  engine: Engine | undefined,
  skip?: (path: string) => boolean,
): Origin {
  const entries = once(async (): Promise<FolderEntry[]> => {
    let found = walkFolder(path, (inner) => engine?.buildLitter?.includes(inner) || skip?.(inner) === true);
    if (engine?.namesFolders) {
      const isOwn = await (await import('../engines/describe.js')).ownFiles(engine, folderFiles(path, shown, found));
      found = found.filter((entry) => isOwn(entry.path));
    }
    assertSafeShape(found, shown);
    return found;
  });
  const files = once(async (): Promise<PackageFiles> => folderFiles(path, shown, await entries()));
  const take = async ({ sink, subject, admit }: Taking): Promise<Taken> => {
    const totalBytes = sumOf(await entries(), (entry) => entry.size);
    admit(totalBytes, totalBytes, true);
    return withProgress(emit, { activity: 'verify', subject, totalBytes }, async (advance) => {
      const taken: TreeEntry[] = [];
      for (const { path, location, link } of await entries()) {
        const read = (write: (block: Buffer) => void): Promise<void> =>
          readBlocks(location, signal, (block) => {
            write(block);
            advance(block.length);
          });
        taken.push(link === undefined ? { path, ...(await sink.add(read)) } : linkEntry(path, link));
      }
      return { tree: treeOf(taken) };
    });
  };
  const stamp = async (): Promise<string | undefined> => stampOf(path, await entries());
  return {
    shown,
    stem: basename(path),
    isRemote: false,
    files,
    glance: files,
    stamp,
    archiveSize: async () => undefined,
    take,
  };
}

/** An archive on this machine. */
export function archiveOrigin(context: Working, path: string, shown: string, stem: string): Origin {
  const lend: ArchiveLender = (work) => withFileSource(path, shown, work);
  const files = once(async () => (await import('../transfer/archive.js')).archiveFiles(lend, stem));
  return {
    shown,
    stem,
    isRemote: false,
    files,
    glance: files,
    async stamp(): Promise<string | undefined> {
      const stats = follow(path);
      return stats && stampOf(path, [{ path, stats }]);
    },
    archiveSize: async () => follow(path)?.size,
    async take(taking: Taking): Promise<Taken> {
      const { admitted, contentsOf, unpackAndHash } = await import('../transfer/unpack.js');
      return withFileSource(path, shown, async (spool) =>
        unpackAndHash(context, spool, admitted(await contentsOf(spool), taking), taking),
      );
    },
  };
}

/** A folder or an archive on this machine. */
export function localOrigin(context: Working, path: string, engine?: Engine): Origin {
  const shown = shownPath(context.host, path);
  const stats = follow(path);
  if (stats?.isDirectory()) return folderOrigin(context, path, shown, engine);
  if (stats?.isFile()) return archiveOrigin(context, path, shown, stemOf(basename(path)));
  throw new WorldlockError('not-found', `there is no folder or archive at ${shown}`, {
    hint: 'check the path, and that its disk is mounted',
  });
}
