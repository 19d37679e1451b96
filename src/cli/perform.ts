/** What every command does around its operation: signals, progress, and printing the result or the error. */

import { isatty } from 'node:tty';
import type { Command } from 'commander';
import { ownHome } from '../disk/home.js';
import type { ErrorCode } from '../model/errors.js';
import { toWorldlockError, WorldlockError } from '../model/errors.js';
import type { AllEnvsResult } from '../model/results.js';
import type { CommonOptions } from '../operations/options.js';
import { errorJson, errorText } from '../report/error-text.js';
import { type Line, render, toned } from '../report/style.js';
import { ProgressView } from './progress.js';

/** The exit codes. */
export const EXIT = { success: 0, error: 1, differences: 2, interrupted: 130 } as const;

/** How one command runs and shows its operation. */
export interface Performance<Options, Result> {
  run(options: Options): Promise<Result>;
  /** Absent when stdout is not ours, or has been written to already. */
  text?(result: Result, userHome: string, options: Options): readonly Line[];
  /** Text for another program, in place of `text`. It is printed as it is. */
  script?(result: Result, options: Options): string;
  /** A document of another standard, to print in place of the text or our own JSON. */
  document?: (result: Result) => object;
  /** The error that a result amounts to. The result is printed too. */
  failure?(result: Result): WorldlockError | undefined;
  /** Default: success. */
  exitCode?(result: Result, options: Options): number;
}

/** Whether a stream gets colours. */
export function wantsColour(stream: NodeJS.WriteStream): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  return FORCE_COLOR ? FORCE_COLOR !== '0' : stream.isTTY === true && TERM !== 'dumb';
}

/** JSON in which nothing can act on a terminal. */
export function jsonText(value: unknown, indent: number): string {
  return JSON.stringify(value, null, indent).replace(
    /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Prints one JSON document. */
export function printJson(value: unknown): void {
  process.stdout.write(`${jsonText(value, 2)}\n`);
}

/** Prints a failure, and sets the exit code. */
export function printError(thrown: unknown, json: boolean, command?: string): void {
  const error = toWorldlockError(thrown);
  // What reads the log of `watch` takes one line at a time.
  if (json) process.stdout.write(`${jsonText(errorJson(error), command === 'watch' ? 0 : 2)}\n`);
  process.stderr.write(render(errorText(error), wantsColour(process.stderr)));
  process.exitCode = error.code === 'interrupted' ? EXIT.interrupted : EXIT.error;
}

/** Runs a command's operation. The first Ctrl-C stops it at a safe point; a second one kills the process. */
export function perform<Options extends CommonOptions, Result>(
  command: Command,
  performance: Performance<Options, Result>,
): Promise<void> {
  return command.opts().allEnvs ? performOnce(command, forEach(performance)) : performOnce(command, performance);
}

/** A command for all environments. An error counts for more than a difference. */
function forEach<Options extends CommonOptions, Result>({
  run,
  text,
  exitCode,
}: Performance<Options, Result>): Performance<Options, AllEnvsResult<Result>> {
  return {
    run: async (options) => (await import('../operations/daily/all-envs.js')).forAllEnvs(run, options),
    text: ({ environments }, userHome, options) =>
      environments.flatMap((one, index) => [
        ...(index > 0 ? [''] : []),
        toned('bold', `== ${one.environment}`),
        ...(one.error ? [toned('red', 'Failed; see below.')] : (text?.(one, userHome, options) ?? [])),
      ]),
    failure({ environments }) {
      const failed = environments.flatMap(({ environment, error }) => (error ? { environment, ...error } : []));
      const message = failed.map((one) => `${one.environment}: ${one.message}`).join('\n');
      return failed[0] && new WorldlockError(failed[0].code as ErrorCode, message, { hint: failed[0].hint });
    },
    exitCode: ({ environments }, options) =>
      Math.max(0, ...environments.map((one) => (one.error ? 0 : (exitCode?.(one, options) ?? 0)))),
  };
}

async function performOnce<Options extends CommonOptions, Result>(
  command: Command,
  performance: Performance<Options, Result>,
): Promise<void> {
  const flags = command.optsWithGlobals<Options & { json?: boolean; quiet?: boolean; mirror?: string[] }>();
  const view = new ProgressView(process.stderr, wantsColour(process.stderr));
  const controller = new AbortController();
  const stop = (): void => controller.abort();
  process.once('SIGINT', stop).once('SIGTERM', stop);
  const onEvent: CommonOptions['onEvent'] = (event) => {
    if (!flags.quiet || event.type === 'warning') view.show(event);
  };
  try {
    // `process.stdin` would make a pipe non-blocking, also for a job that shares it.
    const prompt = isatty(2) && isatty(0);
    const result = await performance.run({
      ...flags,
      prompt,
      mirrors: flags.mirror,
      signal: controller.signal,
      onEvent,
    });
    view.close();
    const failure = performance.failure?.(result);
    if (performance.document) printJson(performance.document(result));
    else if ((performance.text || performance.script) && flags.json)
      printJson({ ...result, ...(failure && errorJson(failure)) });
    else if (performance.script) process.stdout.write(performance.script(result, flags));
    else if (performance.text)
      process.stdout.write(render(performance.text(result, ownHome(), flags), wantsColour(process.stdout)));
    process.exitCode = performance.exitCode?.(result, flags) ?? EXIT.success;
    if (failure) printError(failure, false);
  } catch (error) {
    view.close();
    printError(error, flags.json ?? false, command.name());
  } finally {
    process.off('SIGINT', stop).off('SIGTERM', stop);
  }
}
