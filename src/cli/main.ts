import { CommanderError } from 'commander';
import { lackingNodeFlag, tuneV8 } from '../disk/limits.js';
import { hasCode, WorldlockError } from '../model/errors.js';
import { printError } from './perform.js';
import { createProgram } from './program.js';
import { settleWords } from './words.js';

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

/** The commands that make no request and draw no screen. */
const WITHOUT_WASM = ['', 'env', 'du', 'diff', 'status', 'history', 'rollback', 'gc', 'completion', 'schema'];

async function main(typed: readonly string[]): Promise<void> {
  tuneV8();
  const program = createProgram();
  let [command, words]: [string | undefined, readonly string[]] = [undefined, typed];
  try {
    ({ command, words } = settleWords(program, typed));
    const isPlainRun =
      command === 'run' &&
      !process.env.WORLDLOCK_AT &&
      !words.slice(0, words.indexOf('--')).some((word) => /^--at\b/.test(word));
    const flag = WITHOUT_WASM.includes(command ?? '') || isPlainRun ? undefined : lackingNodeFlag();
    if (flag) process.exitCode = await (await import('./restart.js')).restartWith(flag);
    else await program.parseAsync(words.length > 0 ? words : ['--help'], { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError && error.exitCode === 0) return;
    const wantsJson = words.slice(0, words.includes('--') ? words.indexOf('--') : undefined).includes('--json');
    printError(error instanceof CommanderError ? usageError(error, command) : error, wantsJson, command);
  }
}

void main(process.argv.slice(2));
