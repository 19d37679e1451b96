/** Files with holes, as bsdtar writes them by default and GNU tar with `--sparse --format=pax`: sparse format 1.0. */

import { LIMITS } from '../model/limits.js';
import { quote } from '../model/words.js';
import { damagedArchive } from './byte-source.js';

const TAR_BLOCK = 512;
const ZEROS = Buffer.alloc(1024 * 1024);

/** A file in a tar, as it is when unpacked. */
export interface Unpacked {
  readonly path: string;
  readonly size: number;
  readonly content: AsyncIterable<Buffer>;
}

/** The error for the older sparse formats, and for any other kind of entry that only its own archiver knows. */
export function unreadableEntry(origin: string, path: string): Error {
  return damagedArchive(
    origin,
    `${quote(path)} is stored in an old sparse format, or as another kind of entry that cannot be read`,
    'pack it again without --sparse, or with --format=pax',
  );
}

/** Gives a reader of up to so many bytes at a time, which gives none at the end. */
function readerOf(content: AsyncIterable<Buffer>): (most: number) => Promise<Buffer> {
  const blocks = content[Symbol.asyncIterator]();
  let held: Buffer = Buffer.alloc(0);
  return async (most) => {
    if (held.length === 0) held = (await blocks.next()).value ?? held;
    const part = held.subarray(0, most);
    held = held.subarray(part.length);
    return part;
  };
}

/** The data starts with lines of numbers, padded to a block: how many runs there are, then each one's offset and length. */
async function readMap(read: ReturnType<typeof readerOf>): Promise<number[] | undefined> {
  const numbers: number[] = [];
  const wanted = (): number => 1 + 2 * (numbers[0] ?? 0);
  let rest = '';
  for (let at = 0; numbers.length < wanted() || at % TAR_BLOCK !== 0; ) {
    const part = await read(TAR_BLOCK - (at % TAR_BLOCK));
    at += part.length;
    if (part.length === 0 || at > LIMITS.manifestBytes || rest.length > TAR_BLOCK) return undefined;
    const lines = (rest + part.toString('latin1')).split('\n');
    rest = lines.pop() ?? '';
    if (!lines.every((line) => /^\d{1,15}$/.test(line))) return undefined;
    numbers.push(...lines.map(Number));
  }
  return numbers.length === wanted() ? numbers.slice(1) : undefined;
}

async function* fillHoles({ size, content }: Unpacked, damaged: () => Error): AsyncGenerator<Buffer> {
  const read = readerOf(content);
  const map = await readMap(read);
  if (!map) throw damaged();
  map.push(size, 0);
  for (let index = 0, at = 0; index < map.length; index += 2) {
    const [start = 0, length = 0] = map.slice(index, index + 2);
    if (start < at || start + length > size) throw damaged();
    for (; at < start; at = Math.min(start, at + ZEROS.length)) yield ZEROS.subarray(0, start - at);
    while (at < start + length) {
      const part = await read(start + length - at);
      if (part.length === 0) throw damaged();
      at += part.length;
      yield part;
    }
  }
  if ((await read(1)).length > 0) throw damaged();
}

/** What a stored file stands for, going by its extended header: itself, unless it is sparse. */
export function unpacked(origin: string, stored: Unpacked, extended: Readonly<Record<string, string>>): Unpacked {
  if (!Object.keys(extended).some((key) => key.startsWith('GNU.sparse.'))) return stored;
  const [major, minor, path = stored.path, size = ''] = ['major', 'minor', 'name', 'realsize'].map(
    (key) => extended[`GNU.sparse.${key}`],
  );
  if (major !== '1' || minor !== '0' || !/^\d+$/.test(size)) throw unreadableEntry(origin, path);
  const file = { ...stored, path, size: Number(size) };
  const damaged = (): Error => damagedArchive(origin, `the map of the holes in ${quote(path)} is corrupt`);
  return { ...file, content: fillHoles(file, damaged) };
}
