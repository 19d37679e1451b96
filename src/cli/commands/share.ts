import type { Command } from 'commander';
import type { MirrorOptions } from '../../operations/share/mirror.js';
import type { PublishOptions } from '../../operations/share/publish.js';
import { mirrorText, publishText } from '../../report/registry-text.js';
import { AT, addCommand, parseCount } from '../help.js';
import { perform } from '../perform.js';

const group = 'Keep your own copy:';

/** Adds the commands that write registries. */
export function addShareCommands(program: Command): void {
  addCommand(program, 'publish', {
    group,
    summary: 'add a package to a registry',
    description:
      'Check a package and add it to a registry or to GitHub releases. What is published never changes: other files need another version.',
    examples: [
      'publish worlds/pier --engine holoocean --to /srv/worlds',
      'publish Pier.zip --engine holoocean --to github:example-lab/worlds',
    ],
  })
    .argument('<path>', "the package's folder or archive")
    .requiredOption('--to <target>', "a registry's folder, or github:owner/repo")
    .option('--part-size <bytes>', 'on GitHub, the most bytes in one asset (default: 2000000000)', parseCount)
    .option('--engine <engine>', 'the engine that it is for (default: the one whose manifest it has)')
    .option('--engine-version <range>', 'the engine versions that it is for, where the package does not say')
    .action((path: string, _, command: Command) =>
      perform(command, {
        run: async (options: PublishOptions) =>
          (await import('../../operations/share/publish.js')).publish({ ...options, path }),
        text: publishText,
      }),
    );

  addCommand(program, 'mirror', {
    group,
    summary: 'copy everything locked into a registry folder',
    description:
      'Write all that the lock needs, for all its platforms, into a folder. Any machine can then apply from there with --mirror, with no origin.',
    examples: ['mirror --to /shared/worlds', 'apply --locked --offline --mirror /shared/worlds'],
  })
    .requiredOption('--to <dir>', "a registry's folder")
    .option('--deep', 'hash what is there already, and write again what is damaged')
    .option(...AT)
    .action((_, command: Command) =>
      perform(command, {
        run: async (options: MirrorOptions) => (await import('../../operations/share/mirror.js')).mirror(options),
        text: mirrorText,
      }),
    );
}
