/** Brings a tree from a registry into the store. */

import { availableParallelism } from 'node:os';
import type { Spool } from '../archive/byte-source.js';
import { withFileSource } from '../archive/byte-source.js';
import type { UnpackOptions } from '../archive/unpack.js';
import { admitted, unpackArchive, unpackMembers } from '../archive/unpack.js';
import { readZipDirectory } from '../archive/zip/directory.js';
import { sumOf } from '../collections/order.js';
import { spanBytes } from '../collections/spans.js';
import { both, mapLimited } from '../collections/tasks.js';
import type { Content } from '../disk/hash.js';
import { ContentHash, readBlocks } from '../disk/hash.js';
import { assertSpace } from '../disk/space.js';
import { mayWorkWhole } from '../http/failures.js';
import { hasCode, messageOf, WorldlockError } from '../model/errors.js';
import type { Tree, TreeEntry } from '../model/files/tree.js';
import { entryOf, linkEntry, startsLikeProgram, treeOf, treeSize } from '../model/files/tree.js';
import { stillToFetch, withSpans } from '../session/download.js';
import type { Session } from '../session/session.js';
import type { Estimate, ReusableFile } from '../store/reusable.js';
import type { Delta, Piece } from './delta.js';
import { deltaTo, rememberChunks } from './delta.js';
import type { ArchiveIndex } from './format.js';
import type { IndexedArchive } from './indexed-archive.js';
import { memberOf, provenIndex } from './indexed-archive.js';

/** Has the threads make a file's pieces, and hashes each as soon as those before it are there. */
async function assemble(
  { threads, signal }: Session,
  spool: Spool,
  { pieces, crc32, output }: { pieces: readonly Piece[]; crc32: number; output: string },
  advance: (bytes: number) => void,
): Promise<Content> {
  const hash = new ContentHash(crc32);
  let hashed: Promise<void> = Promise.resolve();
  await mapLimited(pieces, 2 * availableParallelism(), ({ from, span, at, size }) => {
    const job = { input: from ?? spool.path, span, isDeflated: from === undefined, size, output, at };
    const made = threads.run(job, from === undefined ? spool.reach : async () => Infinity, advance);
    hashed = both(hashed, made).then(() =>
      readBlocks(output, signal, (block) => hash.update(block), { start: at, end: at + size }),
    );
    return hashed;
  });
  return hash.finish();
}

/** An index is proved only as to paths and hashes, so all else about a file is taken from the file. */
async function storedTree(
  { store }: Session,
  { files }: ArchiveIndex,
  fetched: readonly TreeEntry[],
): Promise<Tree | undefined> {
  const fresh = new Map(fetched.map((entry) => [entry.sha256, entry]));
  const entries: TreeEntry[] = [];
  for (const file of files) {
    const { path, link, sha256, size, crc32 } = file;
    const twin = fresh.get(sha256);
    if (link !== undefined) entries.push(linkEntry(path, link));
    else if (twin) entries.push(twin.path === path ? twin : entryOf(path, twin));
    else if ((await store.lacking([file])).length > 0) return undefined;
    else {
      let program: true | undefined;
      await store.stream(file, (head) => (program = startsLikeProgram(head) || undefined), {
        start: 0,
        end: 8,
      });
      entries.push({ path, sha256, size, crc32, program });
    }
  }
  return treeOf(entries);
}

function deltaFor(
  session: Session,
  indexed: IndexedArchive,
  index: ArchiveIndex,
  reusableFiles: readonly ReusableFile[],
): Promise<Delta> {
  // From a disk, inflating a chunk is cheaper than finding it.
  return deltaTo(session, index, reusableFiles, indexed.archive.kind === 'url');
}

/** What `fetchTree` would cost. */
export async function estimateTree(
  session: Session,
  indexed: IndexedArchive,
  reusableFiles: readonly ReusableFile[],
): Promise<Estimate> {
  const index = await provenIndex(session, indexed);
  const { needed, spans } = await deltaFor(session, indexed, index, reusableFiles);
  const storeBytes = sumOf(needed, ({ size }) => size);
  if (indexed.archive.kind === 'path') return { downloadBytes: 0, storeBytes };
  const remote = await indexed.archive.remote(index.archive.size);
  const parts = stillToFetch(session, remote, spans);
  const hasRanges = (): Promise<boolean> =>
    remote.read(0, 1).then(
      () => true,
      (error: unknown) => (mayWorkWhole(error) ? false : Promise.reject(error)),
    );
  // Only where much would be saved is it worth a request to find out whether it can be.
  const isWhole =
    parts > 0 &&
    parts < 0.9 * remote.size &&
    !(await session.memo(`ranges ${new URL(remote.origin).origin}`, hasRanges));
  return { downloadBytes: index.length + (isWhole ? remote.size : parts), storeBytes };
}

