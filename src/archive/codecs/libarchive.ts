/**
 * Decodes what only libarchive can: the data of a 7z, and the rare options of xz and ZIP. This build of it needs its
 * input in memory, and garbles any name that is not ASCII, so it is given archives with no names to speak of.
 */

import fs from 'node:fs';
import type { LibarchiveWasm } from 'libarchive-wasm';
import { messageOf, WorldlockError } from '../../model/errors.js';
import { REPACK_HINT } from '../../model/files/kinds.js';
import { LIMITS } from '../../model/limits.js';
import { formatBytes } from '../../model/words.js';
import { type ByteSource, badData, blocksOf, damagedArchive, loadDecoder } from '../byte-source.js';

const BLOCK = 1024 * 1024;

/** Instances that are not in use. One that has grown is dropped, since its memory never shrinks. */
const idle: LibarchiveWasm[] = [];

function load(): Promise<LibarchiveWasm> {
  return loadDecoder(async () => {
    const wasmBinary = fs.readFileSync(new URL('./libarchive.wasm', import.meta.url));
    return (await import('libarchive-wasm')).libarchiveWasm({ wasmBinary, printErr: () => {} });
  });
}

function failure(origin: string, message: string): Error {
  if (/encrypt|crypto/i.test(message))
    return damagedArchive(origin, 'it is encrypted', 'pack it again without a password');
  if (/unsupported|unknown codec|not supported|allocate/i.test(message))
    return damagedArchive(origin, `it is packed in a way that cannot be read (${message})`, REPACK_HINT);
  return badData(/truncated/i.test(message) ? 'unexpected end' : message || 'its data is wrong');
}

/** One file's data. It can be read until the next is asked for. */
export interface Decoded {
  readonly size: number;
  readonly content: AsyncIterable<Buffer>;
}

/** The files of the archive that is `data`, with some bytes before and after it. */
export async function* decodeFiles(before: Buffer, data: ByteSource, after: Buffer): AsyncGenerator<Decoded> {
  const { origin } = data;
  if (data.size > LIMITS.inMemoryBytes) {
    const message = `${origin} has to be read in memory, and is larger than the limit of ${formatBytes(LIMITS.inMemoryBytes)} for that`;
    throw new WorldlockError('limit-exceeded', message, { hint: REPACK_HINT });
  }
  const library = idle.pop() ?? (await load());
  const { module } = library;
  const length = before.length + data.size + after.length;
  const output = module._malloc(BLOCK + length) >>> 0;
  if (output === 0) throw Object.assign(new Error(`there is no room for ${origin}`), { code: 'ENOMEM' });
  let filled = output + BLOCK;
  const append = (block: Buffer): void => {
    module.HEAP8.set(block, filled);
    filled += block.length;
  };
  append(before);
  for await (const block of blocksOf(data)) append(block);
  append(after);
  const archive = library.read_new();
  const checked = <T>(call: () => T): T => {
    try {
      return call();
    } catch (error) {
      throw failure(origin, messageOf(error));
    }
  };
  async function* content(whole: number): AsyncGenerator<Buffer> {
    // Only a read past the last byte makes it compare the checksum.
    for (let left = whole, size = 0; ; left -= size) {
      size = checked(() => library.read_data(archive, output, left > 0 ? Math.min(left, BLOCK) : BLOCK));
      if (size === 0) return;
      yield Buffer.from(module.HEAP8.slice(output, output + size).buffer);
    }
  }
  try {
    checked(() => {
      library.read_support_format_all(archive);
      library.read_open_memory(archive, output + BLOCK, length);
    });
    for (let entry = library.read_next_entry(archive); entry !== 0; entry = library.read_next_entry(archive)) {
      const size = Number(library.entry_size(entry));
      yield { size, content: content(size) };
    }
    const said = library.error_string(archive);
    if (said) throw failure(origin, said);
  } finally {
    library.read_free(archive);
    module._free(output);
    if (module.HEAP8.length <= 64 * BLOCK) idle.push(library);
  }
}

/** Decodes so many bytes that are packed by one of ZIP's methods. */
export async function* decodeZipMethod(
  data: ByteSource,
  { method, size, crc32 }: { method: number; size: number; crc32: number },
): AsyncGenerator<Buffer> {
  // The local header of a file named `a`, with its sizes in a ZIP64 field.
  const header = Buffer.from(
    `504b03043f00${'00'.repeat(12)}${'ff'.repeat(8)}010014006101001000${'00'.repeat(16)}`,
    'hex',
  );
  header.writeUInt16LE(method, 8);
  header.writeUInt32LE(crc32, 14);
  header.writeBigUInt64LE(BigInt(size), 35);
  header.writeBigUInt64LE(BigInt(data.size), 43);
  let left = size;
  if (left === 0) return;
  for await (const { content } of decodeFiles(header, data, Buffer.alloc(64))) {
    for await (const block of content) {
      left -= block.length;
      yield block;
      if (left <= 0) return;
    }
  }
  if (left > 0) throw badData('unexpected end');
}
