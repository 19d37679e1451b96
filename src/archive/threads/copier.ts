/** Reads a stretch of one file, inflates it, hashes it and writes it to another. */

import fs from 'node:fs';
import type { Span } from '../../collections/spans.js';
import type { Content } from '../../disk/hash.js';
import { ContentHash, writeBlock } from '../../disk/hash.js';
import { messageOf } from '../../model/errors.js';
import { badData } from '../byte-source.js';
import { BATCHES, type BatchOrder, type ReadBatch, type WriteBatch } from './batches.js';
import { Inflater } from './inflater.js';

/** A stretch of one file to turn into the content of another. */
export interface Job {
  readonly input: string;
  readonly span: Span;
  readonly isDeflated: boolean;
  /** The size that it must not exceed. */
  readonly size: number;
  /** Given when a SHA-256 will prove the content, so that its CRC need not be computed. */
  readonly crc32?: number;
  /** Absent when it is only hashed. */
  readonly output?: string;
  /** Set when it is only a part of the output, which starts here. A part is not hashed. */
  readonly at?: number;
}

/** Tells a thread how far the input of its job has arrived. */
export interface Order {
  readonly job: Job;
  readonly upTo: number;
}

/** What a thread has done of its job so far. */
export interface Answer {
  readonly written: number;
  readonly content?: Content;
  /** What a batch gave. */
  readonly result?: unknown;
  readonly failure?: { readonly message: string };
}

class Copy {
  readonly #buffer: Buffer;
  readonly hash: ContentHash;
  written = 0;
  readonly #job: Job;
  readonly #input: number;
  readonly #output: number | undefined;
  readonly #inflater: Inflater | undefined;
  #position: number;

  constructor(job: Job, buffer: Buffer) {
    this.#buffer = buffer;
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
      const size = fs.readSync(
        this.#input,
        this.#buffer,
        0,
        Math.min(this.#buffer.length, end - this.#position),
        this.#position,
      );
      if (size === 0) throw badData('the data ends early');
      this.#position += size;
      if (this.#inflater) await this.#inflater.push(this.#buffer.subarray(0, size));
      else this.#write(this.#buffer.subarray(0, size));
    }
  }

  #write(block: Buffer): void {
    const { size, at } = this.#job;
    if (this.written + block.length > size) throw badData('the data is too long');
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

/** Does one job after another, each in the stretches that it is given. */
export class Copier {
  readonly #buffer = Buffer.allocUnsafeSlow(256 * 1024);
  #copy: Copy | undefined;

  async obey(order: Order | BatchOrder): Promise<Answer> {
    try {
      if ('batch' in order) return { written: 0, result: BATCHES[order.kind](order.batch as ReadBatch & WriteBatch) };
      const { job, upTo } = order;
      this.#copy ??= new Copy(job, this.#buffer);
      const copy = this.#copy;
      await copy.advanceTo(upTo);
      if (upTo < job.span.end) return { written: copy.written };
      this.end();
      return { written: copy.written, content: copy.hash.finish() };
    } catch (error) {
      return { written: 0, failure: { ...(error as object), message: messageOf(error) } };
    }
  }

  end(): void {
    const copy = this.#copy;
    this.#copy = undefined;
    copy?.close();
  }
}
