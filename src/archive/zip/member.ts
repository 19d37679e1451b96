import { pipeline } from 'node:stream/promises';
import zlib from 'node:zlib';
import type { Content } from '../../disk/hash.js';
import { quote } from '../../model/words.js';
import { type ByteSource, badData, damagedArchive, isBadData, sliceOf } from '../byte-source.js';
import { DECOMPRESSORS } from '../codecs/index.js';
import { DEFLATED, dataSpan, STORED, type ZipMember } from './header.js';

/** The method that Windows uses for large files. */
const DEFLATE64 = 9;
/** The methods that are compressions of their own. */
const COMPRESSIONS = new Map<number, keyof typeof DECOMPRESSORS>([
  [12, 'bzip2'],
  [93, 'zstd'],
  [95, 'xz'],
]);
/** LZMA and PPMd. */
const RARE_METHODS = [14, 98];

// zlib inflates twice as fast into blocks of this size as into its default ones.
const BLOCK = 1024 * 1024;

/** Reads a member in any way, and refuses what is not as the directory says. */
export async function checkedMember<T extends Pick<Content, 'size' | 'crc32'>>(
  origin: string,
  member: ZipMember,
  read: () => Promise<T>,
): Promise<T> {
  const damaged = (why: string): Error => damagedArchive(origin, `${quote(member.path)} ${why}`);
  if (![STORED, DEFLATED, DEFLATE64, ...COMPRESSIONS.keys(), ...RARE_METHODS].includes(member.method)) {
    const why = `${quote(member.path)} uses compression method ${member.method}`;
    throw damagedArchive(origin, why, 'pack it again with Deflate, which every ZIP tool has');
  }
  const found = await read().catch((error: unknown) => {
    throw isBadData(error) ? damaged('is corrupt, or larger than the archive says') : error;
  });
  if (found.size !== member.size || found.crc32 !== member.crc32) throw damaged('is corrupt: its checksum is wrong');
  return found;
}

/** Passes a member's content on in blocks, and checks its size and CRC. It never yields more than its stated size. */
export async function streamMember(
  source: ByteSource,
  member: ZipMember,
  take: (block: Buffer) => void,
): Promise<void> {
  const found = { size: 0, crc32: 0 };
  const drain = async (blocks: AsyncIterable<Buffer> | Iterable<Buffer>): Promise<void> => {
    for await (const block of blocks) {
      found.size += block.length;
      if (found.size > member.size) throw badData('too long');
      if (block.length > 0) found.crc32 = zlib.crc32(block, found.crc32);
      take(block);
    }
  };
  await checkedMember(source.origin, member, async () => {
    const first = await source.read(member.start, Math.min(member.end - member.start, BLOCK));
    const { start, end } = dataSpan(source.origin, member, first);
    const head = first.subarray(start - member.start, end - member.start);
    async function* packed(): AsyncGenerator<Buffer> {
      yield head;
      for (let position = start + head.length; position < end; position += BLOCK)
        yield await source.read(position, Math.min(BLOCK, end - position));
    }
    const compression = COMPRESSIONS.get(member.method);
    const chunkSize = Math.max(64, Math.min(BLOCK, member.size + 1));
    if (member.method === STORED || start === end) await drain(packed());
    else if (member.method === DEFLATE64) await drain((await import('./deflate64.js')).inflate64(packed()));
    else if (compression) await drain(await DECOMPRESSORS[compression](sliceOf(source, { start, end })));
    else if (member.method !== DEFLATED)
      await drain((await import('../codecs/libarchive.js')).decodeZipMethod(sliceOf(source, { start, end }), member));
    else if (member.size < BLOCK && head.length === end - start)
      await drain([zlib.inflateRawSync(head, { chunkSize, maxOutputLength: member.size + 1 })]);
    else await pipeline(packed(), zlib.createInflateRaw({ chunkSize }), drain);
    return found;
  });
}

/** A small member's whole content. */
export async function readMember(source: ByteSource, member: ZipMember): Promise<Buffer> {
  const blocks: Buffer[] = [];
  await streamMember(source, member, (block) => blocks.push(block));
  return Buffer.concat(blocks);
}
