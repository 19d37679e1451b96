/** The records of a ZIP, with nothing in them that depends on the time or the machine. */

import { UTF8_NAME } from '../archive/zip/header.js';
import { sumOf } from '../collections/order.js';
import type { IndexedFile } from './format.js';

/** What a ZIP says of one entry. */
export type Recorded = Pick<IndexedFile, 'path' | 'size' | 'crc32' | 'method' | 'start' | 'packedSize'> & {
  readonly mode: number;
};

const [MOST_16, MOST_32] = [0xffff, 0xffffffff];
const FIRST_OF_JANUARY_1980 = 0x21;
const UNIX = 3 << 8;

type Field = readonly [bytes: 2 | 4 | 8, value: number];

function record(...fields: readonly Field[]): Buffer {
  const bytes = Buffer.allocUnsafe(sumOf(fields, ([size]) => size));
  let at = 0;
  for (const [size, value] of fields)
    at = size === 8 ? bytes.writeBigUInt64LE(BigInt(value), at) : bytes.writeUIntLE(value, at, size);
  return bytes;
}

/** Decided by the size alone, with room for data that grows, so that a header's length is known before its data is. */
function isHuge({ size }: Recorded): boolean {
  return size >= 0xf0000000;
}

function zip64Extra(values: readonly number[]): Buffer {
  return values.length === 0
    ? Buffer.alloc(0)
    : record([2, 1], [2, 8 * values.length], ...values.map((value): Field => [8, value]));
}

function sharedFields(entry: Recorded, extra: Buffer): Field[] {
  const { path, method, crc32, packedSize, size } = entry;
  const sizes = [packedSize, size].map((value): Field => [4, isHuge(entry) ? MOST_32 : value]);
  const version = isHuge(entry) || entry.start >= MOST_32 ? 45 : 20;
  return [
    [2, version],
    [2, UTF8_NAME],
    [2, method],
    [2, 0],
    [2, FIRST_OF_JANUARY_1980],
    [4, crc32],
    ...sizes,
    [2, Buffer.byteLength(path)],
    [2, extra.length],
  ];
}

/** The header before an entry's data. */
export function localHeader(entry: Recorded): Buffer {
  const extra = zip64Extra(isHuge(entry) ? [entry.size, entry.packedSize] : []);
  return Buffer.concat([record([4, 0x04034b50], ...sharedFields(entry, extra)), Buffer.from(entry.path), extra]);
}

function directoryRecord(entry: Recorded): Buffer {
  const { size, packedSize, start, mode, path } = entry;
  const extra = zip64Extra([...(isHuge(entry) ? [size, packedSize] : []), ...(start >= MOST_32 ? [start] : [])]);
  const fixed = record(
    [4, 0x02014b50],
    [2, UNIX | 45],
    ...sharedFields(entry, extra),
    [2, 0],
    [2, 0],
    [2, 0],
    [4, mode * 0x10000],
    [4, Math.min(start, MOST_32)],
  );
  return Buffer.concat([fixed, Buffer.from(path), extra]);
}

/** The directory and the end records, for a ZIP whose entries end at `start`. */
export function directory(entries: readonly Recorded[], start: number): Buffer {
  const records = Buffer.concat(entries.map(directoryRecord));
  const total = entries.length;
  const zip64 =
    total >= MOST_16 || start >= MOST_32
      ? [
          record(
            [4, 0x06064b50],
            [8, 44],
            [2, UNIX | 45],
            [2, 45],
            [4, 0],
            [4, 0],
            [8, total],
            [8, total],
            [8, records.length],
            [8, start],
          ),
          record([4, 0x07064b50], [4, 0], [8, start + records.length], [4, 1]),
        ]
      : [];
  const counted: Field = [2, Math.min(total, MOST_16)];
  const end = record(
    [4, 0x06054b50],
    [2, 0],
    [2, 0],
    counted,
    counted,
    [4, records.length],
    [4, Math.min(start, MOST_32)],
    [2, 0],
  );
  return Buffer.concat([records, ...zip64, end]);
}
