import { pipeline } from 'node:stream/promises';
import zlib from 'node:zlib';
import { quote } from '../model/words.js';
import { type ByteSource, damagedArchive } from './byte-source.js';
import type { Member } from './layout.js';

/** Where a file lies in a ZIP, and how it is packed. */
export interface ZipMember extends Member {
  readonly method: number;
  readonly crc32: number;
  readonly compressedSize: number;
  /** The offset of its local header. */
  readonly start: number;
  /** The offset of whatever follows it. */
  readonly end: number;
}

/** The fixed part of the header before each entry's data. */
export const LOCAL_HEADER_BYTES = 30;

const [STORED, DEFLATED] = [0, 8];
// zlib inflates twice as fast into blocks of this size as into its default ones.
const BLOCK = 1024 * 1024;

async function* packedBlocks(source: ByteSource, member: ZipMember): AsyncGenerator<Buffer> {
  const first = await source.read(member.start, Math.min(member.end - member.start, BLOCK));
  const skip = LOCAL_HEADER_BYTES + first.readUInt16LE(26) + first.readUInt16LE(28);
  const end = member.start + skip + member.compressedSize;
  if (first.readUInt32LE(0) !== 0x04034b50 || end > member.end) {
    throw damagedArchive(source.origin, `the header of ${quote(member.path)} is damaged`);
  }
  yield first.subarray(skip, end - member.start);
  for (let position = member.start + first.length; position < end; position += BLOCK) {
    yield await source.read(position, Math.min(BLOCK, end - position));
  }
}

/** Passes a member's content on in blocks, and checks its size and CRC. It never yields more than its stated size. */
export async function streamMember(
  source: ByteSource,
  member: ZipMember,
  take: (block: Buffer) => void,
): Promise<void> {
  const damaged = (why: string): Error => damagedArchive(source.origin, `${quote(member.path)} ${why}`);
  if (member.method !== STORED && member.method !== DEFLATED) {
    const why = `${quote(member.path)} uses compression method ${member.method}`;
    throw damagedArchive(source.origin, why, 'pack it again with Deflate, which every ZIP tool has');
  }
  let size = 0;
  let crc = 0;
  const drain = async (blocks: AsyncIterable<Buffer>): Promise<void> => {
    for await (const block of blocks) {
      size += block.length;
      if (size > member.size) throw damaged('is larger than the archive says');
      if (block.length > 0) crc = zlib.crc32(block, crc);
      take(block);
    }
  };
  try {
    const chunkSize = Math.max(64, Math.min(BLOCK, member.size + 1));
    if (member.method === STORED || member.compressedSize === 0) await drain(packedBlocks(source, member));
    else await pipeline(packedBlocks(source, member), zlib.createInflateRaw({ chunkSize }), drain);
  } catch (error) {
    throw error instanceof Error && 'code' in error && String(error.code).startsWith('Z_')
      ? damaged('is corrupt')
      : error;
  }
  if (size !== member.size || crc !== member.crc32) throw damaged('is corrupt: its checksum is wrong');
}

/** A small member's whole content. */
export async function readMember(source: ByteSource, member: ZipMember): Promise<Buffer> {
  const blocks: Buffer[] = [];
  await streamMember(source, member, (block) => blocks.push(block));
  return Buffer.concat(blocks);
}
