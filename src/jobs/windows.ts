/** Starts on Windows what its shell would: a program by its bare name, or a batch file. */

import { delimiter, extname, resolve } from 'node:path';
import { follow } from '../disk/files.js';
import { WorldlockError } from '../model/errors.js';
import type { Host } from '../model/host.js';
import { quote } from '../model/words.js';

/** How to start a command. */
export interface Launch {
  readonly program: string;
  readonly args: readonly string[];
  /** Set when the arguments are a line for cmd.exe. */
  readonly isForShell?: boolean;
}

function find({ cwd, variables }: Host, program: string): string | undefined {
  const setting = (name: string): string | undefined =>
    Object.entries(variables).find(([key]) => key.toUpperCase() === name)?.[1];
  const endings = [...(extname(program) ? [''] : []), ...(setting('PATHEXT') ?? '.COM;.EXE;.BAT;.CMD').split(';')];
  const folders = /[\\/]/.test(program) ? [cwd] : [cwd, ...(setting('PATH') ?? '').split(delimiter)];
  return folders
    .flatMap((folder) => endings.map((ending) => resolve(cwd, folder.replaceAll('"', ''), program + ending)))
    .find((path) => follow(path)?.isFile());
}

/** One word of a line for cmd.exe. It expands `%name%` even in quotes, and nothing escapes that sign there. */
function forCmd(word: string): string {
  if (/[%\r\n]/.test(word))
    throw new WorldlockError(
      'usage',
      `a batch file cannot be given the ${word.includes('%') ? 'percent sign' : 'line break'} in ${quote(word)}`,
      {
        hint: 'pass that text in a file or a variable',
      },
    );
  if (/^[\w\-+./:\\@]+$/.test(word)) return word;
  return `"${word.replace(/(\\*)("|$)/g, '$1$1$2$2')}"`;
}

/** How to start a command on this machine. No word is ever read as a command. */
export function launchOf(host: Host, [program = '', ...args]: readonly string[]): Launch {
  const found = process.platform === 'win32' ? find(host, program) : undefined;
  if (!found || !/\.(?:cmd|bat)$/i.test(found)) return { program, args };
  return {
    program: process.env.ComSpec ?? 'cmd.exe',
    args: ['/d', '/v:off', '/s', '/c', `"${[found, ...args].map(forCmd).join(' ')}"`],
    isForShell: true,
  };
}
