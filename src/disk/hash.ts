import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { setImmediate as breathe } from 'node:timers/promises';
import type { Span } from '../collections/spans.js';
import { once } from '../collections/tasks.js';
import { sha256, startsLikeProgram } from '../model/files/tree.js';

/** What identifies a file's content. */
export interface Content {
  readonly sha256: string;
  readonly size: number;
  readonly program?: true;
  readonly crc32?: number;
}

// A run with nothing to do hashes no file, and starts sooner without it.
const zlib = once(() => process.getBuiltinModule('node:zlib'));

/** Computes `Content` from a file's blocks. */
export class ContentHash {
  readonly #hash = createHash('sha256');
  readonly #head = Buffer.alloc(8);
  #size = 0;
  readonly #knowsCrc: boolean;
  #crc32: number;

  /** A CRC that is given is passed on unchecked, which saves a quarter of the work. */
  constructor(crc32?: number) {
    this.#knowsCrc = crc32 !== undefined;
    this.#crc32 = crc32 ?? 0;
  }

  update(block: Uint8Array): void {
    if (this.#size < this.#head.length) this.#head.set(block.subarray(0, this.#head.length - this.#size), this.#size);
    this.#size += block.length;
    this.#hash.update(block);
    if (block.length > 0 && !this.#knowsCrc) this.#crc32 = zlib().crc32(block, this.#crc32);
  }

  finish(): Content {
    const content = { sha256: this.#hash.digest('hex'), size: this.#size, crc32: this.#crc32 };
    return startsLikeProgram(this.#head.subarray(0, this.#size)) ? { ...content, program: true } : content;
  }
}

// Shared by all readers: each is done with a block before it lets anything else run.
const block = Buffer.allocUnsafeSlow(1024 * 1024);

/** Passes a file's content on in blocks, each valid only during the call. Timers and signals get their turn. */
export async function readBlocks(
  path: string,
  signal: AbortSignal | undefined,
  take: (block: Buffer) => void,
  { start, end }: Span = { start: 0, end: Infinity },
): Promise<void> {
  const descriptor = fs.openSync(path, 'r');
  try {
    for (let position = start; position < end; ) {
      const size = fs.readSync(descriptor, block, 0, Math.min(block.length, end - position), position);
      if (size === 0) return;
      position += size;
      take(block.subarray(0, size));
      if (size === block.length) await breathe();
      signal?.throwIfAborted();
    }
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Hashes a file in bounded memory. */
export async function hashFile(path: string, signal: AbortSignal, advance?: (bytes: number) => void): Promise<Content> {
  const hash = new ContentHash();
  await readBlocks(path, signal, (bytes) => {
    hash.update(bytes);
    advance?.(bytes.length);
  });
  return hash.finish();
}

/** Writes all of a block, at a position or else at the file's own. */
export function writeBlock(descriptor: number, bytes: Uint8Array, position?: number): void {
  for (let done = 0; done < bytes.length; ) {
    done += fs.writeSync(descriptor, bytes, done, bytes.length - done, position === undefined ? null : position + done);
  }
}

/** The `Content` of bytes that are at hand. A CRC that is given is passed on unchecked. */
export function contentOf(bytes: Uint8Array, crc32: number = bytes.length > 0 ? zlib().crc32(bytes) : 0): Content {
  const content = { sha256: sha256(bytes), size: bytes.length, crc32 };
  return startsLikeProgram(bytes) ? { ...content, program: true } : content;
}

/** Fills a buffer from a position of a file, and gives how much it got, which is less only at the file's end. */
export function readInto(descriptor: number, bytes: Uint8Array, position: number): number {
  let done = 0;
  for (let size = -1; size !== 0 && done < bytes.length; done += size)
    size = fs.readSync(descriptor, bytes, done, bytes.length - done, position + done);
  return done;
}

/** The SHA-256 of a file that is small enough to be read with nothing else running. */
export function digestOfFile(path: string): string {
  const [hash, descriptor] = [createHash('sha256'), fs.openSync(path, 'r')];
  try {
    for (let size = fs.readSync(descriptor, block); size > 0; size = fs.readSync(descriptor, block))
      hash.update(block.subarray(0, size));
  } finally {
    fs.closeSync(descriptor);
  }
  return hash.digest('hex');
}
