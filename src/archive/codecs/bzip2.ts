import { type ByteSource, badData, isBadData, readingAhead } from '../byte-source.js';

/** No block is longer than this when packed. */
const LONGEST_BLOCK = 2.5 * 1024 * 1024;

/** The data of a bzip2 file, which may be several in a row, as pbzip2 writes them. */
export async function* bunzip2(whole: ByteSource): AsyncGenerator<Buffer> {
  const { default: bzip2 } = await import('unbzip2-stream/lib/bzip2.js');
  const source = readingAhead(whole, 4 * LONGEST_BLOCK);
  const room = new Int32Array(900_000);
  // The position is `bit` bits after `start`, from where `window` holds the file.
  let [window, start, bit]: [Buffer, number, number] = [Buffer.alloc(0), 0, 0];
  const refill = async (): Promise<void> => {
    [start, bit] = [start + (bit >> 3), bit & 7];
    window = await source.read(start, Math.min(LONGEST_BLOCK, source.size - start));
  };
  const bits = (count: number | null): number => {
    const end = count === null ? (bit + 7) & ~7 : bit + count;
    if (end > 8 * window.length) throw badData('unexpected end');
    let value = 0;
    for (; bit < end; bit++) value = (value << 1) | (((window[bit >> 3] as number) >> (~bit & 7)) & 1);
    return value;
  };
  const decoded = <T>(decode: () => T): T => {
    try {
      return decode();
    } catch (error) {
      throw isBadData(error) ? error : badData('its bzip2 data is wrong');
    }
  };
  await refill();
  do {
    const size = 100_000 * decoded(() => bzip2.header(bits));
    for (let sum: number | null = 0; sum !== null; await refill()) {
      let [output, filled] = [Buffer.allocUnsafe(size), 0];
      const write = (byte: number): void => {
        if (filled === output.length) output = Buffer.concat([output], 4 * filled);
        output[filled++] = byte;
      };
      const before: number = sum;
      sum = decoded(() => bzip2.decompress(bits, write, room, size, before));
      yield output.subarray(0, filled);
    }
  } while (window.toString('latin1', 0, 3) === 'BZh');
}
