/** Files with holes, as bsdtar writes them by default and GNU tar with `--sparse`. */

import { LIMITS } from '../../model/limits.js';
import { TAR_BLOCK } from '../kind.js';
import { BlockReader } from './entry.js';

const ZEROS = Buffer.alloc(1024 * 1024);

/** What a tar says of a sparse file. */
export interface Holes {
  /** With the holes. */
  readonly size: number;
  /** The offset and length of each run of data. Absent where the data starts with them. */
  readonly map: readonly number[] | undefined;
}

/** Lines of numbers, padded to a block: how many runs there are, then each one's offset and length. */
async function readMap(reader: BlockReader): Promise<number[] | undefined> {
  const numbers: number[] = [];
  const wanted = (): number => 1 + 2 * (numbers[0] ?? 0);
  for (let rest = ''; numbers.length < wanted(); ) {
    const block = await reader.take(TAR_BLOCK);
    if (block.length < TAR_BLOCK || reader.position > LIMITS.manifestBytes || rest.length > TAR_BLOCK) return undefined;
    const lines = (rest + block.toString('latin1')).split('\n');
    rest = lines.pop() ?? '';
    if (!lines.every((line) => /^\d{1,15}$/.test(line))) return undefined;
    numbers.push(...lines.map(Number));
  }
  return numbers.length === wanted() ? numbers.slice(1) : undefined;
}

/** The whole content of a sparse file, given its runs of data. */
export async function* fillHoles(
  { size, map }: Holes,
  data: AsyncIterable<Buffer>,
  damaged: () => Error,
): AsyncGenerator<Buffer> {
  const reader = new BlockReader(data);
  const runs = (map ?? (await readMap(reader)))?.concat(size, 0);
  if (!runs || runs.length % 2 === 1 || !runs.every((number) => Number.isSafeInteger(number) && number >= 0))
    throw damaged();
  for (let index = 0, at = 0; index < runs.length; index += 2) {
    const [start = 0, length = 0] = runs.slice(index, index + 2);
    if (start < at || start + length > size) throw damaged();
    for (; at < start; at = Math.min(start, at + ZEROS.length)) yield ZEROS.subarray(0, start - at);
    while (at < start + length) {
      const part = await reader.some(start + length - at);
      if (part.length === 0) throw damaged();
      at += part.length;
      yield part;
    }
  }
  if ((await reader.some(1)).length > 0) throw damaged();
}
