/**
 * What the Python package calls. Its one argument is a request in JSON. Each answer is a line of JSON after a record
 * separator. Anything on stdin, or its end, stops the work and ends a lease.
 */

import { once } from 'node:events';
import { basename } from 'node:path';
import { SIGNALS } from '../jobs/witness.js';
import { toWorldlockError, WorldlockError } from '../model/errors.js';
import type { WorldlockEvent } from '../model/events.js';
import { printable } from '../model/words.js';
import type { LocateOptions } from '../operations/look/locate.js';
import type { ApplyOptions } from '../operations/machine/apply.js';
import { operate } from '../operations/operation.js';
import type { RecordOptions } from '../operations/past/record.js';
import type { JobOptions } from '../operations/train/leased.js';
import { errorJson } from '../report/error-text.js';
import { wantsColour } from './perform.js';
import { ProgressView } from './progress.js';

/** A request's options, which are those of the library's function. */
type Options = JobOptions &
  ApplyOptions &
  LocateOptions &
  RecordOptions & { readonly apply?: boolean; readonly pid: number };

function say(message: object): void {
  process.stdout.write(`\x1e${JSON.stringify(message)}\n`);
}

/** Holds a lease for the calling process, and for those that it forks, until it is told to stop. */
async function activate(options: Options & { readonly signal: AbortSignal }): Promise<undefined> {
  const { signal, pid } = options;
  // An earlier state is installed in any case, and in a place of its own.
  if (options.apply && !(options.at ?? process.env.WORLDLOCK_AT))
    await (await import('../operations/machine/apply.js')).apply({ ...options, locked: true });
  const { underLease } = await import('../operations/train/leased.js');
  await operate(options, (session) =>
    underLease(session, options, async ({ lease, variables, status }) => {
      for (const one of lease) one.share(pid);
      const { fingerprint, customisation = null } = status;
      const claims = lease.flatMap(({ paths }) => paths.map((path) => basename(path)));
      const all = Object.fromEntries(Object.entries(variables).map(([name, value]) => [name, value ?? null]));
      say({ result: { fingerprint, customisation, variables: all, claims } });
      if (!signal.aborted) await once(signal, 'abort');
    }),
  );
}

const OPERATIONS: Readonly<
  Record<string, (options: Options & { readonly signal: AbortSignal }) => Promise<object | undefined>>
> = {
  activate,
  apply: async (options) => (await import('../operations/machine/apply.js')).apply(options),
  plan: async (options) => (await import('../operations/machine/plan.js')).plan(options),
  status: async (options) => (await import('../operations/machine/status.js')).status(options),
  record: async (options) => (await import('../operations/past/record.js')).record(options),
  locate: async (options) => (await import('../operations/look/locate.js')).locate(options),
};

/** Answers one request. */
export async function answerPython(name: string, request: string): Promise<void> {
  const controller = new AbortController();
  const stop = (): void => controller.abort();
  process.stdin.on('data', stop).on('close', stop).on('end', stop).on('error', stop);
  // A scheduler signals every process of a job, which may go on for a while to save its state.
  for (const signal of process.platform === 'win32' ? ['INT', 'BREAK'] : SIGNALS) process.on(`SIG${signal}`, () => {});
  const view = new ProgressView(process.stderr, wantsColour(process.stderr));
  const onEvent = (event: WorldlockEvent): void =>
    event.type === 'warning' ? say({ warning: printable(event.message) }) : view.show(event);
  try {
    const result = await OPERATIONS[name]?.({
      ...(JSON.parse(request) as Options),
      signal: controller.signal,
      onEvent,
    });
    if (result) say({ result });
  } catch (error) {
    const { code, message, hint } = toWorldlockError(error);
    const inPython =
      name === 'record'
        ? 'call record() while the worlds are active'
        : 'pass apply=True, or allow_drift=True to keep your edits';
    say(errorJson(new WorldlockError(code, message, { hint: code === 'out-of-sync' ? inPython : hint })));
  } finally {
    view.close();
    process.stdin.destroy();
  }
}
