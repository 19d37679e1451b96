/** Writes a tree of the store as an ordinary ZIP, in which each chunk of a large file can be inflated by itself. */

import fs from 'node:fs';
import { availableParallelism } from 'node:os';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { inBatches } from '../archive/threads/small-files.js';
import { DEFLATED, STORED } from '../archive/zip/header.js';
import { mapLimited } from '../collections/tasks.js';
import { ContentHash, contentOf, hashFile, writeBlock } from '../disk/hash.js';
import { withProgress } from '../model/events.js';
import type { Tree, TreeEntry } from '../model/files/tree.js';
import { treeSize } from '../model/files/tree.js';
import type { Session } from '../session/session.js';
import type { Store } from '../store/store.js';
import type { PackedChunk } from './chunks.js';
import { CHUNKED, chunkBatches, encodeChunks } from './chunks.js';
import type { ArchiveIndex, IndexedFile } from './format.js';
import type { Recorded } from './zip-records.js';
import { directory, localHeader } from './zip-records.js';

const deflate = promisify(zlib.deflateRaw);

/** An empty last block, which ends a Deflate stream of flushed chunks. */
const LAST_BLOCK = Buffer.of(3, 0);

type Packed = Pick<IndexedFile, 'method' | 'crc32' | 'chunks'> & { readonly sha256: string };

async function packChunks(
  path: string,
  signal: AbortSignal,
  write: (bytes: Buffer, unpacked: number) => void,
): Promise<Packed> {
  const hash = new ContentHash();
  const chunks: PackedChunk[] = [];
  for await (const batch of chunkBatches(path, signal)) {
    const options = { finishFlush: zlib.constants.Z_FULL_FLUSH, chunkSize: 160 * 1024 };
    const deflated = await mapLimited(batch, availableParallelism() + 1, async (chunk) => ({
      ...chunk,
      packed: await deflate(chunk.bytes, options),
    }));
    for (const { bytes, packed, size, id } of deflated) {
      hash.update(bytes);
      write(packed, size);
      chunks.push({ size, id, packedSize: packed.length });
    }
  }
  write(LAST_BLOCK, 0);
  const { sha256, crc32 = 0 } = hash.finish();
  return { method: DEFLATED, sha256, crc32, chunks: encodeChunks(chunks) };
}

/** A small file or a link, with its deflated form. */
type Small = readonly [bytes: Buffer, deflated: Buffer];

async function prepare(store: Store, entry: TreeEntry): Promise<Small | undefined> {
  if (entry.size >= CHUNKED) return undefined;
  const bytes = entry.link === undefined ? store.read(entry) : Buffer.from(entry.link);
  if (!bytes) throw store.dropDamaged(entry);
  return [bytes, entry.link === undefined ? await deflate(bytes, { chunkSize: bytes.length + 128 }) : bytes];
}

function packWhole([bytes, deflated]: Small, write: (bytes: Buffer, unpacked: number) => void): Packed {
  const { sha256, crc32 = 0 } = contentOf(bytes);
  const pays = deflated.length < bytes.length;
  write(pays ? deflated : bytes, bytes.length);
  return { method: pays ? DEFLATED : STORED, sha256, crc32 };
}

/** Writes the archive to a new file, durably, and gives its index. The same tree gives the same bytes. */
export async function packTree(
  { store, signal, emit }: Session,
  tree: Tree,
  file: string,
  subject: string,
): Promise<ArchiveIndex> {
  const descriptor = fs.openSync(file, 'wx');
  const files: IndexedFile[] = [];
  const records: Recorded[] = [];
  let position = 0;
  const packEntry = async (
    entry: TreeEntry,
    small: Small | undefined,
    advance: (bytes: number) => void,
  ): Promise<void> => {
    const { path, size, link, program } = entry;
    const target = link === undefined ? undefined : Buffer.from(link);
    const mode = target ? 0o120777 : 0o100644 | (program ? 0o111 : 0);
    const blank = { path, size: target?.length ?? size, mode, start: position, crc32: 0, method: 0, packedSize: 0 };
    const dataStart = position + localHeader(blank).length;
    position = dataStart;
    const write = (bytes: Buffer, unpacked: number): void => {
      writeBlock(descriptor, bytes, position);
      position += bytes.length;
      advance(unpacked);
    };
    const { sha256, method, crc32, chunks } = small
      ? packWhole(small, write)
      : await packChunks(store.pathOf(entry), signal, write);
    if (sha256 !== entry.sha256) throw store.dropDamaged(entry);
    const packedSize = position - dataStart;
    const recorded = { ...blank, crc32, method, packedSize };
    writeBlock(descriptor, localHeader(recorded), blank.start);
    records.push(recorded);
    files.push({ path, sha256, size, link, crc32, method, start: blank.start, end: position, packedSize, chunks });
  };
  try {
    await withProgress(emit, { activity: 'pack', subject, totalBytes: treeSize(tree) }, async (advance) => {
      for (const batch of inBatches(tree.entries)) {
        signal.throwIfAborted();
        const prepared = await mapLimited(batch, 4 * availableParallelism(), (entry) => prepare(store, entry));
        for (const [index, entry] of batch.entries()) await packEntry(entry, prepared[index], advance);
      }
    });
    writeBlock(descriptor, directory(records, position), position);
    await promisify(fs.fsync)(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
  const { size, sha256 } = await hashFile(file, signal);
  return { archive: { size, sha256 }, files };
}
