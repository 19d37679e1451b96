/**
 * A pack is one file that holds many small ones. It has their bytes, one after another, deflated if they came so; then a
 * record for each, with its SHA-256, start, length and size; then their count, and a line with the format. Its name is the SHA-256 of all after the bytes.
 */

import fs from 'node:fs';
import { basename, join } from 'node:path';
import { sumOf } from '../collections/order.js';
import type { Span } from '../collections/spans.js';
import { inspect, makeFolder, remove, rename, syncDescriptor, syncPath, unlessMissing } from '../disk/files.js';
import { readInto, writeBlock } from '../disk/hash.js';
import { type Packable, SMALL_FILE } from '../disk/sink.js';
import { isMarkOld, isVerified, markVerified, unmark } from '../disk/trust/verified.js';
import { hasCode } from '../model/errors.js';
import { sha256 } from '../model/files/tree.js';

const FORMAT = 'worldlock pack, format 2\n';
const [DIGEST, RECORD, FOOTER] = [32, 44, 4 + FORMAT.length];

/** A pack is full at either of these, so that `gc` never rewrites much to free a little. */
const FULL = { files: 32_768, bytes: 64 * 1024 * 1024 };

/** Where a packed file's bytes are. They are deflated when they are fewer than its size. */
export interface Packed extends Span {
  readonly path: string;
  readonly size: number;
}

/** A file's content, from its bytes as a pack has them. Damage gives other content. */
export function inflated(bytes: Buffer, size: number): Buffer {
  if (bytes.length >= size || size >= SMALL_FILE) return bytes;
  try {
    return process.getBuiltinModule('node:zlib').inflateRawSync(bytes, { chunkSize: size + 64, maxOutputLength: size });
  } catch {
    return Buffer.alloc(0);
  }
}

/** A packed file's content. */
export function readPacked(packed: Packed): Buffer {
  return inflated(readSpan(packed), packed.size);
}

/** The bytes at that place. There are fewer when the pack was cut short. */
export function readSpan({ path, start, end }: Omit<Packed, 'size'>): Buffer {
  const [descriptor, bytes] = [fs.openSync(path, 'r'), Buffer.allocUnsafe(end - start)];
  try {
    return bytes.subarray(0, readInto(descriptor, bytes, start));
  } finally {
    fs.closeSync(descriptor);
  }
}

/** One pack, finished or still being written. Its files are numbered from 0. */
export class Pack {
  path: string;
  count: number;
  #index: Buffer;
  /** Set while it is being written. */
  #writing: { readonly descriptor: number; size: number } | undefined;
  #trust: 'none' | 'mark' | 'hashes' = 'none';
  readonly #damaged = new Set<number>();

  private constructor(path: string, index: Buffer, count: number) {
    this.path = path;
    this.#index = index;
    this.count = count;
  }

  /** Starts one at a scratch path. */
  static create(path: string): Pack {
    const pack = new Pack(path, Buffer.allocUnsafeSlow(FULL.files * RECORD + FOOTER), 0);
    pack.#writing = { descriptor: fs.openSync(path, 'wx', 0o444), size: 0 };
    pack.#trust = 'hashes';
    return pack;
  }

  /** Reads a pack's records. One is `foreign` when it has a later format, or is another user's and cannot be read. */
  static open(path: string): Pack | 'damaged' | 'foreign' {
    const size = inspect(path)?.isFile() ? (inspect(path)?.size ?? 0) : 0;
    const last = (length: number): Buffer | undefined =>
      length > size ? undefined : unlessMissing(() => readSpan({ path, start: size - length, end: size }));
    try {
      const footer = last(FOOTER);
      if (footer?.toString('latin1', 4) !== FORMAT)
        return /worldlock pack, format \d+\n$/.test(String(footer)) ? 'foreign' : 'damaged';
      const count = footer.readUInt32BE(0);
      const index = count <= FULL.files ? last(count * RECORD + FOOTER) : undefined;
      return index && sha256(index) === basename(path) ? new Pack(path, index, count) : 'damaged';
    } catch (error) {
      if (hasCode(error, 'EACCES', 'EPERM')) return 'foreign';
      throw error;
    }
  }

