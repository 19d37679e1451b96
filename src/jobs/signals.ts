/**
 * Passes signals on to a child, so that it gets each exactly once. A terminal or `kill -- -<group>` signals the child
 * itself, as Slurm and systemd do; `kill <pid>` reaches only us. Node cannot see a signal's sender, so two idle shells
 * stand by as witnesses, one in our process group and one outside it. What they got too, the child has got already.
 */

import type { ChildProcess } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { isInOurGroup } from '../disk/claims/processes.js';
import { SIGNALS, Witness } from './witness.js';

/** A sender that goes from process to process needs a moment to reach them all. */
const SPREAD_MS = 100;
/** `timeout` signals us and then our group, which is meant as one. */
const SAME_MS = 10;

/** With no shell, as in some containers, the sender is guessed. */
function probablyGot(signal: string): boolean {
  const isSlurmTask = process.env.SLURM_TASK_PID === String(process.pid) && process.env.SLURM_STEP_ID !== undefined;
  return isSlurmTask || (isatty(0) && (signal === 'INT' || signal === 'QUIT'));
}

/** Does work that starts one child with these words, and gives that child to the function that it is handed. */
export async function relayingSignals<T>(
  words: readonly string[],
  work: (onStart: (child: ChildProcess, leaseFiles?: readonly string[]) => void) => Promise<T>,
): Promise<T> {
  // On Windows the console tells the child itself, and any other signal ends us at once.
  if (process.platform === 'win32') return work(() => void process.on('SIGINT', () => {}).on('SIGBREAK', () => {}));
  const witnesses = [new Witness(words, false), new Witness(words, true)];
  const latest = new Map<string, number>();
  const relay = async (child: ChildProcess, signal: string): Promise<void> => {
    const at = performance.now();
    if (at - (latest.get(signal) ?? -Infinity) < SAME_MS) return;
    latest.set(signal, at);
    await sleep(SPREAD_MS);
    const [inGroup, everywhere] = await Promise.all(witnesses.map((one) => one.got(signal, at)));
    const hasGot =
      everywhere || (inGroup === undefined ? probablyGot(signal) : inGroup && isInOurGroup(child.pid ?? 0));
    if (!hasGot) child.kill(`SIG${signal}` as NodeJS.Signals);
  };
  try {
    await Promise.all(witnesses.map((one) => one.catchUp()));
    return await work((child, leaseFiles = []) => {
      if (child.pid !== undefined) witnesses[1]?.guard(child.pid, leaseFiles);
      for (const signal of SIGNALS) process.on(`SIG${signal}`, () => void relay(child, signal));
    });
  } finally {
    for (const one of witnesses) one.end();
  }
}
