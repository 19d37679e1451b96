import { Argument, type Command } from 'commander';
import { addCommand } from '../help.js';
import { printJson } from '../perform.js';

const group = 'Set up your shell and editor:';

/** Adds the commands that print things for other programs. */
export function addComfortCommands(program: Command): void {
  addCommand(program, 'completion', {
    group,
    summary: 'print a completion script for bash, zsh or fish',
    description: 'Print a script that completes commands, options, environments and package names.',
    examples: ['completion bash >> ~/.bashrc', 'completion fish > ~/.config/fish/completions/worldlock.fish'],
  })
    .addArgument(new Argument('<shell>').choices(['bash', 'zsh', 'fish']))
    .action(
      async (shell: string) =>
        void process.stdout.write(`${(await import('../completion.js')).SHELL_SCRIPTS[shell]}\n`),
    );

  program.command('__complete [words...]', { hidden: true }).action(async (words: string[]) => {
    const [{ completions }, { hostOf, vocabularyOf }] = await Promise.all([
      import('../completion.js'),
      import('../../operations/operation.js'),
    ]);
    const found = completions(program, { ...vocabularyOf({}), host: hostOf({}) }, words);
    process.stdout.write(found.map((word) => `${word}\n`).join(''));
  });

  addCommand(program, 'schema', {
    group,
    summary: "print the environment file's JSON Schema",
    description:
      'Print the JSON Schema of an environment file, with which editors complete and check it. `init` saves a copy.',
    examples: ['schema > environments/environment.schema.json', 'schema record'],
  })
    .addArgument(new Argument('[kind]', 'of which file').choices(['environment', 'record']))
    .action(async (kind: string | undefined) => {
      if (kind === 'record') return printJson((await import('../../past/record.js')).recordJsonSchema());
      const [{ environmentJsonSchema }, { vocabularyOf }] = await Promise.all([
        import('../../environment/json-schema.js'),
        import('../../operations/operation.js'),
      ]);
      printJson(environmentJsonSchema(vocabularyOf({})));
    });
}
