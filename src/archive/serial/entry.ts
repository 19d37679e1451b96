import { badData } from '../byte-source.js';
import type { Member } from '../layout.js';

/** One entry of an archive that is read from start to end. Its content can be read until the next entry is asked for. */
export interface SerialEntry extends Pick<Member, 'path' | 'size' | 'link' | 'legacyName'> {
  readonly kind: 'file' | 'folder' | 'link' | 'hard link' | 'special';
  readonly content: AsyncIterable<Buffer>;
}

/** Takes bytes from a stream of blocks in the amounts that a parser wants. */
export class BlockReader {
  readonly #blocks: AsyncIterator<Buffer>;
  #held: Buffer = Buffer.alloc(0);
  /** How many bytes have been taken. */
  position = 0;

  constructor(blocks: AsyncIterable<Buffer>) {
    this.#blocks = blocks[Symbol.asyncIterator]();
  }

  /** At least one byte and at most so many; none at the end. */
  async some(most: number): Promise<Buffer> {
    while (this.#held.length === 0) {
      const { done, value } = await this.#blocks.next();
      if (done) break;
      this.#held = value;
    }
    const part = this.#held.subarray(0, most);
    this.#held = this.#held.subarray(part.length);
    this.position += part.length;
    return part;
  }

  /** So many bytes, or all that is left. */
  async take(length: number): Promise<Buffer> {
    const parts = [await this.some(length)];
    for (let left = length; (parts.at(-1) as Buffer).length > 0; parts.push(await this.some(left))) {
      left -= (parts.at(-1) as Buffer).length;
      if (left === 0) break;
    }
    return parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
  }

  /** The bytes up to a position, which must be there. */
  async *until(end: number): AsyncGenerator<Buffer> {
    while (this.position < end) {
      const part = await this.some(end - this.position);
      if (part.length === 0) throw badData('unexpected end');
      yield part;
    }
  }

  async close(): Promise<void> {
    await this.#blocks.return?.();
  }
}
