/** Spreads inflating, hashing and writing over the cores. */

import { once as nextEvent } from 'node:events';
import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { Gate } from '../../collections/gate.js';
import type { Content } from '../../disk/hash.js';
import { hasCode } from '../../model/errors.js';
import type { Context } from '../../model/host.js';
import type { Spool } from '../byte-source.js';
import type { BATCHES, BatchOrder } from './batches.js';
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
  obey(order: Order | BatchOrder): Promise<Answer>;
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
  readonly #idle: (Runner | Promise<Runner | undefined>)[] = [];
  #isPrepared = false;
  readonly #isAlone: boolean;
  /** How many it pays to keep busy. */
  readonly cores: number;

  /** With no `jobs`, the main thread does the work. */
  constructor(signal: AbortSignal, jobs: number) {
    this.#isAlone = jobs === 0;
    this.#signal = signal;
    // One more than the cores, as a thread may be waiting for the network.
    this.#gate = new Gate(Math.min(jobs || 1, MOST_THREADS, availableParallelism() + 1));
    this.cores = Math.min(jobs || 1, MOST_THREADS, availableParallelism());
  }

  /** Starts the threads ahead of work that is sure to come. */
  prepare(): void {
    if (this.#isAlone || this.#isPrepared) return;
    this.#isPrepared = true;
    while (this.#idle.length < this.cores) this.#idle.push(startThread().catch(() => undefined));
  }

  /** Lends a runner. One whose work has failed is ended, as it may have files open. */
  async #lend<T>(isWorthAThread: boolean, work: (obey: Runner['obey']) => Promise<T>): Promise<T> {
    const turn = await this.#gate.enter();
    let runner = isWorthAThread ? await this.#idle.pop() : undefined;
    try {
      runner ??=
        (this.#isAlone || !isWorthAThread ? undefined : await startThread()) ??
        new (await import('./copier.js')).Copier();
      const lent = runner;
      const result = await work(async (order) => {
        this.#signal.throwIfAborted();
        const answer = await lent.obey(order);
        if (answer.failure) throw Object.assign(new Error(), answer.failure);
        return answer;
      });
      if (isWorthAThread) this.#idle.push(runner);
      return result;
    } catch (error) {
      await runner?.end();
      throw error;
    } finally {
      turn.end();
    }
  }

  /** Does one batch of some. A lone one is not worth a thread. */
  async batch<Kind extends BatchOrder['kind']>(
    kind: Kind,
    batch: Parameters<(typeof BATCHES)[Kind]>[0],
    count: number,
  ): Promise<ReturnType<(typeof BATCHES)[Kind]>> {
    // Signals get their turn, also when this thread does all the work.
    if (this.#isAlone) await setImmediate();
    const { result } = await this.#lend(count > 1, (obey) => obey({ kind, batch }));
    return result as ReturnType<(typeof BATCHES)[Kind]>;
  }

  /** Runs a job, as its input arrives. Bad Deflate data fails with one of zlib's codes. */
  run(job: Job, reach: Spool['reach'], advance: (bytes: number) => void = () => {}): Promise<Content> {
    const { start, end } = job.span;
    return this.#lend(true, async (obey) => {
      for (let position = start, written = 0; ; ) {
        const arrived = await reach({ start: position, end: Math.min(end, position + MIB) });
        position = Math.min(arrived, end, position + 16 * MIB);
        const answer = await obey({ job, upTo: position });
        advance(answer.written - written);
        written = answer.written;
        if (answer.content) return { ...answer.content, size: written };
      }
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.#idle.splice(0).map(async (runner) => (await runner)?.end()));
  }
}
