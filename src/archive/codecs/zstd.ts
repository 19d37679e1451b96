import { type ByteSource, badData, damagedArchive, loadDecoder, readExactly, readingAhead } from '../byte-source.js';

/** The frames of a zstd file, a header or a block at a time. It stops at bytes that follow the last, as bsdtar's zeros do. */
async function* zstdPieces(source: ByteSource): AsyncGenerator<Buffer> {
  let at = 0;
  const next = async (length: number): Promise<Buffer> => {
    at += length;
    return readExactly(source, at - length, length);
  };
  while (at + 4 <= source.size) {
    const mark = (await source.read(at, 4)).readUInt32LE();
    if (mark >>> 4 === 0x184d2a5) {
      const skipped = (await next(8)).readUInt32LE(4);
      at += skipped;
      continue;
    }
    if (mark !== 0xfd2fb528) return;
    const [flags = 0, window = 0] = (await readExactly(source, at, 6)).subarray(4);
    const isOneSegment = (flags & 32) > 0;
    if (!isOneSegment && window > 17 << 3)
      throw damagedArchive(
        source.origin,
        'its zstd window is above the limit of 128 MiB',
        'pack it with --long=27 or less',
      );
    yield await next(
      (isOneSegment ? 5 : 6) + ([0, 1, 2, 4][flags & 3] ?? 0) + ([+isOneSegment, 2, 4, 8][flags >> 6] ?? 0),
    );
    for (let header = 0; header % 2 === 0; ) {
      header = (await readExactly(source, at, 3)).readUIntLE(0, 3);
      yield await next(3 + ((header & 6) === 2 ? 1 : header >> 3));
    }
    if (flags & 4) yield await next(4);
  }
}

/** zstd, with a window of up to 128 MiB, which is also what the zstd program takes unless told otherwise. */
export async function* unzstd(source: ByteSource): AsyncGenerator<Buffer> {
  const decoder = await loadDecoder(async () => new (await import('zstddec/stream')).ZSTDDecoder());
  await decoder.init();
  const pieces = zstdPieces(readingAhead(source, 1024 * 1024));
  // The decoder pulls its input without waiting, at most once for each output, so one piece is always held ready.
  let ready: Buffer | undefined;
  let outputs = 0;
  function* input(): Generator<Buffer> {
    while (ready) {
      const piece = ready;
      [ready, outputs] = [undefined, 0];
      yield piece;
    }
  }
  const output = decoder.decodeStreaming(input());
  for (;;) {
    ready ??= (await pieces.next()).value;
    let step: IteratorResult<Uint8Array>;
    try {
      step = output.next();
    } catch {
      throw badData('its zstd data is wrong');
    }
    if (step.done) return;
    // It does not report wrong data, but stands still. One block takes it two steps at most.
    if (++outputs > 4) throw badData('its zstd data is wrong');
    yield Buffer.from(step.value.buffer, step.value.byteOffset, step.value.length);
  }
}
