import type { Command } from 'commander';
import { CommanderError } from 'commander';
import { hasCode, WorldlockError } from '../model/errors.js';
import { printError } from './perform.js';
import { createProgram } from './program.js';

function usageError({ message }: CommanderError, command: string | undefined): WorldlockError {
  const [first = '', suggestion] = message.replace(/^error: /, '').split('\n');
  const hint = suggestion?.replace(/^\(D(.*)\)$/, 'd$1') ?? `see \`worldlock ${command ? `${command} ` : ''}--help\``;
  return new WorldlockError('usage', first === '(outputHelp)' ? 'name a command' : first, { hint });
}

/** All that follows the program in `run` is the job's, with or without `--`, even where worldlock has such an option too. */
function withJobApart(top: Command, words: readonly string[]): string[] {
  const options = [top, ...top.commands.filter((one) => one.name() === 'run')].flatMap((one) => one.options);
  const isValue = (index: number): boolean =>
    options.some(({ long, short, required }) => required && index > 0 && [long, short].includes(words[index - 1]));
  const [name = -1, job = -1] = words.flatMap((word, index) =>
    word === '--' || !(word.startsWith('-') || isValue(index)) ? [index] : [],
  );
  return words[name] === 'run' && job > 0 && words[job] !== '--' ? words.toSpliced(job, 0, '--') : [...words];
}

// A reader such as `head` may close the pipe early, which must not stop a change halfway.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error) => {
    if (!hasCode(error, 'EPIPE')) throw error;
  });
}

const program = createProgram();
const args = withJobApart(program, process.argv.slice(2));
const wantsJson = args.slice(0, args.includes('--') ? args.indexOf('--') : undefined).includes('--json');
program.parseAsync(args.length > 0 ? args : ['--help'], { from: 'user' }).catch((error: unknown) => {
  const command = args.find((arg) => program.commands.some((known) => known.name() === arg));
  if (!(error instanceof CommanderError)) printError(error, wantsJson);
  else if (error.exitCode !== 0) printError(usageError(error, command), wantsJson);
});
