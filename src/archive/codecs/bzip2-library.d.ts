/** The part of the package that decodes one block at a time. Its stream decodes all that it is given at once. */
declare module 'unbzip2-stream/lib/bzip2.js' {
  /** Gives so many bits, or with `null` skips to the next byte. */
  type Bits = (count: number | null) => number;
  const bzip2: {
    /** Gives the size of a block, in 100,000 bytes. */
    header(bits: Bits): number;
    /** Gives the checksum of the stream so far, or `null` at its end. */
    decompress(bits: Bits, write: (byte: number) => void, room: Int32Array, size: number, sum: number): number | null;
  };
  export default bzip2;
}
