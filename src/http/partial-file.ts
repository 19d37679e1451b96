/**
 * The bytes of a download that have arrived, each at its own place in a sparse file. Beside it is a log: a line that
 * names the remote file, then `<start> <end> <CRC-32>` for each stretch. Nothing is synced, so a later run checks each
 * stretch before it relies on it.
 */

import fs from 'node:fs';
import { dirname } from 'node:path';
import zlib from 'node:zlib';
import type { Span } from '../collections/spans.js';
import { joinSpans } from '../collections/spans.js';
import { inspect, makeFolder, readText, unlessMissing } from '../disk/files.js';
import { readBlocks, writeBlock } from '../disk/hash.js';
import { sha256 } from '../model/files/tree.js';

const FORMAT = 1;

function heading(stamp: string): string {
  return JSON.stringify({ format: FORMAT, stamp: sha256(stamp) });
}

function logged(path: string, stamp: string): (Span & { crc: number })[] {
  const [first, ...lines] = (unlessMissing(() => readText(`${path}.log`)) ?? '').split('\n');
  const size = inspect(path)?.size ?? 0;
  return (first === heading(stamp) ? lines : []).flatMap((line) => {
    const [start = 0, end = 0, crc = 0] = /^\d+ \d+ \d+$/.test(line) ? line.split(' ').map(Number) : [];
    return start < end && end <= size ? [{ start, end, crc }] : [];
  });
}

/** What an earlier run says that it has saved of the file with this stamp. */
export function savedSpans(path: string, stamp: string): Span[] {
  return joinSpans(logged(path, stamp));
}

/** A partial file that is open for writing. */
export class PartialFile {
  readonly #data: number;
  readonly #log: number;
  #saved: Span[];

  private constructor(path: string, stamp: string, intact: readonly (Span & { crc: number })[]) {
    makeFolder(dirname(path));
    fs.writeFileSync(
      `${path}.log`,
      [heading(stamp), ...intact.map(({ start, end, crc }) => `${start} ${end} ${crc}`), ''].join('\n'),
    );
    this.#log = fs.openSync(`${path}.log`, 'a');
    this.#data = fs.openSync(path, intact.length > 0 ? 'r+' : 'w');
    this.#saved = joinSpans(intact);
  }

  /** Opens the partial file at a path, with what is intact of an earlier download of the same remote file. */
  static async open(path: string, stamp: string, signal: AbortSignal): Promise<PartialFile> {
    const intact: (Span & { crc: number })[] = [];
    for (const stretch of logged(path, stamp)) {
      let crc = 0;
      await readBlocks(path, signal, (block) => (crc = zlib.crc32(block, crc)), stretch);
      if (crc === stretch.crc) intact.push(stretch);
    }
    return new PartialFile(path, stamp, intact);
  }

  /** All that has arrived. */
  get saved(): readonly Span[] {
    return this.#saved;
  }

  /** Writes blocks one after another from a position, and logs them each time that `step` bytes have gathered. */
  writer(from: number, step: number): { write(block: Buffer): void; flush(): void } {
    let [start, end, crc] = [from, from, 0];
    const flush = (): void => {
      if (end > start) fs.writeSync(this.#log, `${start} ${end} ${crc}\n`);
      [start, crc] = [end, 0];
    };
    return {
      flush,
      write: (block) => {
        if (block.length === 0) return;
        writeBlock(this.#data, block, end);
        crc = zlib.crc32(block, crc);
        this.#saved = joinSpans([...this.#saved, { start: end, end: end + block.length }]);
        end += block.length;
        if (end - start >= step) flush();
      },
    };
  }

  close(): void {
    fs.closeSync(this.#data);
    fs.closeSync(this.#log);
  }
}
