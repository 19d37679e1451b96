import { CommanderError } from 'commander';
import { hasCode, WorldlockError } from '../model/errors.js';
import { printError } from './perform.js';
import { createProgram } from './program.js';

function usageError({ message }: CommanderError, command: string | undefined): WorldlockError {
  const [first = '', suggestion] = message.replace(/^error: /, '').split('\n');
  const hint = suggestion?.replace(/^\(D(.*)\)$/, 'd$1') ?? `see \`worldlock ${command ? `${command} ` : ''}--help\``;
  return new WorldlockError('usage', first === '(outputHelp)' ? 'name a command' : first, { hint });
}

// A reader such as `head` may close the pipe early, which must not stop a change halfway.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error) => {
    if (!hasCode(error, 'EPIPE')) throw error;
  });
}

const args = process.argv.slice(2);
const program = createProgram();
program.parseAsync(args.length > 0 ? args : ['--help'], { from: 'user' }).catch((error: unknown) => {
  const command = args.find((arg) => program.commands.some((known) => known.name() === arg));
  if (!(error instanceof CommanderError)) printError(error, args.includes('--json'));
  else if (error.exitCode !== 0) printError(usageError(error, command), args.includes('--json'));
});
