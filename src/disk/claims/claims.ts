/**
 * Mutual exclusion that holds across hosts, without `flock`. A process writes a claim file of its own, then lists the
 * folder: of two rivals at least one sees the other, withdraws and tries again. A listing counts only when it has the
 * own claim, which shows that it is not from a cache. No name is ever used twice, so deleting a dead holder's claim
 * cannot hit a live one.
 */

import fs from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeStored } from '../../formats/stored.js';
import { hasCode, WorldlockError } from '../../model/errors.js';
import type { Context } from '../../model/host.js';
import { secondsSetting } from '../../model/settings.js';
import { inspect, isUnwritable, makeFolder, uniqueName, unlessMissing } from '../files.js';
import { forgetFolder, opens } from '../fresh.js';
import { setMode } from '../modes.js';
import { cachingAt } from '../mounts.js';
import { processSpace, processWithId } from './processes.js';
import { type ClaimMode, type ClaimPlace, HOLDER, type Holder, type Rival, Rivals } from './rivals.js';

/** A claim that this process holds. */
export interface Claim {
  /** Its files. Touching them is a heartbeat. */
  readonly paths: readonly string[];
  /** Throws if others took this process for dead, as they do after a long suspend. */
  assertHeld(): void;
  /** Keeps the claim alive for as long as this other process runs, even if this one is killed. */
  share(pid: number): void;
  release(): void;
}

/** What to claim, and the words for those who have to wait. */
export interface ClaimRequest extends ClaimPlace {
  readonly mode: ClaimMode;
  readonly what: string;
  readonly purpose: string;
  /** Set for a lease, which others do not wait for unless they are told to. */
  readonly isJob?: boolean;
}

const heartbeats = new Set<() => void>();

/** Long work that lets no timer run calls this, so that other hosts do not take it for dead. */
export function keepClaimsAlive(): void {
  for (const beat of heartbeats) beat();
}

function hold({ folder, prefix, what }: ClaimRequest, path: string, first: Holder, beatMs: number): Claim {
  let [holder, writtenAt] = [first, performance.now()];
  // The text only grows, so it is written in place. A claim that has been deleted is not made again.
  const write = (changes: Partial<Holder>): void => {
    [holder, writtenAt] = [{ ...holder, ...changes }, performance.now()];
    try {
      fs.writeFileSync(path, encodeStored(HOLDER, holder), { flag: 'r+' });
    } catch {
      // The next beat tries again, and `assertHeld` tells of a loss.
    }
  };
  const beat = (): void => {
    if (performance.now() - writtenAt > beatMs / 2) write({ beat: (holder.beat ?? 0) + 1 });
  };
  const timer = setInterval(beat, beatMs).unref();
  heartbeats.add(beat);
  return {
    paths: [path],
    assertHeld(): void {
      if (opens(path)) return;
      throw new WorldlockError('busy', `another run took over ${what} while this one was not responding`, {
        hint: 'run the command again',
      });
    },
    share: (pid) => write({ processes: [...holder.processes, processWithId(pid)] }),
    release(): void {
      clearInterval(timer);
      heartbeats.delete(beat);
      try {
        fs.unlinkSync(path);
        // Another host that still saw the folder could neither write in it nor make it again.
        if (prefix === undefined && !cachingAt(folder)) fs.rmdirSync(folder);
      } catch {
        // Others have claims in the folder; and a claim that cannot be deleted dies with this process.
      }
    },
  };
}

/** Whatever our umask, all who may write beside the folder may claim in it, and all may read a claim. */
function writeClaim({ folder, prefix }: ClaimPlace, path: string, holder: Holder): void {
  const isNew = !inspect(folder);
  makeFolder(folder);
  if (isNew && prefix === undefined) setMode(folder, fs.statSync(dirname(folder)).mode & 0o7777);
  fs.writeFileSync(path, encodeStored(HOLDER, holder), { flag: 'wx' });
  setMode(path, 0o644);
}

/** The tries of one process for one claim. */
class Claimant {
  readonly request: ClaimRequest;
  readonly #signal: AbortSignal;
  readonly #patienceMs: number;
  readonly #rivals: Rivals;
  readonly #holder: Holder;

