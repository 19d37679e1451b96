/** Works out which files and chunks of a registry's archive this machine lacks, and where it has the rest. */

import { join, posix } from 'node:path';
import * as z from 'zod/mini';
import { THREADED } from '../archive/unpack.js';
import { groupBy, sumOf } from '../collections/order.js';
import type { Span } from '../collections/spans.js';
import { asRequests } from '../collections/spans.js';
import { cached } from '../collections/tasks.js';
import { readReplaceable, writeStored } from '../disk/files.js';
import type { Content } from '../disk/hash.js';
import type { StoredFormat } from '../formats/stored.js';
import { withProgress } from '../model/events.js';
import type { TreeEntry } from '../model/files/tree.js';
import { baseName } from '../model/names.js';
import type { Session } from '../session/session.js';
import type { ReusableFile } from '../store/reusable.js';
import type { Chunk, PackedChunk } from './chunks.js';
import { CHUNKED, chunkBatches, decodeChunks, encodeChunks } from './chunks.js';
import type { ArchiveIndex, IndexedFile } from './format.js';

/** A stretch of a file to be made: copied from a file here, or else inflated from the archive. */
export interface Piece {
  readonly from: string | undefined;
  readonly span: Span;
  readonly at: number;
  readonly size: number;
}

/** How to get a tree from its archive. */
export interface Delta {
  /** One for each content that is lacking. */
  readonly needed: readonly IndexedFile[];
  /** For the files that are put together from chunks, by path. */
  readonly pieces: ReadonlyMap<string, readonly Piece[]>;
  readonly spans: readonly Span[];
}

const CHUNK_LIST: StoredFormat<{ chunks: string }> = {
  format: 1,
  schema: z.object({ chunks: z.string() }),
  remedy: 'delete it',
};
const LARGEST_PIECE = 16 * 1024 * 1024;
const MOST_BASES = 2;

function chunkListPath({ store }: Session, { sha256 }: Pick<Content, 'sha256'>): string {
  return join(store.folder, 'chunks', `${sha256}.json`);
}

/** Notes a stored file's chunks, which saves the next upgrade from reading it. */
export function rememberChunks(session: Session, file: Pick<IndexedFile, 'sha256' | 'size' | 'chunks'>): void {
  if (file.chunks !== undefined && file.size >= THREADED && session.store.isEntered)
    writeStored(CHUNK_LIST, chunkListPath(session, file), { chunks: file.chunks }, false);
}

function chunksOf(session: Session, { entry, location }: ReusableFile): Promise<readonly Chunk[]> {
  return session.memo(`chunks ${entry.sha256}`, async () => {
    const known = decodeChunks(readReplaceable(CHUNK_LIST, chunkListPath(session, entry))?.chunks ?? '');
    if (sumOf(known, ({ size }) => size) === entry.size) return known;
    const chunks: PackedChunk[] = [];
    await withProgress(
      session.emit,
      { activity: 'verify', subject: entry.path, totalBytes: entry.size },
      async (advance) => {
        for await (const batch of chunkBatches(location ?? session.store.pathOf(entry), session.signal)) {
          chunks.push(...batch.map(({ size, id }) => ({ size, id, packedSize: 0 })));
          advance(sumOf(batch, ({ size }) => size));
        }
      },
    );
    rememberChunks(session, { ...entry, chunks: encodeChunks(chunks) });
    return chunks;
  });
}

/** The files that a new one is likely to be made from: those at its path, else of its name, else the closest in size of its kind. */
function basesFor(file: IndexedFile, reusableFiles: readonly ReusableFile[]): ReusableFile[] {
  const likenesses = [String, baseName, (path: string): string => posix.extname(path)];
  const gap = ({ entry }: ReusableFile): number => Math.abs(entry.size - file.size);
  const found = likenesses
    .map((like) => reusableFiles.filter(({ entry }) => like(entry.path) === like(file.path)))
    .find((alike) => alike.length > 0);
  return (found ?? []).sort((a, b) => Number(a.entry.path !== file.path) * (gap(a) - gap(b))).slice(0, MOST_BASES);
}

async function piecesFor(
  session: Session,
  file: IndexedFile,
  bases: readonly ReusableFile[],
): Promise<Piece[] | undefined> {
  const chunks = decodeChunks(file.chunks ?? '');
  if (
    sumOf(chunks, ({ size }) => size) !== file.size ||
    sumOf(chunks, ({ packedSize }) => packedSize) > file.packedSize
  )
    return undefined;
  const atHand = new Map<string, { from: string; start: number }>();
  for (const base of bases) {
    let start = 0;
    for (const { id, size } of await chunksOf(session, base)) {
      cached(atHand, id, () => ({ from: base.location ?? session.store.pathOf(base.entry), start }));
      start += size;
    }
  }
  const pieces: Piece[] = [];
  let [at, packedAt] = [0, file.end - file.packedSize];
  for (const { id, size, packedSize } of chunks) {
    const { from, start = packedAt } = atHand.get(id) ?? {};
    const end = start + (from === undefined ? packedSize : size);
    const last = pieces.at(-1);
    if (last && last.from === from && last.span.end === start && last.size < LARGEST_PIECE)
      pieces[pieces.length - 1] = { ...last, span: { start: last.span.start, end }, size: last.size + size };
    else pieces.push({ from, span: { start, end }, at, size });
    at += size;
    packedAt += packedSize;
  }
  return pieces;
}

/** The delta from what the store and these files have to an archive's files. */
export async function deltaTo(
  session: Session,
  { files }: ArchiveIndex,
  reusableFiles: readonly ReusableFile[],
  mayBorrow: boolean,
): Promise<Delta> {
  const held = new Set(reusableFiles.map(({ entry }) => entry.sha256));
  const lacking = new Set<TreeEntry>(await session.store.lacking(files.filter(({ sha256 }) => !held.has(sha256))));
  const needed = [
    ...groupBy(
      files.filter((file) => lacking.has(file)),
      (file) => file.sha256,
    ).values(),
  ].map(([file]) => file);
  const large = mayBorrow ? reusableFiles.filter(({ entry }) => entry.size >= CHUNKED) : [];
  const pieces = new Map<string, readonly Piece[]>();
  for (const file of needed.filter(({ chunks }) => chunks !== undefined)) {
    const found = await piecesFor(session, file, basesFor(file, large));
    if (found && (file.size >= THREADED || found.some(({ from }) => from !== undefined))) pieces.set(file.path, found);
  }
  const wanted = needed.flatMap(
    (file) => pieces.get(file.path)?.flatMap(({ from, span }) => (from === undefined ? [span] : [])) ?? [file],
  );
  return { needed, pieces, spans: asRequests(wanted) };
}
