import type { Command } from 'commander';
import type { LockOptions, UpdateOptions } from '../../operations/edit/lock.js';
import { lockText, updateText } from '../../report/lock-text.js';
import { addCommand } from '../help.js';
import { EXIT, perform } from '../perform.js';

const group = 'Choose what to install:';

/** Adds the commands that write the lock. */
export function addLockCommands(program: Command): void {
  addCommand(program, 'lock', {
    group,
    summary: 'resolve the environment file to a lock',
    description:
      'Resolve the environment file to exact versions and checksums, and write the lock beside it. What is locked and still allowed stays.',
    examples: ['lock', 'lock --check'],
  })
    .option('--check', 'write nothing; exit with 2 when the lock is missing or stale')
    .action((_, command: Command) =>
      perform(command, {
        run: async (options: LockOptions) => (await import('../../operations/edit/lock.js')).lock(options),
        text: lockText,
        exitCode: (result) => (result.lock === 'current' ? EXIT.success : EXIT.differences),
      }),
    );

  addCommand(program, 'update', {
    group,
    summary: 'move the lock to the newest allowed versions',
    description:
      'Move to the newest versions that the ranges allow, and show newer ones outside them. This also accepts new bytes at an origin that has changed.',
    examples: ['update', 'update Ocean --dry-run'],
  })
    .argument('[names...]', 'packages, engine labels or label/package (default: all)')
    .option('--dry-run', 'show what would move; download and write nothing')
    .action((names: string[], _, command: Command) =>
      perform(command, {
        run: async (options: UpdateOptions) =>
          (await import('../../operations/edit/lock.js')).update({ ...options, names }),
        text: updateText,
      }),
    );
}
