/**
 * Cuts a file where its content says so, so that an insertion moves no later cut. Every constant here is part of the
 * registry's format: docs/registry.md states them.
 */

import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { once } from '../collections/tasks.js';
import { sha256 } from '../model/files/tree.js';

/** A piece of a file. */
export interface Chunk {
  readonly size: number;
  /** The start of its SHA-256, in hex. It only suggests a match: the whole file's hash proves it. */
  readonly id: string;
}

/** Files from this size on are cut into chunks. */
export const CHUNKED = 256 * 1024;

/** The length of a chunk's id. */
const ID_BYTES = 12;

const SMALLEST = 32 * 1024;
const LARGEST = 128 * 1024;
const WINDOW = 32;

const gear = once(() =>
  Int32Array.from({ length: 256 }, (_, byte) =>
    createHash('sha256').update(Uint8Array.of(byte)).digest().readInt32BE(0),
  ),
);

/** Where the chunk that starts at `start` ends. */
function cutAfter(table: Int32Array, bytes: Buffer, start: number, end: number): number {
  const [first, last] = [start + SMALLEST, Math.min(end, start + LARGEST)];
  let hash = 0;
  for (let index = first - WINDOW; index < last; index++) {
    hash = ((hash << 1) + (table[bytes[index] as number] as number)) | 0;
    if (hash >>> 17 === 0 && index >= first - 1) return index + 1;
  }
  return last;
}

/** The chunks of a file in batches, each chunk with bytes that are valid until the next batch is asked for. */
export async function* chunkBatches(
  path: string,
  signal: AbortSignal,
): AsyncGenerator<(Chunk & { readonly bytes: Buffer })[]> {
  const buffer = Buffer.allocUnsafeSlow(4 * 1024 * 1024);
  const file = await fs.promises.open(path, 'r');
  try {
    for (let position = 0, isAtEnd = false; !isAtEnd; ) {
      signal.throwIfAborted();
      let filled = 0;
      while (filled < buffer.length && !isAtEnd) {
        const { bytesRead } = await file.read(buffer, filled, buffer.length - filled, position + filled);
        filled += bytesRead;
        isAtEnd = bytesRead === 0;
      }
      const batch = [];
      let start = 0;
      while (isAtEnd ? start < filled : start + LARGEST <= filled) {
        const bytes = buffer.subarray(start, cutAfter(gear(), buffer, start, filled));
        batch.push({ bytes, size: bytes.length, id: sha256(bytes).slice(0, 2 * ID_BYTES) });
        start += bytes.length;
      }
      position += start;
      yield batch;
    }
  } finally {
    await file.close();
  }
}

/** A chunk with its size in the archive, which is 0 where there is no archive. */
export interface PackedChunk extends Chunk {
  readonly packedSize: number;
}

const RECORD = 8 + ID_BYTES;

/** A list of chunks as an index holds it. */
export function encodeChunks(chunks: readonly PackedChunk[]): string {
  const table = Buffer.alloc(chunks.length * RECORD);
  for (const [index, { size, packedSize, id }] of chunks.entries()) {
    table.writeUInt32BE(size, index * RECORD);
    table.writeUInt32BE(packedSize, index * RECORD + 4);
    table.write(id, index * RECORD + 8, 'hex');
  }
  return table.toString('base64');
}

/** The list of chunks in an index's text. */
export function decodeChunks(text: string): PackedChunk[] {
  const table = Buffer.from(text, 'base64');
  return Array.from({ length: Math.floor(table.length / RECORD) }, (_, index) => ({
    size: table.readUInt32BE(index * RECORD),
    packedSize: table.readUInt32BE(index * RECORD + 4),
    id: table.toString('hex', index * RECORD + 8, (index + 1) * RECORD),
  }));
}