  constructor({ host, signal, ownClaims }: Context, request: ClaimRequest) {
    this.request = request;
    this.#signal = signal;
    this.#patienceMs = secondsSetting(host, 'WORLDLOCK_STALE_AFTER', 90) * 1000;
    this.#rivals = new Rivals(request, this.#patienceMs, ownClaims);
    this.#holder = {
      host: host.variables.SLURMD_NODENAME || hostname(),
      space: processSpace(),
      processes: [processWithId(process.pid)],
      purpose: request.purpose,
      isJob: request.isJob ?? false,
    };
  }

  rival(): Rival | undefined {
    return this.#rivals.among(this.#rivals.list(), this.request.mode);
  }

  async attempt(): Promise<Claim | Rival> {
    const { folder, prefix = '', mode } = this.request;
    const name = `${prefix}${uniqueName()}.${mode}`;
    const path = join(folder, name);
    let claimed: Claim | undefined;
    try {
      const others = (await this.#enter(name)).filter((other) => other !== name);
      const rival = this.#rivals.among(others, mode);
      if (rival) return rival;
      claimed = hold(this.request, path, this.#holder, Math.min(2000, this.#patienceMs / 5));
      return claimed;
    } finally {
      if (!claimed) unlessMissing(() => inspect(path) && fs.unlinkSync(path));
    }
  }

  /** Writes a claim, and gives the first listing that has it. */
  async #enter(name: string): Promise<string[]> {
    const { folder, what } = this.request;
    const path = join(folder, name);
    for (let started = performance.now(), tries = 0, isWritten = false; ; tries++) {
      try {
        if (!isWritten) writeClaim(this.request, path, this.#holder);
        isWritten = true;
      } catch (error) {
        // The last holder has just removed the folder, which a host with a cache takes a while to notice.
        if (!hasCode(error, 'ENOENT', 'ESTALE') || (tries >= 20 && !cachingAt(folder))) throw error;
      }
      const names = this.#rivals.list();
      if (names.includes(name)) return names;
      if (performance.now() - started > Math.max(this.#patienceMs, 30_000))
        throw new WorldlockError(
          'filesystem',
          `${folder} does not list a file that was written there, so runs cannot take turns at ${what}`,
          {
            hint: 'mount that disk with a shorter cache time, or choose other folders with --prefix and WORLDLOCK_HOME',
          },
        );
      isWritten &&= opens(path);
      forgetFolder(folder);
      await sleep(Math.min(10 * tries, 500), undefined, { signal: this.#signal });
    }
  }
}

/** Takes all the claims or, at the first that has a rival, none. */
async function attemptAll(claimants: readonly Claimant[]): Promise<Claim[] | (Rival & { what: string })> {
  for (const claimant of claimants) {
    const rival = claimant.rival();
    if (rival) return { ...rival, what: claimant.request.what };
  }
  const held: Claim[] = [];
  try {
    for (const claimant of claimants) {
      const outcome = await claimant
        .attempt()
        .catch((error: unknown) =>
          claimant.request.isOptional && isUnwritable(error) ? undefined : Promise.reject(error),
        );
      if (!outcome) continue;
      if ('words' in outcome) return { ...outcome, what: claimant.request.what };
      held.push(outcome);
    }
    return held.splice(0);
  } finally {
    for (const one of held) one.release();
  }
}

/** Waits for some claims. It holds none while it waits, since hosts that spell roots differently share no order. */
export async function claim(context: Context, ...requests: readonly ClaimRequest[]): Promise<Claim> {
  const { emit, signal, waitForJobs = 0 } = context;
  const claimants = requests.map((request) => new Claimant(context, request));
  const started = performance.now();
  for (let attempt = 0, announced = false; ; attempt++) {
    const outcome = await attemptAll(claimants);
    if (Array.isArray(outcome)) {
      const onEach =
        <Given extends unknown[]>(act: (one: Claim, ...given: Given) => void) =>
        (...given: Given): void => {
          for (const one of outcome.toReversed()) act(one, ...given);
        };
      return {
        paths: outcome.flatMap(({ paths }) => paths),
        assertHeld: onEach((one) => one.assertHeld()),
        share: onEach((one, pid: number) => one.share(pid)),
        release: onEach((one) => one.release()),
      };
    }
    const { what, words, isLiveJob } = outcome;
    if (isLiveJob && performance.now() - started >= waitForJobs * 1000) {
      throw new WorldlockError('busy', `${what} is in use by ${words}`, {
        hint: 'run the command again when that job has ended, or add --wait',
      });
    }
    if (!announced && performance.now() - started > 1000) {
      announced = true;
      emit({ type: 'note', message: `waiting for ${what}, which is in use by ${words}` });
    }
    await sleep((0.5 + Math.random()) * Math.min(500, 10 * 1.5 ** attempt), undefined, { signal });
  }
}

/** Does work under claims. */
export async function withClaims<T>(
  context: Context,
  requests: readonly ClaimRequest[],
  work: (assertHeld: () => void) => Promise<T>,
): Promise<T> {
  const held = await claim(context, ...requests);
  try {
    return await work(held.assertHeld);
  } finally {
    held.release();
  }
}
