/** Reads a tar in any dialect: V7, ustar, GNU and pax. */

import { isUtf8 } from 'node:buffer';
import { REPACK_HINT } from '../../model/files/kinds.js';
import { LIMITS } from '../../model/limits.js';
import { quote } from '../../model/words.js';
import { badData, damagedArchive } from '../byte-source.js';
import { isTarHeader, kindByHead, TAR_BLOCK } from '../kind.js';
import { BlockReader, type SerialEntry } from './entry.js';
import { fillHoles, type Holes } from './sparse.js';

/** A small compressed file can hold endless padding, or headers without files. */
const MOST_BETWEEN_FILES = 64 * 1024 * 1024;
const LONGEST_HEADER = 4 * 1024 * 1024;
const EMPTY = Buffer.alloc(TAR_BLOCK);

const KINDS: Readonly<Record<string, SerialEntry['kind']>> = {
  '\0': 'file',
  0: 'file',
  7: 'file',
  S: 'file',
  1: 'hard link',
  2: 'link',
  // GNU's listing of a folder, and its label for the archive, make nothing either.
  5: 'folder',
  D: 'folder',
  V: 'folder',
  3: 'special',
  4: 'special',
  6: 'special',
};

/** The keys and values that stand before an entry, in their order. */
type Records = [key: string, value: Buffer][];

function textIn(bytes: Buffer, start: number = 0, length: number = bytes.length): Buffer {
  const field = bytes.subarray(start, start + length);
  return field.includes(0) ? field.subarray(0, field.indexOf(0)) : field;
}

/** A number of twelve bytes: octal, or binary where that would not fit. */
function numberIn(block: Buffer, start: number): number {
  if (block[start] === 0x80) return block.subarray(start + 1, start + 12).reduce((sum, byte) => sum * 256 + byte, 0);
  const digits = block.toString('latin1', start, start + 12).replace(/^[\0 ]+|[\0 ].*$/gs, '');
  if (!/^[0-7]*$/.test(digits)) throw badData('a header has a wrong number');
  return Number.parseInt(digits || '0', 8);
}

/** Each record of a pax header is `<its length> <key>=<value>` and a line end. */
function paxRecords(bytes: Buffer): Records {
  const records: Records = [];
  for (let at = 0; at < bytes.length && bytes[at] !== 0; ) {
    const [space, equals] = [bytes.indexOf(' ', at), bytes.indexOf('=', at)];
    const end = at + Number(bytes.toString('latin1', at, space));
    if (!(space > at && equals > space && equals < end && end <= bytes.length)) throw badData('a pax header is wrong');
    records.push([bytes.toString('latin1', space + 1, equals), bytes.subarray(equals + 1, end - 1)]);
    at = end;
  }
  return records;
}

/** GNU's first sparse format lists the runs of data in the header, and in further blocks when they are many. */
async function oldSparseMap(header: Buffer, reader: BlockReader): Promise<number[]> {
  const map: number[] = [];
  for (let [block, start, end] = [header, 386, 482]; ; [block, start, end] = [await reader.take(TAR_BLOCK), 0, 504]) {
    if (block.length < TAR_BLOCK || map.length > LIMITS.manifestBytes / 8) throw badData('a map of holes is wrong');
    for (let at = start; at < end && block[at] !== 0; at += 24) map.push(numberIn(block, at), numberIn(block, at + 12));
    if (block[end] === 0) return map;
  }
}

/** The holes that pax records describe, in the sparse formats 0.0, 0.1 and 1.0. */
function holesIn(records: Records): Holes | undefined {
  const numbers = (key: RegExp): number[] =>
    records.flatMap(([name, value]) => (key.test(name) ? String(value).split(',').map(Number) : []));
  const [size] = numbers(/^GNU\.sparse\.(?:real)?size$/);
  const [major = 0] = numbers(/^GNU\.sparse\.major$/);
  if (major > 1) throw badData('a file is in an unknown sparse format');
  return size === undefined
    ? undefined
    : { size, map: major === 1 ? undefined : numbers(/^GNU\.sparse\.(?:map|offset|numbytes)$/) };
}

