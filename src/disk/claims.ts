/**
 * Mutual exclusion that holds across hosts, without `flock`. A process writes a claim file of its own, then lists the
 * folder: of two rivals at least one sees the other, withdraws and tries again. No name is ever used twice, so
 * deleting a dead holder's claim cannot hit a live one.
 */

import fs from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod/mini';
import { encodeStored, type StoredFormat } from '../formats/stored.js';
import { hasCode, WorldlockError } from '../model/errors.js';
import type { Context } from '../model/host.js';
import { secondsSetting } from '../model/settings.js';
import { printable } from '../model/words.js';
import { inspect, listFolder, readReplaceable, uniqueName, unlessMissing, writeStored } from './files.js';
import { isAlive, processSpace, processWithId } from './processes.js';

/** Shared claims go together; an exclusive one goes with no other. */
export type ClaimMode = 'shared' | 'exclusive';

/** A claim that this process holds. */
export interface Claim {
  /** Throws if others took this process for dead, as they do after a long suspend. */
  assertHeld(): void;
  /** Keeps the claim alive for as long as this other process runs, even if this one is killed. */
  share(pid: number): void;
  release(): void;
}

const holderSchema = z.object({
  host: z.string(),
  space: z.string(),
  processes: z.array(z.object({ pid: z.int().check(z.positive()), started: z.optional(z.string()) })),
  purpose: z.string(),
  isJob: z.boolean(),
});
type Holder = z.infer<typeof holderSchema>;
const HOLDER: StoredFormat<Holder> = { format: 1, schema: holderSchema, remedy: 'delete it' };

/** A claim that stands in the way. */
interface Rival {
  readonly words: string;
  /** Set for a job that has shown that it is alive. It may run for days. */
  readonly isLiveJob: boolean;
}

/** Tells live claims from dead ones. Silence is timed on our own clock, since hosts' clocks differ. */
class Rivals {
  readonly #heard = new Map<string, { heartbeat: number; at: number; hasBeaten: boolean }>();
  readonly #folder: string;
  readonly #patienceMs: number;

  constructor(folder: string, patienceMs: number) {
    this.#folder = folder;
    this.#patienceMs = patienceMs;
  }

  /** A claim that excludes one of `mode`. The dead ones that it meets are deleted. */
  find(mode: ClaimMode, own?: string): Rival | undefined {
    let found: Rival | undefined;
    for (const { name } of listFolder(this.#folder)) {
      const path = join(this.#folder, name);
      const excludes = name.endsWith('.exclusive') || (name.endsWith('.shared') && mode === 'exclusive');
      if (path === own || !excludes) continue;
      // ReadContext comes first: opening a file makes NFS fetch its attributes afresh.
      const holder = readReplaceable(HOLDER, path);
      const heartbeat = inspect(path)?.mtimeMs;
      if (heartbeat === undefined) continue;
      const lives = this.#lives(name, holder, heartbeat);
      if (lives === false) fs.rmSync(path, { force: true });
      else if (!found?.isLiveJob) {
        const words = holder
          ? printable(`${holder.purpose} (process ${holder.processes.at(-1)?.pid} on ${holder.host})`)
          : 'another run';
        found = { words, isLiveJob: lives === true && holder?.isJob === true };
      }
    }
    return found;
  }

  #lives(name: string, holder: Holder | undefined, heartbeat: number): boolean | undefined {
    const states = holder?.space === processSpace() ? holder.processes.map(isAlive) : [undefined];
    if (states.includes(true) || !states.includes(undefined)) return states.includes(true);
    const last = this.#heard.get(name);
    const heard =
      last?.heartbeat === heartbeat ? last : { heartbeat, at: performance.now(), hasBeaten: last !== undefined };
    this.#heard.set(name, heard);
    // A claim that says nothing was cut off while it was being written.
    const patienceMs = holder ? this.#patienceMs : Math.min(this.#patienceMs, UNWRITTEN_MS);
    return performance.now() - heard.at > patienceMs ? false : heard.hasBeaten || undefined;
  }
}

const UNWRITTEN_MS = 10_000;

function hold(path: string, holder: Holder, what: string, beatMs: number): Claim {
  const timer = setInterval(() => fs.utimes(path, new Date(), new Date(), () => {}), beatMs).unref();
  return {
    assertHeld(): void {
      if (inspect(path)) return;
      throw new WorldlockError('busy', `another run took over ${what} while this one was not responding`, {
        hint: 'run the command again',
      });
    },
    share: (pid) =>
      writeStored(HOLDER, path, { ...holder, processes: [...holder.processes, processWithId(pid)] }, false),
    release(): void {
      clearInterval(timer);
      try {
        fs.unlinkSync(path);
        fs.rmdirSync(dirname(path));
      } catch {
        // Others have claims in the folder; and a claim that cannot be deleted dies with this process.
      }
    },
  };
}

/** What to claim, and the words for those who have to wait. */
export interface ClaimRequest {
  readonly folder: string;
  readonly mode: ClaimMode;
  readonly what: string;
  readonly purpose: string;
  /** Set for a lease, which others do not wait for unless they are told to. */
  readonly isJob?: boolean;
}

/** Waits for a claim. */
export async function claim({ host, emit, signal, waitForJobs = 0 }: Context, request: ClaimRequest): Promise<Claim> {
  const { folder, mode, what, purpose, isJob = false } = request;
  const patienceMs = secondsSetting(host, 'WORLDLOCK_STALE_AFTER', 90) * 1000;
  const rivals = new Rivals(folder, patienceMs);
  const holder = {
    host: host.variables.SLURMD_NODENAME || hostname(),
    space: processSpace(),
    processes: [processWithId(process.pid)],
    purpose,
    isJob,
  };
  const started = performance.now();
  let announced = false;
  let vanished = 0;
  for (let attempt = 0; ; attempt++) {
    let rival = rivals.find(mode);
    if (rival === undefined) {
      const path = join(folder, `${uniqueName()}.${mode}`);
      try {
        fs.mkdirSync(folder, { recursive: true });
        fs.writeFileSync(path, encodeStored(HOLDER, holder), { flag: 'wx' });
        rival = rivals.find(mode, path);
      } catch (error) {
        unlessMissing(() => fs.rmSync(path, { force: true }));
        // The last holder has just removed the folder.
        if (hasCode(error, 'ENOENT') && ++vanished < 100) continue;
        throw error;
      }
      if (rival === undefined) return hold(path, holder, what, Math.min(2000, patienceMs / 5));
      fs.rmSync(path, { force: true });
    }
    if (rival.isLiveJob && performance.now() - started >= waitForJobs * 1000) {
      throw new WorldlockError('busy', `${what} is in use by ${rival.words}`, {
        hint: 'run the command again when that job has ended, or add --wait',
      });
    }
    if (!announced && performance.now() - started > 1000) {
      announced = true;
      emit({ type: 'note', message: `waiting for ${what}, which is in use by ${rival.words}` });
    }
    await sleep((0.5 + Math.random()) * Math.min(500, 10 * 1.5 ** attempt), undefined, { signal });
  }
}

/** Does work under claims, taken in the order given. */
export async function withClaims<T>(
  context: Context,
  requests: readonly ClaimRequest[],
  work: (assertHeld: () => void) => Promise<T>,
): Promise<T> {
  const held: Claim[] = [];
  try {
    for (const request of requests) held.push(await claim(context, request));
    return await work(() => {
      for (const one of held) one.assertHeld();
    });
  } finally {
    for (const one of held.reverse()) one.release();
  }
}
