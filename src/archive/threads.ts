/** Spreads inflating, hashing and writing over the cores. */

import { once as nextEvent } from 'node:events';
import { availableParallelism } from 'node:os';
import type { Worker } from 'node:worker_threads';
import { Gate } from '../collections/gate.js';
import type { Span } from '../collections/spans.js';
import type { Content } from '../disk/hash.js';
import type { Context } from '../model/host.js';
import type { Spool } from './byte-source.js';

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
  readonly failure?: { readonly message: string };
}

/** A context with threads. */
export interface ThreadContext extends Context {
  readonly threads: Threads;
}

const MIB = 1024 * 1024;
/** Each thread takes some 15 MB, and no disk keeps up with more. */
const MOST_THREADS = 8;

function startThread(): Worker {
  const { Worker } = process.getBuiltinModule('node:worker_threads');
  return new Worker(new URL('./worker.cjs', import.meta.url), {
    execArgv: [],
    resourceLimits: { maxYoungGenerationSizeMb: 2 },
  });
}

/** A pool of threads, which are started when they are first needed. */
export class Threads {
  readonly #signal: AbortSignal;
  readonly #gate: Gate;
  readonly #idle: Worker[] = [];

  constructor(signal: AbortSignal, jobs: number) {
    this.#signal = signal;
    // One more than the cores, as a thread may be waiting for the network.
    this.#gate = new Gate(Math.min(jobs, MOST_THREADS, availableParallelism() + 1));
  }

  /** Runs a job, as its input arrives. Bad Deflate data fails with one of zlib's codes. */
  async run(job: Job, reach: Spool['reach'], advance: (bytes: number) => void = () => {}): Promise<Content> {
    const { start, end } = job.span;
    const turn = await this.#gate.enter();
    const worker = this.#idle.pop() ?? startThread();
    try {
      for (let position = start, written = 0; ; ) {
        this.#signal.throwIfAborted();
        const arrived = await reach({ start: position, end: Math.min(end, position + MIB) });
        position = Math.min(arrived, end, position + 16 * MIB);
        worker.postMessage({ job, upTo: position } satisfies Order);
        const [answer] = (await nextEvent(worker, 'message')) as [Answer];
        if (answer.failure) throw Object.assign(new Error(), answer.failure);
        advance(answer.written - written);
        written = answer.written;
        if (!answer.content) continue;
        this.#idle.push(worker);
        return { ...answer.content, size: written };
      }
    } catch (error) {
      // Ending a thread closes the files that it has open.
      await worker.terminate();
      throw error;
    } finally {
      turn.end();
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#idle.splice(0).map((worker) => worker.terminate()));
  }
}