type Arrived = { tree: Tree | undefined; downloaded: number };

async function fetchParts(
  session: Session,
  indexed: IndexedArchive,
  subject: string,
  reusableFiles: readonly ReusableFile[],
): Promise<Arrived> {
  const { store } = session;
  const { archive } = indexed;
  const index = await provenIndex(session, indexed);
  const { needed, pieces, spans } = await deltaFor(session, indexed, index, reusableFiles);
  const unpack = (spool: Spool): Promise<TreeEntry[]> =>
    unpackMembers(
      session,
      spool,
      needed.map(memberOf),
      { sink: store.sinkFor(indexed.tree), subject, isPinned: true },
      {
        handles: ({ path }) => pieces.has(path),
        read: ({ path, crc32 }, output, advance) =>
          assemble(session, spool, { pieces: pieces.get(path) ?? [], crc32, output }, advance),
      },
    );
  assertSpace([
    { path: store.folder, bytes: sumOf(needed, ({ size }) => size) + (archive.kind === 'url' ? spanBytes(spans) : 0) },
  ]);
  const { result, downloaded } =
    archive.kind === 'url'
      ? await withSpans(session, { remote: await archive.remote(index.archive.size), spans, subject }, unpack)
      : { result: await withFileSource(archive.path, archive.shown, unpack), downloaded: 0 };
  const tree = await storedTree(session, index, result);
  if (tree) for (const file of needed) rememberChunks(session, file);
  return { tree, downloaded: archive.kind === 'url' ? downloaded + index.length : 0 };
}

/** Reads the archive as any unzip would, without its index. */
async function fetchWhole(session: Session, { archive }: IndexedArchive, options: UnpackOptions): Promise<Arrived> {
  const path = archive.kind === 'url' ? await archive.save(options.subject) : archive.path;
  const fetched = await withFileSource(path, archive.shown, async (spool) => {
    const contents = admitted({ kind: 'zip', members: await readZipDirectory(spool, { from: '.' }) }, options);
    return {
      tree: await unpackArchive(session, spool, contents, options),
      downloaded: archive.kind === 'url' ? spool.size : 0,
    };
  });
  if (archive.kind === 'url') await session.discard(path);
  return fetched;
}

/** Fetches what the store lacks of an indexed archive's tree. When the parts do not add up to it, the whole archive is fetched. */
export async function fetchTree(
  session: Session,
  indexed: IndexedArchive,
  {
    subject,
    admit,
    reusableFiles = [],
  }: Omit<UnpackOptions, 'sink'> & { readonly reusableFiles?: readonly ReusableFile[] },
): Promise<{ tree: Tree; downloaded: number }> {
  const { shown } = indexed.archive;
  await indexed.index();
  let why = `the parts of ${shown} do not add up to ${subject}`;
  try {
    const size = treeSize((await provenIndex(session, indexed)).tree);
    admit(0, size, true);
    const { tree, downloaded } = await fetchParts(session, indexed, subject, reusableFiles);
    if (tree?.digest === indexed.tree) return { tree, downloaded };
  } catch (error) {
    if (!hasCode(error, 'source-invalid') && !mayWorkWhole(error)) throw error;
    why = messageOf(error).split('\n')[0] ?? '';
  }
  session.emit({ type: 'note', message: `${why}; reading the whole archive` });
  const { tree, downloaded } = await fetchWhole(session, indexed, { sink: session.store, subject, admit });
  if (tree?.digest === indexed.tree) return { tree, downloaded };
  throw new WorldlockError(
    'origin-changed',
    `${shown} does not hold the files of ${subject}\nfound: tree ${tree?.digest}`,
    {
      hint: 'have its keeper write it again with `worldlock mirror --deep`',
    },
  );
}
