/** Spreads inflating, hashing and writing over the cores. */

import { once as nextEvent } from 'node:events';
import { availableParallelism } from 'node:os';
import { Gate } from '../collections/gate.js';
import type { Content } from '../disk/hash.js';
import { hasCode } from '../model/errors.js';
import type { Context } from '../model/host.js';
import type { Spool } from './byte-source.js';
import type { Answer, Job, Order } from './copier.js';

/** A context with threads. */
export interface ThreadContext extends Context {
  readonly threads: Threads;
}

const MIB = 1024 * 1024;
/** Each thread takes some 15 MB, and no disk keeps up with more. */
const MOST_THREADS = 8;

/** What does a job: a thread, or the main one where no more can be had. */
interface Runner {
  obey(order: Order): Promise<Answer>;
  end(): unknown;
}

async function startThread(): Promise<Runner | undefined> {
  const { Worker } = process.getBuiltinModule('node:worker_threads');
  try {
    const worker = new Worker(new URL('./worker.cjs', import.meta.url), {
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 2 },
    });
    await nextEvent(worker, 'online');
    return {
      async obey(order) {
        worker.postMessage(order);
        return ((await nextEvent(worker, 'message')) as [Answer])[0];
      },
      // Ending a thread closes the files that it has open.
      end: () => worker.terminate(),
    };
  } catch (error) {
    if (hasCode(error, 'ERR_WORKER_INIT_FAILED')) return undefined;
    throw error;
  }
}

/** A pool of threads, which are started when they are first needed. */
export class Threads {
  readonly #signal: AbortSignal;
  readonly #gate: Gate;
  readonly #idle: Runner[] = [];
  readonly #isAlone: boolean;

  /** With no `jobs`, the main thread does the work. */
  constructor(signal: AbortSignal, jobs: number) {
    this.#isAlone = jobs === 0;
    this.#signal = signal;
    // One more than the cores, as a thread may be waiting for the network.
    this.#gate = new Gate(Math.min(jobs || 1, MOST_THREADS, availableParallelism() + 1));
  }

  /** Runs a job, as its input arrives. Bad Deflate data fails with one of zlib's codes. */
  async run(job: Job, reach: Spool['reach'], advance: (bytes: number) => void = () => {}): Promise<Content> {
    const { start, end } = job.span;
    const turn = await this.#gate.enter();
    let runner = this.#idle.pop();
    try {
      runner ??= (this.#isAlone ? undefined : await startThread()) ?? new (await import('./copier.js')).Copier();
      for (let position = start, written = 0; ; ) {
        this.#signal.throwIfAborted();
        const arrived = await reach({ start: position, end: Math.min(end, position + MIB) });
        position = Math.min(arrived, end, position + 16 * MIB);
        const answer = await runner.obey({ job, upTo: position });
        if (answer.failure) throw Object.assign(new Error(), answer.failure);
        advance(answer.written - written);
        written = answer.written;
        if (!answer.content) continue;
        this.#idle.push(runner);
        return { ...answer.content, size: written };
      }
    } catch (error) {
      await runner?.end();
      throw error;
    } finally {
      turn.end();
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#idle.splice(0).map((runner) => runner.end()));
  }
}
