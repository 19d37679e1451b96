/** An idle shell beside a job. It tells which signals it gets, and can outlive us to keep the job's lease alive. */

import { type ChildProcess, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { cached } from '../collections/tasks.js';

/** The signals that are passed on to a job. */
export const SIGNALS = ['HUP', 'INT', 'QUIT', 'TERM', 'USR1', 'USR2', 'ALRM', 'XCPU', 'URG'];
const FORGOTTEN_MS = 1000;

/**
 * It names each signal that it gets, and answers an empty line with a dot. Other lines are a process and its lease's
 * files. Its input ends only when we are killed, and it then touches those files for as long as that process runs.
 */
const SCRIPT = [
  `set --; trap '' PIPE; for s in ${SIGNALS.join(' ')}; do trap "echo $s; t=1" $s; done`,
  'while t=; :; do if IFS= read -r l; then [ -z "$l" ] && echo . || set -- "$@" "$l"; elif [ -z "$t" ]; then break; fi; done',
  '[ $# -gt 1 ] || exit; p=$1; shift',
  'while kill -0 $p && ! grep -qs ") Z " /proc/$p/stat; do touch -c "$@"; sleep 1; done',
].join('; ');

/** One such shell. */
export class Witness {
  readonly #heard = new Map<string, number[]>();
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
      line === '.' ? this.#waiting.shift()?.() : cached(this.#heard, line, () => []).push(performance.now()),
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

  /** Whether it got a signal around that time, which then counts no more. Undefined when it cannot say. */
  async got(signal: string, at: number): Promise<boolean | undefined> {
    const isThere = await this.catchUp();
    const [first, ...later] = (this.#heard.get(signal) ?? []).filter((time) => time > at - FORGOTTEN_MS);
    this.#heard.set(signal, later);
    return first !== undefined || (isThere ? false : undefined);
  }

  /** Gives it a lease to keep alive for a process, should we be killed. */
  guard(pid: number, files: readonly string[]): void {
    for (const line of [String(pid), ...files.filter((file) => !file.includes('\n'))])
      this.#shell.stdin?.write(`${line}\n`);
  }

  end(): void {
    this.#shell.kill('SIGKILL');
  }
}
