import type { Span } from '../../collections/spans.js';
import { messageOf } from '../../model/errors.js';
import { LIMITS } from '../../model/limits.js';
import { type ByteSource, badData, blocksOf, loadDecoder, sliceOf } from '../byte-source.js';

/** One stream of an xz file, with the size of its data where that could be found. */
interface XzStream extends Span {
  readonly size?: number;
}

/** The streams of an xz file. Each ends with an index of its blocks' sizes, so they are found from the end. */
async function streamsOf(source: ByteSource): Promise<XzStream[] | undefined> {
  const streams: XzStream[] = [];
  for (let start = source.size; start > 0; ) {
    const tail = await source.read(Math.max(0, start - 65_536), Math.min(start, 65_536));
    const footer = tail.subarray(0, tail.findLastIndex((byte) => byte !== 0) + 1);
    if (footer.length < 12 || footer.toString('latin1', footer.length - 2) !== 'YZ') return undefined;
    const [end, length] = [start - (tail.length - footer.length), 4 * (footer.readUInt32LE(footer.length - 8) + 1)];
    start = end - 12 - length;
    if (start < 0 || length > LIMITS.manifestBytes || streams.length > LIMITS.packageEntries) return undefined;
    const index = await source.read(start, length);
    let [at, size] = [1, 0];
    const number = (): number => {
      for (let [sum, worth] = [0, 1]; ; worth *= 128) {
        const byte = index[at++] ?? 0;
        sum += (byte % 128) * worth;
        if (byte < 128) return sum;
      }
    };
    for (let blocks = number(); blocks > 0 && at < length; blocks--) {
      start -= Math.ceil(number() / 4) * 4;
      size += number();
    }
    start -= 12;
    if (!(start >= 0 && Number.isSafeInteger(size))) return undefined;
    streams.push({ start, end, size });
  }
  return streams.reverse();
}

async function* unxzStream(source: ByteSource, size: number | undefined): AsyncGenerator<Buffer> {
  const { XzReadableStream } = await loadDecoder(async () => (await import('xz-decompress')).default);
  const blocks = blocksOf(source);
  let failure: unknown;
  let [hasBegun, hasEnded] = [false, false];
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    try {
      const { value } = await blocks.next();
      hasEnded = !value;
      if (value) controller.enqueue(value);
      else controller.close();
    } catch (error) {
      failure = error;
      throw error;
    }
  };
  try {
    for await (const block of new XzReadableStream(new ReadableStream({ pull }, { highWaterMark: 0 }))) {
      hasBegun ||= block.length > 0;
      yield Buffer.from(block.buffer, block.byteOffset, block.length);
    }
  } catch (error) {
    if (failure) throw failure;
    // XZ Embedded has no filters, no SHA-256 and no window above 64 MiB.
    if (hasBegun || size === undefined || !/code [246]$/.test(messageOf(error)))
      throw badData(hasEnded ? 'unexpected end' : 'its xz data is wrong');
    // At the footer libarchive would compare a CRC that only a real ZIP has. The checks of xz come before it.
    const data = sliceOf(source, { start: 0, end: source.size - 12 });
    yield* (await import('./libarchive.js')).decodeZipMethod(data, { method: XZ_METHOD, size, crc32: 0 });
  }
}

/** The number that ZIP has for xz. */
const XZ_METHOD = 95;

/** The data of an xz file, which may be several in a row. */
export async function* unxz(source: ByteSource): AsyncGenerator<Buffer> {
  for (const stream of (await streamsOf(source)) ?? [{ start: 0, end: source.size }])
    yield* unxzStream(sliceOf(source, stream), stream.size);
}
