import zlib from 'node:zlib';
import { hasCode } from '../../model/errors.js';

/** The inside of a zlib stream, which npm's own `tar` also relies on. */
interface Inside {
  readonly _writeState: Uint32Array;
  readonly _handle: {
    writeSync(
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

/** Inflates into one buffer over and over: a stream allocates for each block, which costs time and unbounds memory. */
function inflateInPlace(stream: zlib.InflateRaw, input: Buffer, take: (block: Buffer) => void): void {
  const { _handle: handle, _writeState: state } = stream as unknown as Inside;
  for (let left = input.length, room = 0; room === 0; ) {
    handle.writeSync(zlib.constants.Z_SYNC_FLUSH, input, input.length - left, left, OUTPUT, 0, OUTPUT.length);
    if (stream.errored) throw stream.errored;
    const given = left;
    [room = 0, left = 0] = state;
    // Node aborts when it is given a stretch outside a buffer.
    if (left > given || room > OUTPUT.length) throw new Error('zlib has another inside');
    take(OUTPUT.subarray(0, OUTPUT.length - room));
  }
}

const newStream = (): zlib.InflateRaw => zlib.createInflateRaw({ chunkSize: OUTPUT.length }).on('error', () => {});

/** Whether this Node's zlib has the inside that is expected: it gets a sample right, in two pieces, and refuses wrong data. */
function canInflateInPlace(): boolean {
  const sample = Buffer.alloc(2.5 * OUTPUT.length, 'a sample of 21 bytes.');
  const packed = zlib.deflateRawSync(sample, { level: 1 });
  const [sound, spoiled] = [newStream(), newStream()];
  let [at, blocks] = [0, 0];
  const compare = (block: Buffer): void => {
    if (++blocks > 8 || !block.equals(sample.subarray(at, at + block.length))) throw new Error('it differs');
    at += block.length;
  };
  try {
    for (const piece of [packed.subarray(0, 100), packed.subarray(100)]) inflateInPlace(sound, piece, compare);
    inflateInPlace(spoiled, Buffer.of(7, 7, 7), compare);
    return false;
  } catch (error) {
    return at === sample.length && hasCode(error, 'Z_DATA_ERROR');
  } finally {
    sound.destroy();
    spoiled.destroy();
  }
}

let isInPlaceSound: boolean | undefined;

let reused: zlib.InflateRaw | undefined;

/** Inflates whole data into a buffer, and gives the size. A full buffer may mean that there was more. */
export function inflateInto(input: Buffer, output: Buffer): number {
  isInPlaceSound ??= canInflateInPlace();
  if (!isInPlaceSound) return zlib.inflateRawSync(input, { maxOutputLength: output.length }).copy(output);
  if (!reused || reused.errored) reused = newStream();
  const { _handle: handle, _writeState: state } = reused as unknown as Inside;
  reused.reset();
  handle.writeSync(zlib.constants.Z_FINISH, input, 0, input.length, output, 0, output.length);
  if (reused.errored) throw reused.errored;
  return output.length - (state[0] ?? 0);
}

/** Inflates raw Deflate data block by block. */
export class Inflater {
  readonly #stream = newStream();
  readonly #take: (block: Buffer) => void;
  /** Whether it takes the fast way. */
  readonly isInPlace: boolean;

  /** A block that is passed to `take` is valid only during the call. */
  constructor(take: (block: Buffer) => void) {
    isInPlaceSound ??= canInflateInPlace();
    this.isInPlace = isInPlaceSound;
    this.#take = take;
  }

  async push(input: Buffer): Promise<void> {
    return this.isInPlace ? inflateInPlace(this.#stream, input, this.#take) : this.#pushAsStream(input);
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
