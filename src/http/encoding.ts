/** Undoes a `Content-Encoding`, which some servers apply although they were asked not to. */

import { pipeline, Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { type ByteSource, blocksOf, isBadData } from '../archive/byte-source.js';
import { DECOMPRESSORS } from '../archive/codecs/index.js';
import { kindByHead, TAR_BLOCK } from '../archive/kind.js';
import { BlockReader } from '../archive/serial/entry.js';
import { messageOf } from '../model/errors.js';
import { assertSmall } from '../model/files/package-files.js';
import { LIMITS } from '../model/limits.js';
import type { Reply } from './exchange.js';
import { unavailable } from './failures.js';

const KNOWN = /^(?:gzip|zstd|deflate|br)$/;

/** The encodings of an answer, outermost first. Other words in that header, such as `UTF-8`, change no byte. */
export function encodingsOf(reply: Reply): string[] {
  const words = (reply.header('content-encoding') ?? '').toLowerCase().split(/\s*,\s*/);
  return words
    .map((word) => word.replace(/^x-/, ''))
    .filter((word) => KNOWN.test(word))
    .reverse()
    .slice(0, 4);
}

async function decode(source: ByteSource, encoding: string): Promise<AsyncIterable<Buffer>> {
  const through = (decoder: Transform): Transform => pipeline(Readable.from(blocksOf(source)), decoder, () => {});
  if (encoding === 'br') return through(zlib.createBrotliDecompress());
  // `deflate` should have zlib's header, and often lacks it.
  if (encoding === 'deflate')
    return through(
      (await source.read(0, 2)).readUInt16BE() % 31 === 0 ? zlib.createInflate() : zlib.createInflateRaw(),
    );
  return DECOMPRESSORS[encoding === 'gzip' ? 'gzip' : 'zstd'](source);
}

/** Whether the header only describes a file that is compressed as it is stored, as servers say of a `.tar.gz`. */
async function isTheFileItself(source: ByteSource, encoding: string): Promise<boolean> {
  if (encoding !== 'gzip' && encoding !== 'zstd') return false;
  if (kindByHead(await source.read(0, Math.min(8, source.size))) !== encoding) return true;
  const reader = new BlockReader(await decode(source, encoding));
  const inner = kindByHead(await reader.take(TAR_BLOCK).finally(() => reader.close()));
  const name = source.origin.replace(/\?.*/, '');
  return inner === 'tar' ? !/\.tar$/i.test(name) : inner === undefined && /\.(?:gz|zst|svgz)$/i.test(name);
}

/** Passes on a body without one of its encodings. It says false, and passes nothing, where the body is the file already. */
export async function withoutEncoding(
  source: ByteSource,
  encoding: string,
  take: (block: Buffer) => void,
): Promise<boolean> {
  // Deflate cannot shrink anything by more than this, and what the others shrink more is no package.
  const limit = Math.min(LIMITS.packageBytes, Math.max(LIMITS.indexBytes, 1100 * source.size));
  let size = 0;
  try {
    if (source.size < 2 || (await isTheFileItself(source, encoding))) return false;
    for await (const block of await decode(source, encoding)) {
      size += block.length;
      assertSmall(`${source.origin}, when decoded,`, size, limit);
      take(block);
    }
    return true;
  } catch (error) {
    if (!isBadData(error) && !(error instanceof Error && /^ERR__/.test(String((error as { code?: string }).code))))
      throw error;
    throw unavailable(
      source.origin,
      `it is sent with Content-Encoding: ${encoding}, and cannot be decoded (${messageOf(error)})`,
    );
  }
}
