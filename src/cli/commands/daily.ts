import type { Command } from 'commander';
import type { DiffOptions } from '../../operations/daily/diff.js';
import type { SaveOptions } from '../../operations/daily/save.js';
import type { GcOptions } from '../../operations/machine/gc.js';
import type { CommonOptions } from '../../operations/options.js';
import { diffText, duText, saveText } from '../../report/daily-text.js';
import { gcText } from '../../report/history-text.js';
import { applyText } from '../../report/plan-text.js';
import { addCommand, parseCount } from '../help.js';
import { EXIT, perform, wantsColour } from '../perform.js';
import { DEEP, WAIT } from './machine.js';

/** Adds the commands for local edits. */
export function addEditingCommands(program: Command): void {
  const group = 'Edit a world:';
  addCommand(program, 'diff', {
    group,
    summary: 'show your edits of installed packages',
    description:
      'Show how installed files differ from the lock: a unified diff for text, and sizes for the rest. It exits with 2 when any do.',
    examples: ['diff', 'diff unitree_go2'],
  })
    .argument('[package]', 'only this one')
    .option('--deep', DEEP)
    .action((name: string | undefined, _, command: Command) =>
      perform(command, {
        run: async (options: DiffOptions) =>
          (await import('../../operations/daily/diff.js')).diff({ ...options, package: name }),
        script: (result) => diffText(result, wantsColour(process.stdout)),
        exitCode: ({ files }) => (files.length > 0 ? EXIT.differences : EXIT.success),
      }),
    );

  addCommand(program, 'save', {
    group,
    summary: 'copy those edits into an overlay, and lock',
    description:
      "Copy what `diff` shows into the package's overlay, which is made if need be, then lock. Commit the result, and every machine gets the same files.",
    examples: ['save', 'save unitree_go2'],
  })
    .argument('[package]', 'only this one')
    .option(...WAIT)
    .action((name: string | undefined, _, command: Command) =>
      perform(command, {
        run: async (options: SaveOptions) =>
          (await import('../../operations/daily/save.js')).save({ ...options, package: name }),
        text: saveText,
      }),
    );
}

/** Adds the commands that show and free space. */
export function addSpaceCommands(program: Command): void {
  const group = 'Free space:';
  addCommand(program, 'du', {
    group,
    summary: 'show the space that worldlock takes',
    description:
      'Show the space and the files of each root, the store and your kept files, and what `gc` would free. A file with several names counts once.',
    examples: ['du'],
  }).action((_, command: Command) =>
    perform(command, {
      run: async (options: CommonOptions) => (await import('../../operations/daily/du.js')).du(options),
      text: duText,
    }),
  );

  addCommand(program, 'gc', {
    group,
    summary: 'free what nothing needs any more',
    description:
      'Delete from the store what no installed state or recent history needs. Your kept files are listed, and deleted only when you ask.',
    examples: ['gc --dry-run', 'gc --keep 0 --delete-kept'],
  })
    .option('--keep <n>', 'earlier states of each environment to keep for rollback (default: 3)', parseCount)
    .option(...WAIT)
    .option('--delete-kept', 'also delete your files in the kept folders')
    .option('--dry-run', 'show what would be deleted')
    .action((_, command: Command) =>
      perform(command, {
        run: async (options: GcOptions) => (await import('../../operations/machine/gc.js')).gc(options),
        text: gcText,
      }),
    );

  addCommand(program, 'uninstall', {
    group,
    summary: "remove an environment's packages from this machine",
    description:
      'Remove what this environment has put on this machine. Your own files are kept, and nothing in the repository is edited.',
    examples: ['uninstall', 'uninstall --env old'],
  })
    .option(...WAIT)
    .action((_, command: Command) =>
      perform(command, {
        run: async (options: CommonOptions) => (await import('../../operations/daily/uninstall.js')).uninstall(options),
        text: (result, userHome) => applyText(result, userHome).slice(0, -1),
      }),
    );
}
