/**
 * Passes signals on to a child, so that it gets each exactly once. A terminal or `kill -- -<group>` signals the child
 * itself, as Slurm and systemd do; `kill <pid>` reaches only us. Node cannot see a signal's sender, so two idle shells
 * stand by as witnesses, one in our process group and one outside it. What they got too, the child has got already.
 */

import { type ChildProcess, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { isInOurGroup } from '../disk/claims/processes.js';

const SIGNALS = ['HUP', 'INT', 'QUIT', 'TERM', 'USR1', 'USR2', 'ALRM', 'XCPU', 'URG'];
/** A sender that goes from process to process needs a moment to reach them all. */
const SPREAD_MS = 100;
const FORGOTTEN_MS = 1000;

/** It names each signal that it gets, answers each line with a dot, and ends with its input. */
const SCRIPT = `for s in ${SIGNALS.join(' ')}; do trap "echo $s; t=1" $s; done; while :; do t=; if read -r _; then echo .; elif [ -z "$t" ]; then exit; fi; done`;

class Witness {
  readonly #heard = new Map<string, number>();
  readonly #waiting: (() => void)[] = [];
  readonly #shell: ChildProcess;
  #isGone = false;

  /** It bears the child's words, so that `pkill -f` takes it for the child. */
  constructor(words: readonly string[], isApart: boolean) {
    this.#shell = spawn('/bin/sh', ['-c', SCRIPT, ...words], {
      env: {},
      cwd: '/',
      detached: isApart,
      stdio: ['pipe', 'pipe', 'ignore'],
    });
    const gone = (): void => {
      this.#isGone = true;
      for (const wake of this.#waiting.splice(0)) wake();
    };
    this.#shell.on('error', gone).on('close', gone).stdin?.on('error', gone);
    if (!this.#shell.stdout) return;
    createInterface({ input: this.#shell.stdout }).on('line', (line) =>
      line === '.' ? this.#waiting.shift()?.() : this.#heard.set(line, performance.now()),
    );
  }

  /** Waits until it has told all that it has got. Says whether it is still there. */
  async catchUp(): Promise<boolean> {
    if (!this.#isGone) {
      const answered = new Promise<void>((wake) => this.#waiting.push(wake));
      this.#shell.stdin?.write('\n');
      await Promise.race([answered, sleep(2 * FORGOTTEN_MS, undefined, { ref: false })]);
    }
    return !this.#isGone;
  }

  /** Whether it got a signal around that time. Undefined when it cannot say. */
  async got(signal: string, at: number): Promise<boolean | undefined> {
    const isThere = await this.catchUp();
    const heardAt = this.#heard.get(signal) ?? -Infinity;
    this.#heard.delete(signal);
    return heardAt > at - FORGOTTEN_MS || (isThere ? false : undefined);
  }

  end(): void {
    this.#shell.kill('SIGKILL');
  }
}

/** With no shell, as in some containers, the sender is guessed. */
function probablyGot(signal: string): boolean {
  const isSlurmTask = process.env.SLURM_TASK_PID === String(process.pid) && process.env.SLURM_STEP_ID !== undefined;
  return isSlurmTask || (isatty(0) && (signal === 'INT' || signal === 'QUIT'));
}

/** Does work that starts one child with these words, and gives that child to the function that it is handed. */
export async function relayingSignals<T>(
  words: readonly string[],
  work: (onStart: (child: ChildProcess) => void) => Promise<T>,
): Promise<T> {
  // On Windows the console tells the child itself, and any other signal ends us at once.
  if (process.platform === 'win32') return work(() => void process.on('SIGINT', () => {}).on('SIGBREAK', () => {}));
  const witnesses = [new Witness(words, false), new Witness(words, true)];
  const pending = new Set<string>();
  const relay = async (child: ChildProcess, signal: string): Promise<void> => {
    const at = performance.now();
    // Like the system, this counts a signal once while it is still on its way.
    if (pending.has(signal)) return;
    pending.add(signal);
    await sleep(SPREAD_MS);
    const [inGroup, everywhere] = await Promise.all(witnesses.map((one) => one.got(signal, at)));
    pending.delete(signal);
    const hasGot =
      everywhere || (inGroup === undefined ? probablyGot(signal) : inGroup && isInOurGroup(child.pid ?? 0));
    if (!hasGot) child.kill(`SIG${signal}` as NodeJS.Signals);
  };
  try {
    await Promise.all(witnesses.map((one) => one.catchUp()));
    return await work((child) => {
      for (const signal of SIGNALS) process.on(`SIG${signal}`, () => void relay(child, signal));
    });
  } finally {
    for (const one of witnesses) one.end();
  }
}
