import zlib from 'node:zlib';

/** The inside of a zlib stream, which npm's own `tar` also relies on. */
interface Inside {
  readonly _writeState?: Uint32Array;
  readonly _handle?: {
    writeSync?(
      flush: number,
      input: Buffer,
      from: number,
      length: number,
      output: Buffer,
      to: number,
      room: number,
    ): void;
  };
}

const OUTPUT = Buffer.allocUnsafeSlow(256 * 1024);

/** Inflates raw Deflate data block by block. */
export class Inflater {
  readonly #stream = zlib.createInflateRaw({ chunkSize: OUTPUT.length });
  readonly #inside: Inside;
  readonly #take: (block: Buffer) => void;

  /** A block that is passed to `take` is valid only during the call. */
  constructor(take: (block: Buffer) => void, inPlace: boolean = true) {
    this.#inside = inPlace ? (this.#stream as Inside) : {};
    this.#take = take;
    this.#stream.on('error', () => {});
  }

  /** Inflates into one buffer over and over: a stream allocates for each block, which costs time and unbounds memory. */
  async push(input: Buffer): Promise<void> {
    const { _handle: handle, _writeState: state } = this.#inside;
    if (!handle?.writeSync || !state) return this.#pushAsStream(input);
    for (let left = input.length, room = 0; room === 0; ) {
      handle.writeSync(zlib.constants.Z_SYNC_FLUSH, input, input.length - left, left, OUTPUT, 0, OUTPUT.length);
      if (this.#stream.errored) throw this.#stream.errored;
      [room = 0, left = 0] = state;
      this.#take(OUTPUT.subarray(0, OUTPUT.length - room));
    }
  }

  close(): void {
    this.#stream.destroy();
  }

  /** For a Node whose zlib has another inside. */
  #pushAsStream(input: Buffer): Promise<void> {
    return new Promise((done, fail) => {
      const take = (block: Buffer): void => {
        try {
          this.#take(block);
        } catch (error) {
          this.#stream.destroy(error as Error);
        }
      };
      this.#stream.removeAllListeners('data').removeAllListeners('error').on('data', take).on('error', fail);
      this.#stream.write(input, (error) => (error ? fail(error) : done()));
    });
  }
}
