/** What each thread runs: it reads a stretch of one file, inflates it, hashes it and writes it to another. */

import fs from 'node:fs';
import { parentPort } from 'node:worker_threads';
import { ContentHash, writeBlock } from '../disk/hash.js';
import { messageOf } from '../model/errors.js';
import { Inflater } from './inflater.js';
import type { Answer, Job, Order } from './threads.js';

const INPUT = Buffer.allocUnsafeSlow(256 * 1024);

class Copy {
  readonly hash: ContentHash;
  written = 0;
  readonly #job: Job;
  readonly #input: number;
  readonly #output: number | undefined;
  readonly #inflater: Inflater | undefined;
  #position: number;

  constructor(job: Job) {
    this.hash = new ContentHash(job.crc32);
    this.#job = job;
    this.#position = job.span.start;
    this.#input = fs.openSync(job.input, 'r');
    this.#output =
      job.output === undefined ? undefined : fs.openSync(job.output, fs.constants.O_WRONLY | fs.constants.O_CREAT);
    this.#inflater = job.isDeflated ? new Inflater((block) => this.#write(block)) : undefined;
  }

  async advanceTo(end: number): Promise<void> {
    while (this.#position < end) {
      const size = fs.readSync(this.#input, INPUT, 0, Math.min(INPUT.length, end - this.#position), this.#position);
      if (size === 0) throw Object.assign(new Error('the data ends early'), { code: 'Z_BUF_ERROR' });
      this.#position += size;
      if (this.#inflater) await this.#inflater.push(INPUT.subarray(0, size));
      else this.#write(INPUT.subarray(0, size));
    }
  }

  #write(block: Buffer): void {
    const { size, at } = this.#job;
    if (this.written + block.length > size)
      throw Object.assign(new Error('the data is too long'), { code: 'Z_DATA_ERROR' });
    if (at === undefined) this.hash.update(block);
    if (this.#output !== undefined) writeBlock(this.#output, block, (at ?? 0) + this.written);
    this.written += block.length;
  }

  close(): void {
    this.#inflater?.close();
    fs.closeSync(this.#input);
    if (this.#output !== undefined) fs.closeSync(this.#output);
  }
}

let copy: Copy | undefined;

async function obey({ job, upTo }: Order): Promise<Answer> {
  try {
    copy ??= new Copy(job);
    await copy.advanceTo(upTo);
    if (upTo < job.span.end) return { written: copy.written };
    const finished = copy;
    copy = undefined;
    finished.close();
    return { written: finished.written, content: finished.hash.finish() };
  } catch (error) {
    return { written: 0, failure: { ...(error as object), message: messageOf(error) } };
  }
}

parentPort?.on('message', async (order: Order) => parentPort?.postMessage(await obey(order)));
