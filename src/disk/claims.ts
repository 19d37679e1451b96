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
import { once } from '../model/tasks.js';
import { printable } from '../model/words.js';
import { inspect, listFolder, readReplaceable, uniqueName, unlessMissing } from './files.js';

/** Shared claims go together; an exclusive one goes with no other. */
export type ClaimMode = 'shared' | 'exclusive';

/** A claim that this process holds. */
export interface Claim {
  /** Throws if others took this process for dead, as they do after a long suspend. */
  assertHeld(): void;
  release(): void;
}

const holderSchema = z.object({ host: z.string(), processes: z.string(), pid: z.number(), purpose: z.string() });
type Holder = z.infer<typeof holderSchema>;
const HOLDER: StoredFormat<Holder> = { format: 1, schema: holderSchema, remedy: 'delete it' };

/** Names the set of processes whose ids mean the same as ours: containers may share a host name but not this. */
const processSpace = once((): string => {
  try {
    return `${fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()} ${fs.readlinkSync('/proc/self/ns/pid')}`;
  } catch {
    return hostname();
  }
});

function hasExited(holder: Holder): boolean {
  if (holder.processes !== processSpace()) return false;
  try {
    process.kill(holder.pid, 0);
    return false;
  } catch (error) {
    return hasCode(error, 'ESRCH');
  }
}

/** Tells live claims from dead ones. Silence is timed on our own clock, since hosts' clocks differ. */
class Rivals {
  readonly #heard = new Map<string, { heartbeat: number; at: number }>();
  readonly #folder: string;
  readonly #patienceMs: number;

  constructor(folder: string, patienceMs: number) {
    this.#folder = folder;
    this.#patienceMs = patienceMs;
  }

  /** Describes a live claim that excludes one of `mode`, and deletes the dead ones that it meets. */
  find(mode: ClaimMode, own?: string): string | undefined {
    let found: string | undefined;
    for (const { name } of listFolder(this.#folder)) {
      const path = join(this.#folder, name);
      const excludes = name.endsWith('.exclusive') || (name.endsWith('.shared') && mode === 'exclusive');
      if (path === own || !excludes) continue;
      // Reading comes first: opening a file makes NFS fetch its attributes afresh.
      const holder = readReplaceable(HOLDER, path);
      const heartbeat = inspect(path)?.mtimeMs;
      if (heartbeat === undefined) continue;
      if ((holder && hasExited(holder)) || this.#isSilent(name, heartbeat)) fs.rmSync(path, { force: true });
      else found ??= holder ? printable(`${holder.purpose} (process ${holder.pid} on ${holder.host})`) : 'another run';
    }
    return found;
  }

  #isSilent(name: string, heartbeat: number): boolean {
    const last = this.#heard.get(name);
    if (last?.heartbeat === heartbeat) return performance.now() - last.at > this.#patienceMs;
    this.#heard.set(name, { heartbeat, at: performance.now() });
    return false;
  }
}

function hold(path: string, what: string, beatMs: number): Claim {
  const timer = setInterval(() => fs.utimes(path, new Date(), new Date(), () => {}), beatMs).unref();
  return {
    assertHeld(): void {
      if (inspect(path)) return;
      throw new WorldlockError('busy', `another run took over ${what} while this one was not responding`, {
        hint: 'run the command again',
      });
    },
    release(): void {
      clearInterval(timer);
      fs.rmSync(path, { force: true });
      try {
        fs.rmdirSync(dirname(path));
      } catch {
        // Others have claims in it.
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
}

/** Waits for a claim. */
export async function claim({ host, emit, signal }: Context, request: ClaimRequest): Promise<Claim> {
  const { folder, mode, what, purpose } = request;
  const patienceMs = secondsSetting(host, 'WORLDLOCK_STALE_AFTER', 90) * 1000;
  const rivals = new Rivals(folder, patienceMs);
  const holder = encodeStored(HOLDER, { host: hostname(), processes: processSpace(), pid: process.pid, purpose });
  const started = performance.now();
  let announced = false;
  for (let attempt = 0; ; attempt++) {
    let rival = rivals.find(mode);
    if (rival === undefined) {
      const path = join(folder, `${uniqueName()}.${mode}`);
      try {
        fs.mkdirSync(folder, { recursive: true });
        fs.writeFileSync(path, holder, { flag: 'wx' });
        rival = rivals.find(mode, path);
      } catch (error) {
        unlessMissing(() => fs.rmSync(path, { force: true }));
        // The last holder has just removed the folder.
        if (hasCode(error, 'ENOENT') && attempt < 100) continue;
        throw error;
      }
      if (rival === undefined) return hold(path, what, Math.min(2000, patienceMs / 5));
      fs.rmSync(path, { force: true });
    }
    if (!announced && performance.now() - started > 1000) {
      announced = true;
      emit({ type: 'note', message: `waiting for ${what}, which is in use by ${rival}` });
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
