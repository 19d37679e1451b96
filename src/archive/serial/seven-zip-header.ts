/** The header of a 7z archive, as 7zFormat.txt in the LZMA SDK describes it. */

import zlib from 'node:zlib';
import { sumOf } from '../../collections/order.js';
import type { Span } from '../../collections/spans.js';
import { assertFewEntries } from '../../disk/folder.js';
import { badData } from '../byte-source.js';

const ID = {
  end: 0,
  header: 1,
  mainStreams: 4,
  files: 5,
  pack: 6,
  unpack: 7,
  subStreams: 8,
  sizes: 9,
  sums: 10,
  streamCounts: 13,
  emptyStream: 14,
  emptyFile: 15,
  names: 17,
  attributes: 21,
  encodedHeader: 23,
};

/** The bytes before the packed data. */
export const SIGNATURE_BYTES = 32;

const wrong = (): Error => badData('its header is wrong');

class Cursor {
  readonly bytes: Buffer;
  at = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  take(length: number): Buffer {
    if (length > this.bytes.length - this.at) throw wrong();
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  byte(): number {
    return this.take(1).readUInt8();
  }

  /** The leading ones of its first byte count the bytes that follow. */
  number(): number {
    const first = this.byte();
    const length = Math.clz32(~(first << 24));
    return this.take(length).reduceRight((sum, byte) => sum * 256 + byte, first & (0x7f >> length));
  }

  /** A number of things, each of which takes at least a bit here. */
  count(): number {
    const count = this.number();
    if (count > 8 * this.bytes.length) throw wrong();
    return count;
  }

  skipNumbers(count: number): void {
    for (let left = count; left > 0; left--) this.number();
  }

  /** Steps over this id, if it is next. */
  has(id: number): boolean {
    return this.bytes[this.at] === id && ++this.at > 0;
  }

  expect(id: number): void {
    if (!this.has(id)) throw wrong();
  }

  bits(count: number): boolean[] {
    const bytes = this.take(Math.ceil(count / 8));
    return Array.from({ length: count }, (_, index) => ((bytes[index >> 3] as number) & (0x80 >> (index & 7))) > 0);
  }

  /** Which of so many things have a value. */
  defined(count: number): boolean[] {
    return this.byte() === 0 ? this.bits(count) : Array(count).fill(true);
  }

  /** Steps over any checksums of so many things, and says which have one. */
  sums(count: number): boolean[] {
    const defined = this.has(ID.sums) ? this.defined(count) : [];
    this.take(4 * defined.filter(Boolean).length);
    return defined;
  }
}

/** Steps over the decoders of one solid block, and gives the number of their outputs. */
function skipCoders(cursor: Cursor): number {
  let [inputs, outputs] = [0, 0];
  for (let coders = cursor.count(); coders > 0; coders--) {
    const flags = cursor.byte();
    cursor.take(flags & 15);
    inputs += flags & 16 ? cursor.count() : 1;
    outputs += flags & 16 ? cursor.count() : 1;
    if (flags & 32) cursor.take(cursor.number());
  }
  const packed = inputs - (outputs - 1);
  cursor.skipNumbers(2 * (outputs - 1) + (packed > 1 ? packed : 0));
  return outputs;
}

/** Packed data, and how to decode it. */
export interface Streams {
  /** In the archive. */
  readonly span: Span;
  /** The number of files that it holds. */
  readonly count: number;
  /** Its description, for data that starts right after the signature. */
  readonly info: Buffer;
}

function readStreams(cursor: Cursor, origin: string): Streams {
  cursor.expect(ID.pack);
  const start = SIGNATURE_BYTES + cursor.number();
  const [from, packs] = [cursor.at, cursor.count()];
  let end = start;
  cursor.expect(ID.sizes);
  for (let left = packs; left > 0; left--) end += cursor.number();
  cursor.sums(packs);
  for (const id of [ID.end, ID.unpack, 11]) cursor.expect(id);
  const blocks = cursor.count();
  assertFewEntries(origin, blocks);
  cursor.expect(0);
  const outputs = sumOf(Array(blocks).fill(cursor), skipCoders);
  cursor.expect(12);
  cursor.skipNumbers(outputs);
  const hasSum = cursor.sums(blocks);
  cursor.expect(ID.end);
  const hasSubStreams = cursor.has(ID.subStreams);
  const isCounted = hasSubStreams && cursor.has(ID.streamCounts);
  const counts = Array.from({ length: blocks }, () => (isCounted ? cursor.count() : 1));
  const count = sumOf(counts, Number);
  assertFewEntries(origin, count);
  if (hasSubStreams) {
    if (cursor.has(ID.sizes)) cursor.skipNumbers(sumOf(counts, (one) => Math.max(0, one - 1)));
    cursor.sums(count - counts.filter((one, block) => one === 1 && hasSum[block]).length);
    cursor.expect(ID.end);
  }
  // libarchive wants the part on substreams, even where it is empty.
  const info = [
    Buffer.of(ID.pack, 0),
    cursor.bytes.subarray(from, cursor.at),
    Buffer.from(hasSubStreams ? [] : [ID.subStreams, ID.end]),
  ];
  cursor.expect(ID.end);
  return { span: { start, end }, count, info: Buffer.concat(info) };
}

/** One entry of the archive. */
export interface Listed {
  readonly path: string;
  readonly hasData: boolean;
  readonly isFolder: boolean;
  /** Its Unix mode, where it has one. */
  readonly mode: number;
}

function readFiles(cursor: Cursor, origin: string): Listed[] {
  const count = cursor.number();
  assertFewEntries(origin, count);
  const properties = new Map<number, Cursor>();
  while (!cursor.has(ID.end)) properties.set(cursor.number(), new Cursor(cursor.take(cursor.number())));
  const isEmpty = properties.get(ID.emptyStream)?.bits(count) ?? [];
  const isEmptyFile = properties.get(ID.emptyFile)?.bits(isEmpty.filter(Boolean).length).values();
  const names = properties.get(ID.names)?.bytes.toString('utf16le', 1).split('\0') ?? [];
  const attributes = properties.get(ID.attributes);
  const hasAttributes = attributes?.defined(count) ?? [];
  attributes?.expect(0);
  return Array.from({ length: count }, (_, index) => {
    const bits = (hasAttributes[index] && attributes?.take(4).readUInt32LE()) || 0;
    const hasData = !isEmpty[index];
    return {
      path: names[index] ?? '',
      hasData,
      isFolder: !hasData && !isEmptyFile?.next().value,
      mode: bits & 0x8000 ? bits >>> 16 : 0,
    };
  });
}

/** What a header says: the archive's entries and their data, or where the header itself lies packed. */
export function readHeader(bytes: Buffer, origin: string): { streams?: Streams; files?: Listed[] } {
  const cursor = new Cursor(bytes);
  if (cursor.has(ID.encodedHeader)) return { streams: readStreams(cursor, origin) };
  cursor.expect(ID.header);
  const streams = cursor.has(ID.mainStreams) && !cursor.has(ID.end) ? readStreams(cursor, origin) : undefined;
  return { streams, files: cursor.has(ID.files) ? readFiles(cursor, origin) : [] };
}

/** What goes before and after some packed data, to make an archive of just its files, each named `a`. */
export function archiveAround({ span, count, info }: Streams): [before: Buffer, after: Buffer] {
  const number = (value: number): Buffer => {
    const bytes = Buffer.alloc(9, 0xff);
    bytes.writeBigUInt64LE(BigInt(value), 1);
    return bytes;
  };
  const names = Buffer.from('a\0'.repeat(count), 'utf16le');
  const header = Buffer.concat([
    Buffer.of(ID.header, ID.mainStreams),
    info,
    Buffer.of(ID.end, ID.files),
    number(count),
    Buffer.of(ID.names),
    number(names.length + 1),
    Buffer.of(0),
    names,
    Buffer.of(ID.end, ID.end),
  ]);
  const signature = Buffer.alloc(SIGNATURE_BYTES);
  signature.write('377abcaf271c0004', 'hex');
  signature.writeBigUInt64LE(BigInt(span.end - span.start), 12);
  signature.writeBigUInt64LE(BigInt(header.length), 20);
  signature.writeUInt32LE(zlib.crc32(header), 28);
  signature.writeUInt32LE(zlib.crc32(signature.subarray(12)), 8);
  return [signature, header];
}
