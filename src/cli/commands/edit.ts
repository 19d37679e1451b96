import type { Command } from 'commander';
import type { AddOptions } from '../../operations/edit/add.js';
import type { InitOptions } from '../../operations/edit/init.js';
import type { RemoveOptions } from '../../operations/edit/remove.js';
import { editText } from '../../report/lock-text.js';
import { addCommand, repeated } from '../help.js';
import { perform } from '../perform.js';

const group = 'Choose what to install:';

/** Adds the commands that write the environment file. */
export function addEditCommands(program: Command): void {
  addCommand(program, 'init', {
    group,
    summary: 'start an environment file',
    description:
      'Write environments/<name>.yaml with its lock, a schema for editors, and rules that stop git from changing line ends in locked content.',
    examples: [
      'init --engine mujoco',
      'init sonar --engine holoocean@2.3.0',
      'init --engine mujoco --source ./models --source menagerie',
      'init --from-installed',
    ],
  })
    .argument('[name]', "the environment's name (default: this folder's)")
    .option('--engine <engine[@range]>', 'an engine to list; may be repeated', repeated)
    .option(
      '--source <where>',
      "a folder of packages, a git repository, a registry, a backend's URL or github:owner/repo; may be repeated",
      repeated,
    )
    .option('--ref <ref>', "that repository's branch, tag or commit")
    .option('--from <folder>', 'the folder of that repository in which to look')
    .option('--from-installed', 'describe what this machine has, and copy it into a registry; the install is only read')
    .option('--to <dir>', "that registry's folder (default: registry)")
    .action((name: string | undefined, _, command: Command) =>
      perform(command, {
        run: async (options: InitOptions & { engine?: string[] }) =>
          (await import('../../operations/edit/init.js')).init({ ...options, name, engines: options.engine }),
        text: editText,
      }),
    );

  addCommand(program, 'add', {
    group,
    summary: 'add packages to the environment file, and lock',
    description:
      'Add packages or change their entries, keeping comments and layout. When the result cannot be locked, the file stays as it was.',
    examples: [
      'add Ocean --engine holoocean',
      'add Harbor@^1.2 Pier',
      'add ./worlds/warehouse.sdf',
      'add hf://datasets/haosulab/ReplicaCAD --into data/scene_datasets/replica_cad_dataset',
      'add arm --git https://example.org/arm.git --ref v2 --from model',
      'add Ocean --overlay environments/overlays/ocean',
    ],
  })
    .argument('<packages...>', '[label/]name[@range], or the URL or path of a package or a git repository')
    .option('--engine <label>', 'the engine entry, which is made if need be (default: the only one)')
    .option('--source <name>', 'the one source to take them from')
    .option('--url <url>', 'an archive, a file or an hf:// address to take it from')
    .option('--path <path>', 'a folder, an archive or a file to take it from')
    .option('--git <url>', 'a git repository to take it from')
    .option(
      '--ref <ref>',
      "that repository's branch, tag or commit (default: its version tags, else its default branch)",
    )
    .option('--from <folder>', 'the folder inside the repository or archive that is the package')
    .option('--into <folder>', 'for plain files, its folder below the root (default: its name)')
    .option('--unpack', 'unpack its file, though the name is not that of an archive')
    .option('--no-unpack', 'leave an archive packed')
    .option('--overlay <dir>', 'a folder to lay over it')
    .action((packages: string[], _, command: Command) =>
      perform(command, {
        run: async (options: AddOptions) =>
          (await import('../../operations/edit/add.js')).add({ ...options, packages }),
        text: editText,
      }),
    );

  addCommand(program, 'remove', {
    aliases: ['rm'],
    group,
    summary: 'remove packages from the environment file, and lock',
    description:
      'Remove packages from the environment file, keeping comments and layout. The next `apply` removes them from the machine.',
    examples: ['remove Harbor', 'remove legacy/DefaultWorlds'],
  })
    .argument('<packages...>', 'name or label/name')
    .option('--engine <label>', 'the engine entry (default: the one that lists them)')
    .action((packages: string[], _, command: Command) =>
      perform(command, {
        run: async (options: RemoveOptions) =>
          (await import('../../operations/edit/remove.js')).remove({ ...options, packages }),
        text: editText,
      }),
    );
}
