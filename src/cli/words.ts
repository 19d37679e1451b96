/** Settles what the argument parser would read in the wrong way. */

import type { Command } from 'commander';
import { WorldlockError } from '../model/errors.js';
import { isCalled } from './help.js';

/** The command that the words name, and the words with each doubt removed. */
export function settleWords(top: Command, typed: readonly string[]): { command: string | undefined; words: string[] } {
  const options = [top, ...top.commands.filter((one) => one.name() === 'run')].flatMap((one) => one.options);
  const takesValue = (word: string = ''): boolean =>
    options.some(({ long, short, required }) => required && [long, short].includes(word.replace(/^-q(?=\w$)/, '-')));
  const [name = -1, next = -1] = typed.flatMap((word, index) =>
    word === '--' || !(word.startsWith('-') || takesValue(typed[index - 1])) ? [index] : [],
  );
  const command = top.commands.find((one) => isCalled(one, typed[name]))?.name();
  const words = [...typed];
  // All that follows the program is the job's, with or without `--`, even where worldlock has such an option too.
  if (command === 'run')
    return { command, words: next > 0 && words[next] !== '--' ? words.toSpliced(next, 0, '--') : words };
  // srun's options can look like ours, as in `--slurm "-q high"`.
  const slurm = words.indexOf('--slurm');
  if (slurm >= 0 && slurm + 1 < words.length) words.splice(slurm, 2, `--slurm=${words[slurm + 1]}`);
  const isNumber = (word: string, index: number): boolean => /^\d+$/.test(word) && !takesValue(typed[index - 1]);
  if (command === 'rollback' && typed[next - 1] === '--wait' && typed.filter(isNumber).length === 1) {
    throw new WorldlockError('usage', `${typed[next]} could be the seconds to wait, or the states to go back`, {
      hint: `write \`rollback --wait=${typed[next]}\` or \`rollback ${typed[next]} --wait\``,
    });
  }
  return { command, words };
}
