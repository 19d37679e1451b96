import zlib from 'node:zlib';
import { assertSmall } from '../../model/files/package-files.js';
import { LIMITS } from '../../model/limits.js';
import { quote } from '../../model/words.js';
import { type ByteSource, badData, blocksOf, readExactly, sliceOf } from '../byte-source.js';
import { type Decoded, decodeFiles } from '../codecs/libarchive.js';
import type { SerialEntry } from './entry.js';
import { archiveAround, type Listed, readHeader, SIGNATURE_BYTES, type Streams } from './seven-zip-header.js';

const KINDS = new Map<number, SerialEntry['kind']>([
  [0, 'file'],
  [0o100000, 'file'],
  [0o040000, 'folder'],
  [0o120000, 'link'],
]);

async function* filesIn(source: ByteSource, streams: Streams | undefined): AsyncGenerator<Decoded> {
  if (!streams) return;
  if (streams.span.end > source.size) throw badData('unexpected end');
  const [before, after] = archiveAround(streams);
  yield* decodeFiles(before, sliceOf(source, streams.span), after);
}

async function whole(what: string, { size, content }: Decoded, limit: number): Promise<Buffer> {
  assertSmall(what, size, limit);
  const blocks: Buffer[] = [];
  for await (const block of content) blocks.push(block);
  return Buffer.concat(blocks);
}

async function headerOf(source: ByteSource): Promise<{ streams?: Streams; files: Listed[] }> {
  const what = `the header of ${source.origin}`;
  const signature = await readExactly(source, 0, SIGNATURE_BYTES);
  if (zlib.crc32(signature.subarray(12)) !== signature.readUInt32LE(8)) throw badData('its header is wrong');
  const [offset = 0, size = 0] = [12, 20].map((at) => Number(signature.readBigUInt64LE(at)));
  if (size === 0) return { files: [] };
  assertSmall(what, size, LIMITS.indexBytes);
  const bytes = await readExactly(source, SIGNATURE_BYTES + offset, size);
  if (zlib.crc32(bytes) !== signature.readUInt32LE(28)) throw badData('its header is wrong');
  let header = readHeader(bytes, source.origin);
  for await (const packed of filesIn(source, header.files ? undefined : header.streams))
    header = readHeader(await whole(what, packed, LIMITS.indexBytes), source.origin);
  const { streams, files } = header;
  if (files?.filter(({ hasData }) => hasData).length !== (streams?.count ?? 0)) throw badData('its header is wrong');
  return { streams, files };
}

/** The entries of a 7z archive. */
export async function* sevenZipEntries(source: ByteSource): AsyncGenerator<SerialEntry> {
  const { streams, files } = await headerOf(source);
  const data = filesIn(source, streams);
  try {
    for (const { path, hasData, isFolder, mode } of files) {
      const file: Decoded | undefined = hasData
        ? (await data.next()).value
        : { size: 0, content: blocksOf(sliceOf(source, { start: 0, end: 0 })) };
      if (!file) throw badData('unexpected end');
      const kind = isFolder ? 'folder' : (KINDS.get(mode & 0o170000) ?? 'special');
      const link = kind === 'link' ? String(await whole(`the link ${quote(path)}`, file, LIMITS.pathBytes)) : undefined;
      yield { ...file, path, kind, link };
    }
  } finally {
    await data.return(undefined);
  }
}
