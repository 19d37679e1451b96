import fs from 'node:fs';
import type { Span } from '../collections/spans.js';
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
