import { type Command, Option } from 'commander';
import type { LocateOptions } from '../../operations/look/locate.js';
import type { SearchOptions } from '../../operations/look/search.js';
import type { TreeOptions } from '../../operations/look/tree.js';
import type { ValidateOptions } from '../../operations/look/validate.js';
import { cycloneDx } from '../../report/cyclonedx.js';
import { invalidPackage, searchText, validateText } from '../../report/package-text.js';
import { treeMermaid, treeText } from '../../report/tree-text.js';
import { AT, addCommand } from '../help.js';
import { perform } from '../perform.js';

const group = 'Look around:';

/** Adds the commands that only read. */
export function addLookCommands(program: Command): void {
  addCommand(program, 'search', {
    group,
    summary: 'list the packages, versions and worlds on offer',
    description: "List what the environment's sources offer. No archive is downloaded.",
    examples: ['search', 'search harbor', 'search --engine holoocean'],
  })
    .argument('[text]', 'part of a package name or a world name')
    .option('--engine <label>', "one engine entry; without an environment file, that engine's own server")
    .action((text: string | undefined, _, command: Command) =>
      perform(command, {
        run: async (options: SearchOptions) =>
          (await import('../../operations/look/search.js')).search({ ...options, text }),
        text: searchText,
      }),
    );

  addCommand(program, 'tree', {
    group,
    summary: 'show the dependency graph',
    description:
      "Show the lock's dependency graph, as text, as a Mermaid flowchart or as a CycloneDX bill of materials.",
    examples: ['tree', 'tree --why Seabed', 'tree --format cyclonedx > sbom.json'],
  })
    .option('--why <name>', 'show only what leads to this package')
    .option(...AT)
    .addOption(
      new Option('--format <format>', 'how to print it').choices(['text', 'mermaid', 'cyclonedx']).default('text'),
    )
    .action(({ format }: { format: string }, command: Command) =>
      perform(command, {
        run: async (options: TreeOptions) => (await import('../../operations/look/tree.js')).tree(options),
        text: format === 'mermaid' ? treeMermaid : treeText,
        document: format === 'cyclonedx' ? cycloneDx : undefined,
      }),
    );

  addCommand(program, 'locate', {
    group,
    summary: 'print the installed path of a package, or of a file in one',
    description: 'Print the installed path of a package, of a file in one, of a World-Scenario, or of a wla:// asset.',
    examples: [
      'locate unitree_go2/scene.xml',
      'locate Ocean',
      'locate PierHarbor-Hovering',
      'locate wla://lobby/models/desk.dae',
    ],
  })
    .argument('<name>', 'a package, <package>/<file>, a World-Scenario or a wla:// address')
    .option('--engine <label>', 'the engine entry to look in')
    .option(...AT)
    .action((name: string, _, command: Command) =>
      perform(command, {
        run: async (options: LocateOptions) =>
          (await import('../../operations/look/locate.js')).locate({ ...options, name }),
        text: ({ path }) => [path],
      }),
    );

  addCommand(program, 'validate', {
    group,
    summary: 'check a package folder or archive',
    description:
      'Report all that is wrong with a package. An error is what would stop the real engine, and makes the exit code 1.',
    examples: ['validate worlds/pier --engine holoocean', 'validate lobby.jar'],
  })
    .argument('<path>', "the package's folder or archive")
    .option('--engine <engine>', 'the engine that it is for (default: the one whose manifest it has)')
    .action((path: string, _, command: Command) =>
      perform(command, {
        run: async (options: ValidateOptions) =>
          (await import('../../operations/look/validate.js')).validate({ ...options, path }),
        text: validateText,
        failure: invalidPackage,
      }),
    );
}
