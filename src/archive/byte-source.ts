import fs from 'node:fs';
import type { Span } from '../collections/spans.js';
import { lackingNodeFlag } from '../disk/limits.js';
import { WorldlockError } from '../model/errors.js';

/** Random access to an archive, wherever it is. */
export interface ByteSource {
  /** Where it is, for messages. */
  readonly origin: string;
  readonly size: number;
  /** Exactly `length` bytes, which the caller must not change. */
  read(position: number, length: number): Promise<Buffer>;
}

/** An archive in a file on this machine, which may still be arriving. */
export interface Spool extends ByteSource {
  readonly path: string;
  /** Waits until a span is there, and gives the end of the unbroken stretch that holds it. */
  reach(span: Span): Promise<number>;
}

/** The error for an archive that cannot be read. */
export function damagedArchive(origin: string, why: string, hint?: string): WorldlockError {
  return new WorldlockError('archive-invalid', `${origin} cannot be unpacked: ${why}`, {
    hint: hint ?? 'get a whole copy of the archive, or tell whoever publishes it',
  });
}

/** Does work on a whole file. */
export async function withFileSource<T>(path: string, origin: string, work: (source: Spool) => Promise<T>): Promise<T> {
  const file = await fs.promises.open(path, 'r');
  const read = async (position: number, length: number): Promise<Buffer> => {
    const bytes = Buffer.allocUnsafe(length);
    for (let done = 0; done < length; ) {
      const { bytesRead } = await file.read(bytes, done, length - done, position + done);
      if (bytesRead === 0) throw damagedArchive(origin, 'it is truncated');
      done += bytesRead;
    }
    return bytes;
  };
  try {
    const { size } = await file.stat();
    return await work({ origin, path, size, read, reach: async () => Infinity });
  } finally {
    await file.close();
  }
}

/** Serves many small reads in a row from one larger one. */
export function readingAhead(source: ByteSource, window: number): ByteSource {
  let start = 0;
  let held: Buffer = Buffer.alloc(0);
  return {
    origin: source.origin,
    size: source.size,
    async read(position: number, length: number): Promise<Buffer> {
      if (position + length > source.size) throw damagedArchive(source.origin, 'it is truncated');
      if (position < start || position + length > start + held.length) {
        const bytes = await source.read(position, Math.min(Math.max(length, window), source.size - position));
        [start, held] = [position, bytes];
      }
      return held.subarray(position - start, position - start + length);
    },
  };
}

/** A stretch of a source, as a source of its own. */
export function sliceOf(source: ByteSource, { start, end }: Span): ByteSource {
  return {
    origin: source.origin,
    size: end - start,
    read: (position, length) => source.read(start + position, length),
  };
}

/** The bytes of a source from a position to its end, in blocks. */
export async function* blocksOf(
  source: ByteSource,
  start: number = 0,
  size: number = 1024 * 1024,
): AsyncGenerator<Buffer> {
  for (let position = start; position < source.size; position += size)
    yield await source.read(position, Math.min(size, source.size - position));
}

/** Loads a decoder that is WebAssembly, for which a limit on address space may leave no room. */
export async function loadDecoder<T>(load: () => Promise<T>): Promise<T> {
  const flag = lackingNodeFlag();
  if (!flag) return load();
  throw new WorldlockError('limit-exceeded', 'the limit on address space (`ulimit -v`) leaves no room for a decoder', {
    hint: `start Node with ${flag}, or raise that limit`,
  });
}

/** The error for compressed data that is wrong, with the code that zlib has for it. */
export function badData(why: string): Error {
  return Object.assign(new Error(why), { code: 'Z_DATA_ERROR' });
}

/** Whether an error says that compressed data is wrong. */
export function isBadData(error: unknown): boolean {
  return error instanceof Error && 'code' in error && /^Z_|^ERR_BUFFER_TOO_LARGE$/.test(String(error.code));
}

/** Bytes in memory, as a source. */
export function bufferSource(origin: string, bytes: Buffer): ByteSource {
  return { origin, size: bytes.length, read: async (position, length) => bytes.subarray(position, position + length) };
}

/** So many bytes of compressed data, which must be there. */
export async function readExactly(source: ByteSource, position: number, length: number): Promise<Buffer> {
  if (position + length > source.size) throw badData('unexpected end');
  return source.read(position, length);
}
