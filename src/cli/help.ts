import type { Command } from 'commander';

/** What `--help` says of a command. */
export interface Help {
  readonly group: string;
  readonly summary: string;
  readonly description: string;
  readonly examples: readonly string[];
  readonly aliases?: readonly string[];
}

/** Adds a command, such as `update [names...]`, with its help. */
export function addCommand(
  program: Command,
  usage: string,
  { group, summary, description, examples, aliases = [] }: Help,
): Command {
  const shown = examples.map((example) => `  worldlock ${example}`).join('\n');
  return program
    .command(usage)
    .aliases(aliases)
    .helpGroup(group)
    .summary(summary)
    .description(description)
    .addHelpText('after', `\nExamples:\n${shown}`);
}

/** Collects the values of an option that may be repeated. */
export function repeated(one: string, all: readonly string[] = []): string[] {
  return [...all, one];
}

/** Reads a count. What is not one becomes NaN, which the operation refuses in its own words. */
export function parseCount(text: string): number {
  return /^\d+$/.test(text) ? Number(text) : Number.NaN;
}

/** The option of the commands that can use an earlier lock. */
export const AT = ['--at <state>', 'use an earlier lock: its fingerprint, a git revision, or a record'] as const;

/** The option of the commands that can go through all environments. */
export const ALL_ENVS = ['--all-envs', 'do it for every environment, with one exit code'] as const;

/** Whether a word names a command. */
export function isCalled(command: Command, word: string | undefined): boolean {
  return word !== undefined && [command.name(), ...command.aliases()].includes(word);
}
