import type { Command } from 'commander';
import type { LockOptions } from '../../operations/edit/lock.js';
import type { UpdateOptions } from '../../operations/edit/update.js';
import { lockText, updateText } from '../../report/lock-text.js';
import { ALL_ENVS, addCommand } from '../help.js';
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
    .option(...ALL_ENVS)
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
    examples: ['update', 'update Ocean --dry-run', 'update Harbor@^2'],
    aliases: ['upgrade'],
  })
    .argument(
      '[names...]',
      'packages, engine labels or label/package; name@range changes the range first (default: all)',
    )
    .option('--dry-run', 'show what would move; download and write nothing')
    .option(...ALL_ENVS)
    .action((names: string[], _, command: Command) =>
      perform(command, {
        run: async (options: UpdateOptions) =>
          (await import('../../operations/edit/update.js')).update({ ...options, names }),
        text: updateText,
      }),
    );
}
