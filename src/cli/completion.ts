/** Completion for shells. Each script only asks the command, so it never goes out of date. */

import { basename } from 'node:path';
import type { Command, Option } from 'commander';
import { once } from '../collections/tasks.js';
import type { EnvironmentReader } from '../environment/context.js';
import { allSources } from '../environment/environment.js';
import { findEnvironmentFile, listEnvironmentFiles } from '../environment/find.js';
import { readEnvironment } from '../environment/read.js';
import { parseLock, readLockText } from '../lock/read.js';
import { PLATFORMS } from '../model/platform.js';
import { printable } from '../model/words.js';
import { isCalled } from './help.js';

/** The script for each shell. With no candidates, each falls back to file names. */
export const SHELL_SCRIPTS: Readonly<Record<string, string>> = {
  bash: `_worldlock() {
  local word
  COMPREPLY=()
  while IFS= read -r word; do COMPREPLY+=("$(printf %q "$word")"); done < <(worldlock __complete -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _worldlock worldlock`,
  zsh: `#compdef worldlock
_worldlock() {
  local -a found
  found=(\${(f)"$(worldlock __complete -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( \${#found} )); then compadd -- "\${found[@]}"; else _files; fi
}
if [[ $funcstack[1] == _worldlock ]]; then _worldlock; else compdef _worldlock worldlock; fi`,
  fish: `function __worldlock_complete
  set -l word (commandline -ct)
  worldlock __complete -- (commandline -opc)[2..] "$word" 2>/dev/null | string match -er .; or __fish_complete_path "$word"
end
complete -c worldlock -f -a '(__worldlock_complete)'`,
};

const TAKE_PACKAGES = ['update', 'remove', 'locate', 'diff', 'save', '--why'];

function namesIn(
  reader: EnvironmentReader,
  env: string | undefined,
): { labels: string[]; packages: string[]; sources: string[] } {
  const { host } = reader;
  try {
    const { engines, lockFile } = readEnvironment(reader, findEnvironmentFile(host, env));
    const text = readLockText(host, lockFile);
    const locked = text === undefined ? [] : parseLock(reader.engines, text, lockFile).lock.engines;
    return {
      labels: engines.map(({ label }) => label),
      packages: [
        ...engines.flatMap(({ packages }) => packages.map(({ name }) => name)),
        ...locked.flatMap(({ packages }) => packages.map(({ name, title }) => title ?? name)),
      ],
      sources: engines.flatMap(allSources).map(({ name }) => name),
    };
  } catch {
    return { labels: [], packages: [], sources: [] };
  }
}

/** What the last of these words may be completed to. */
export function completions(program: Command, reader: EnvironmentReader, words: readonly string[]): string[] {
  const [current = '', previous] = words.toReversed();
  const earlier = words.slice(0, -1);
  const optionsOf = (command: Command | undefined): Option[] => [...(command?.options ?? []), ...program.options];
  const valueTaker = (command: Command | undefined, word: string | undefined): Option | undefined =>
    optionsOf(command).find(
      ({ long, short, required }) => required && word !== undefined && (word === long || word === short),
    );
  const command = program.commands.find((one) =>
    earlier.some((word, index) => isCalled(one, word) && !valueTaker(undefined, earlier[index - 1])),
  );
  const option = valueTaker(command, previous);
  const names = once(() =>
    namesIn(
      reader,
      earlier.find((_, index) => valueTaker(command, earlier[index - 1])?.long === '--env'),
    ),
  );
  const candidates = (): readonly string[] => {
    if (!option && current.startsWith('-')) return [...optionsOf(command).flatMap(({ long }) => long ?? []), '--help'];
    if (TAKE_PACKAGES.includes(option?.long ?? command?.name() ?? '')) return names().packages;
    if (option?.long === '--env')
      return listEnvironmentFiles(reader.host).map((file) => basename(file).replace(/\.ya?ml$/i, ''));
    if (option?.long === '--engine') return [...names().labels, ...reader.engines.names];
    if (option?.long === '--source' && command?.name() === 'add') return names().sources;
    if (option) return option.long === '--platform' ? PLATFORMS : (option.argChoices ?? []);
    if (command) return command.registeredArguments[0]?.argChoices ?? [];
    return program
      .createHelp()
      .visibleCommands(program)
      .flatMap((one) => [one.name(), ...(current === '' ? [] : one.aliases())]);
  };
  return [...new Set(candidates())].filter((word) => word.startsWith(current) && word === printable(word));
}
