/**
 * Inflates Deflate64, which Windows uses for large files and zlib does not read. It is Deflate with a window of 64 KiB,
 * two more distance codes, and 16 extra bits on the last length code.
 */

import { once } from '../../collections/tasks.js';

const WINDOW = 65_536;
const LONGEST_MATCH = 65_538;
const FLUSH_AT = WINDOW + 1024 * 1024;
/** More than the longest block header takes, so that no step has to stop halfway. */
const ENOUGH = 1024;
const CODE_LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

function corrupt(): Error {
  return Object.assign(new Error('invalid Deflate64 data'), { code: 'Z_DATA_ERROR' });
}

/** For each run of the next bits, the symbol that they start with, times 16, plus the length of its code. */
function tableFor(lengths: readonly number[]): Uint16Array {
  const longest = Math.max(1, ...lengths);
  const table = new Uint16Array(1 << longest);
  for (let length = 1, code = 0; length <= longest; length++, code <<= 1) {
    for (let symbol = lengths.indexOf(length); symbol >= 0; symbol = lengths.indexOf(length, symbol + 1), code++) {
      if (code >> length !== 0) throw corrupt();
      let reversed = 0;
      for (let bit = 0; bit < length; bit++) reversed |= ((code >> bit) & 1) << (length - 1 - bit);
      for (let index = reversed; index < table.length; index += 1 << length) table[index] = symbol * 16 + length;
    }
  }
  return table;
}

const fixedTables = once((): [Uint16Array, Uint16Array] => [
  tableFor(Array.from({ length: 288 }, (_, symbol) => (symbol < 144 || symbol >= 280 ? 8 : symbol < 256 ? 9 : 7))),
  tableFor(Array(32).fill(5)),
]);

class Decoder {
  isDone = false;
  readonly #output = Buffer.allocUnsafe(FLUSH_AT + LONGEST_MATCH);
  #input: Buffer = Buffer.alloc(0);
  /** In bits. */
  #read = 0;
  #written = 0;
  #flushed = 0;
  #isLastBlock = false;
  #block: [literals: Uint16Array, distances: Uint16Array] | { stored: number } | undefined;

  /** Decodes as far as this much more input allows. */
  *push(more: Buffer, isAll: boolean): Generator<Buffer> {
    this.#input = Buffer.concat([this.#input.subarray(this.#read >> 3), more]);
    this.#read &= 7;
    const limit = isAll ? Infinity : (this.#input.length - ENOUGH) * 8;
    while (!this.isDone && this.#read < limit) {
      if (!this.#block) this.#block = this.#header();
      else if ('stored' in this.#block) this.#copyStored(this.#block);
      else this.#decode(this.#block, limit);
      if (this.#written >= FLUSH_AT || this.isDone) yield this.#flush();
    }
  }

  #flush(): Buffer {
    const block = Buffer.from(this.#output.subarray(this.#flushed, this.#written));
    this.#written = this.#flushed = this.#output.copy(
      this.#output,
      0,
      Math.max(0, this.#written - WINDOW),
      this.#written,
    );
    return block;
  }

  #peek(): number {
    const [input, at] = [this.#input, this.#read >> 3];
    return ((input[at] ?? 0) | ((input[at + 1] ?? 0) << 8) | ((input[at + 2] ?? 0) << 16)) >> (this.#read & 7);
  }

  #bits(amount: number): number {
    const value = this.#peek() & ((1 << amount) - 1);
    this.#read += amount;
    if (this.#read > this.#input.length * 8) throw corrupt();
    return value;
  }

  #symbol(table: Uint16Array): number {
    const entry = table[this.#peek() & (table.length - 1)] ?? 0;
    if (entry === 0) throw corrupt();
    this.#bits(entry & 15);
    return entry >> 4;
  }

  #header(): [Uint16Array, Uint16Array] | { stored: number } {
    this.#isLastBlock = this.#bits(1) === 1;
    const type = this.#bits(2);
    if (type === 1) return fixedTables();
    if (type === 3) throw corrupt();
    if (type === 0) {
      this.#bits(-this.#read & 7);
      const stored = this.#bits(16);
      if (this.#bits(16) !== (stored ^ 0xffff)) throw corrupt();
      return { stored };
    }
    const [literals, distances, codes] = [this.#bits(5) + 257, this.#bits(5) + 1, this.#bits(4) + 4];
    const ofCodes: number[] = Array(19).fill(0);
    for (const symbol of CODE_LENGTH_ORDER.slice(0, codes)) ofCodes[symbol] = this.#bits(3);
    const table = tableFor(ofCodes);
    const lengths: number[] = [];
    while (lengths.length < literals + distances) {
      const symbol = this.#symbol(table);
      const length = symbol < 16 ? symbol : symbol === 16 ? lengths.at(-1) : 0;
      const times = symbol < 16 ? 1 : symbol === 18 ? 11 + this.#bits(7) : 3 + this.#bits(symbol - 14);
      if (length === undefined || lengths.length + times > literals + distances) throw corrupt();
      lengths.push(...Array(times).fill(length));
    }
    return [tableFor(lengths.slice(0, literals)), tableFor(lengths.slice(literals))];
  }

  #endBlock(): void {
    this.#block = undefined;
    this.isDone = this.#isLastBlock;
  }

  #copyStored(block: { stored: number }): void {
    const from = this.#read >> 3;
    const copied = this.#input.copy(
      this.#output,
      this.#written,
      from,
      Math.min(this.#input.length, from + block.stored),
    );
    if (copied === 0 && block.stored > 0) throw corrupt();
    this.#read += copied * 8;
    this.#written += copied;
    block.stored -= copied;
    if (block.stored === 0) this.#endBlock();
  }

  #decode([literals, distances]: [Uint16Array, Uint16Array], limit: number): void {
    const output = this.#output;
    while (this.#read < limit && this.#written < FLUSH_AT) {
      const symbol = this.#symbol(literals);
      if (symbol < 256) output[this.#written++] = symbol;
      else if (symbol > 256) this.#copyMatch(symbol - 257, distances);
      else {
        this.#endBlock();
        return;
      }
    }
  }

  #copyMatch(code: number, distances: Uint16Array): void {
    if (code > 28) throw corrupt();
    const extra = (code >> 2) - 1;
    const length =
      3 + (code < 8 ? code : code === 28 ? this.#bits(16) : ((4 + (code & 3)) << extra) + this.#bits(extra));
    const far = this.#symbol(distances);
    const distance = 1 + (far < 4 ? far : ((2 + (far & 1)) << ((far >> 1) - 1)) + this.#bits((far >> 1) - 1));
    const output = this.#output;
    const end = this.#written + length;
    if (distance > this.#written) throw corrupt();
    for (let at = this.#written; at < end; at++) output[at] = output[at - distance] as number;
    this.#written = end;
  }
}

/** The content of a Deflate64 stream, in blocks of about a megabyte. */
export async function* inflate64(packed: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<Buffer> {
  const decoder = new Decoder();
  for await (const block of packed) yield* decoder.push(block, false);
  yield* decoder.push(Buffer.alloc(0), true);
}
