import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { isSingleExecutable } from '../disk/limits.js';
import { inheritedDescriptors, stdioFor } from '../jobs/descriptors.js';
import { relayingSignals } from '../jobs/signals.js';
import { toWorldlockError } from '../model/errors.js';

/** Runs this command again in a Node that fits into the limit on address space, and gives its exit code. */
export function restartWith(flag: string): Promise<number> {
  const stdio = stdioFor({ variables: process.env }, inheritedDescriptors());
  const isSingle = isSingleExecutable();
  const args = isSingle ? process.argv.slice(2) : [flag, ...process.execArgv, ...process.argv.slice(1)];
  const more = isSingle && { NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} ${flag}` };
  return relayingSignals(args, async (onStart) => {
    // glibc would reserve 64 MB of addresses for each of Node's threads.
    const child = spawn(process.execPath, args, { stdio, env: { MALLOC_ARENA_MAX: '1', ...process.env, ...more } });
    onStart(child);
    const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
    if (['SIGABRT', 'SIGTRAP', 'SIGILL', 'SIGSEGV'].includes(signal))
      throw toWorldlockError(Object.assign(new Error(`Node ended with ${signal}`), { code: 'ENOMEM' }));
    return code ?? 128 + constants.signals[signal];
  });
}