/** The entry that a header starts, and where its data ends. */
async function entryAt(
  origin: string,
  header: Buffer,
  records: Records,
  reader: BlockReader,
): Promise<[SerialEntry, number]> {
  const stated = (key: string): Buffer | undefined =>
    records.findLast(([name, value]) => name === key && value.length > 0)?.[1];
  const prefix =
    header.toString('latin1', 257, 263) === 'ustar\0' && header[345]
      ? [textIn(header, 345, 155), Buffer.from('/')]
      : [];
  const name = stated('GNU.sparse.name') ?? stated('path') ?? Buffer.concat([...prefix, textIn(header, 0, 100)]);
  const [path, type] = [String(name), header.toString('latin1', 156, 157)];
  const kind = KINDS[type] === 'file' && path.endsWith('/') ? 'folder' : KINDS[type];
  if (!kind) {
    const why = type === 'M' ? 'goes on from another volume' : 'is a kind of entry that only its own archiver knows';
    throw damagedArchive(origin, `${quote(path)} ${why}`, REPACK_HINT);
  }
  const stored = type === '5' ? 0 : Number(String(stated('size') ?? numberIn(header, 124)));
  const holes =
    type === 'S' ? { size: numberIn(header, 483), map: await oldSparseMap(header, reader) } : holesIn(records);
  const size = holes?.size ?? stored;
  if (![size, stored].every((one) => Number.isSafeInteger(one) && one >= 0)) throw badData('a header has a wrong size');
  const end = reader.position + stored;
  const damaged = (): Error => damagedArchive(origin, `the map of the holes in ${quote(path)} is corrupt`);
  const content = holes ? fillHoles(holes, reader.until(end), damaged) : reader.until(end);
  const link = String(stated('linkpath') ?? textIn(header, 157, 100));
  return [{ path, kind, size, link, content, ...(!isUtf8(name) && { legacyName: 'garbled' }) }, end];
}

/** The entries of a tar. It may be padded, be followed by other bytes, or be several tars in a row. */
export async function* tarEntries(origin: string, blocks: AsyncIterable<Buffer>): AsyncGenerator<SerialEntry> {
  const reader = new BlockReader(blocks);
  const padded = (position: number): number => Math.ceil(position / TAR_BLOCK) * TAR_BLOCK;
  let records: Records = [];
  let [dataEnd, hasEnded, hasExtraBytes] = [0, false, false];
  try {
    for (let block = await reader.take(TAR_BLOCK); block.length > 0; block = await reader.take(TAR_BLOCK)) {
      if (reader.position - dataEnd > MOST_BETWEEN_FILES)
        throw damagedArchive(origin, 'it holds data that belongs to no file');
      if (block.equals(EMPTY)) hasEnded = true;
      else if (!isTarHeader(block)) {
        if (reader.position <= TAR_BLOCK) throw noTar(origin, block);
        if (!hasEnded) throw badData(block.length < TAR_BLOCK ? 'unexpected end' : 'a header is wrong');
        hasExtraBytes = true;
      } else {
        // What looked like the end was a stretch of zeros in the middle.
        if (hasExtraBytes) throw badData('a header is lost');
        hasEnded = false;
        const type = block.toString('latin1', 156, 157);
        if ('LKxXg'.includes(type)) {
          const size = numberIn(block, 124);
          if (size > LONGEST_HEADER || records.length > LIMITS.documentValues) throw badData('a header is too long');
          const bytes = (await reader.take(padded(size))).subarray(0, size);
          if (bytes.length < size) throw badData('unexpected end');
          if (type === 'L' || type === 'K') records.unshift([type === 'L' ? 'path' : 'linkpath', textIn(bytes)]);
          else if (type !== 'g') records = records.concat(paxRecords(bytes));
          continue;
        }
        const [entry, end] = await entryAt(origin, block, records, reader);
        yield entry;
        for await (const _ of reader.until(padded(end)));
        [records, dataEnd] = [[], end];
      }
    }
    // A tar that was cut between two files looks whole, but for the empty block that should end it.
    if (!hasEnded) throw badData('unexpected end');
  } finally {
    await reader.close();
  }
}

function noTar(origin: string, head: Buffer): Error {
  const inner = kindByHead(head);
  if (inner === 'tar') return badData(head.length < TAR_BLOCK ? 'unexpected end' : 'its first header is wrong');
  return inner
    ? damagedArchive(
        origin,
        `it is a ${inner} file that was compressed again`,
        'unpack it once, and use what comes out',
      )
    : damagedArchive(origin, 'it is one compressed file, not a tar of a folder', REPACK_HINT);
}
