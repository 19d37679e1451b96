import { Readable } from 'node:stream';
import zlib from 'node:zlib';
import { type ByteSource, badData, blocksOf, readExactly, readingAhead } from '../byte-source.js';

const BLOCK = 1024 * 1024;

/** Where the data of a gzip member starts, after the optional parts of its header. */
async function gzipDataAt(source: ByteSource, start: number): Promise<number> {
  const flags = (await readExactly(source, start, 10)).readUInt8(3);
  let at = start + 10;
  if (flags & 4) at += 2 + (await readExactly(source, at, 2)).readUInt16LE();
  for (const text of [8, 16].filter((bit) => flags & bit)) {
    const length = (await source.read(at, Math.max(0, Math.min(65_536, source.size - at)))).indexOf(0);
    if (length < 0) throw badData(`the ${text === 8 ? 'name' : 'comment'} in its header does not end`);
    at += length + 1;
  }
  return at + (flags & 2);
}

/** Unlike zlib's own, this stops at bytes that follow the last member, as the gzip program does. */
export async function* gunzip(whole: ByteSource): AsyncGenerator<Buffer> {
  const source = readingAhead(whole, BLOCK);
  let at = 0;
  do {
    at = await gzipDataAt(source, at);
    const inflate = zlib.createInflateRaw({ chunkSize: BLOCK / 4 });
    const input = Readable.from(blocksOf(source, at, BLOCK / 4), { highWaterMark: 1 });
    let [size, crc] = [0, 0];
    try {
      for await (const block of input.on('error', (error) => inflate.destroy(error)).pipe(inflate)) {
        [size, crc] = [(size + block.length) % 2 ** 32, zlib.crc32(block, crc)];
        yield block;
      }
    } finally {
      // A read that is under way must end before the file is closed.
      if (!input.closed) await new Promise((closed) => input.destroy().once('close', closed));
    }
    const trailer = await readExactly(source, at + inflate.bytesWritten, 8);
    if (trailer.readUInt32LE(0) !== crc || trailer.readUInt32LE(4) !== size) throw badData('its checksum is wrong');
    at += inflate.bytesWritten + 8;
  } while (at + 2 <= source.size && (await source.read(at, 2)).readUInt16BE() === 0x1f8b);
}