  get isFull(): boolean {
    return this.count === FULL.files || (this.#writing?.size ?? 0) >= FULL.bytes;
  }

  sha256At(number: number): string {
    return this.#index.toString('hex', number * RECORD, number * RECORD + DIGEST);
  }

  /** The first 28 bits of that. */
  keyAt(number: number): number {
    return this.#index.readUInt32BE(number * RECORD) >>> 4;
  }

  placeOf(number: number): Packed {
    const at = number * RECORD + DIGEST;
    const start = this.#index.readUInt32BE(at);
    return {
      path: this.path,
      start,
      end: start + this.#index.readUInt32BE(at + 4),
      size: this.#index.readUInt32BE(at + 8),
    };
  }

  /** Appends as many of some files as it has room for, whose bytes lie one after another. Gives their count. */
  append(bytes: Uint8Array, contents: readonly Packable[]): number {
    const writing = this.#writing as { readonly descriptor: number; size: number };
    const taken = contents.slice(0, FULL.files - this.count);
    writeBlock(
      writing.descriptor,
      bytes.subarray(
        0,
        sumOf(taken, ({ length }) => length),
      ),
      writing.size,
    );
    for (const { sha256: digest, size, length } of taken) {
      const at = this.count++ * RECORD;
      this.#index.write(digest, at, 'hex');
      this.#index.writeUInt32BE(writing.size, at + DIGEST);
      this.#index.writeUInt32BE(length, at + DIGEST + 4);
      this.#index.writeUInt32BE(size, at + DIGEST + 8);
      writing.size += length;
    }
    return taken.length;
  }

  /** Ends it, and moves it into a folder, where other runs see it. After a failure it can still be read where it was. */
  seal(folder: string, durable: boolean): void {
    const { descriptor, size } = this.#writing as { readonly descriptor: number; size: number };
    this.#writing = undefined;
    this.#index.write(FORMAT, this.#index.writeUInt32BE(this.count, this.count * RECORD), 'latin1');
    this.#index = Buffer.from(this.#index.subarray(0, this.count * RECORD + FOOTER));
    try {
      // A write that failed may have left more.
      fs.ftruncateSync(descriptor, size);
      writeBlock(descriptor, this.#index, size);
      if (durable) syncDescriptor(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
    if (this.count === 0) return;
    const final = join(folder, sha256(this.#index));
    markVerified(this.path, { sha256: basename(final), size: 0 });
    makeFolder(folder);
    if (process.platform === 'win32') remove(final);
    rename(this.path, final);
    this.path = final;
    if (durable) syncPath(folder);
  }

  /** Whether a file is intact. The pack's mark vouches for all; without that, or with `deep`, all are hashed once. */
  holds(number: number, deep: boolean, mayMark: boolean): boolean {
    if (this.#trust === 'none' || (deep && this.#trust === 'mark')) this.#check(deep, mayMark);
    return !this.#damaged.has(number);
  }

  #check(deep: boolean, mayMark: boolean): void {
    const stats = inspect(this.path);
    const own = { sha256: basename(this.path), size: stats?.size ?? 0 };
    const isMarked = stats !== undefined && isVerified(stats, own);
    this.#trust = isMarked && !deep ? 'mark' : 'hashes';
    for (let number = 0; this.#trust === 'hashes' && number < this.count; number++) {
      const bytes = stats && unlessMissing(() => readPacked(this.placeOf(number)));
      if (!bytes || sha256(bytes) !== this.sha256At(number)) this.#damaged.add(number);
    }
    if (!stats || !mayMark) return;
    if (this.#damaged.size > 0) unmark(this.path);
    else if (!isMarked || isMarkOld(stats)) markVerified(this.path, own);
  }

  /** Notes that a file was found damaged. Later runs hash this pack, until `gc` has written it again. */
  drop(number: number): void {
    this.#damaged.add(number);
    unmark(this.path);
  }
}
