import { dirname, join, parse, resolve } from 'node:path';
import { follow, listFolder } from '../disk/files.js';
import { WorldlockError } from '../model/errors.js';
import type { Host } from '../model/host.js';
import { expandHome, shownPath } from '../model/location.js';
import { didYouMean } from '../model/suggest.js';
import { listOf, quote } from '../model/words.js';
import { ownKey } from './inherit.js';

/** The folder that holds a repository's environment files. */
export const ENVIRONMENTS = 'environments';

/** The closest `environments` folder at or above the current one, within the repository. */
export function findEnvironmentsFolder(host: Host): string | undefined {
  for (let folder = host.cwd; ; folder = dirname(folder)) {
    if (follow(join(folder, ENVIRONMENTS))?.isDirectory()) return join(folder, ENVIRONMENTS);
    if (dirname(folder) === folder || follow(join(folder, '.git'))) return undefined;
  }
}

/** The environment files that `--env` can name. */
export function listEnvironmentFiles(host: Host): string[] {
  const folder = findEnvironmentsFolder(host);
  if (folder === undefined) return [];
  return listFolder(folder)
    .filter((entry) => /^[^.].*\.ya?ml$/i.test(entry.name) && !entry.isDirectory())
    .map((entry) => join(folder, entry.name));
}

function notFound(message: string, hint: string): WorldlockError {
  return new WorldlockError('environment-not-found', message, { hint });
}

/** The environment file that a name or path stands for; without one, `WORLDLOCK_ENV` or the only file there is, or the default. */
export function findEnvironmentFile(host: Host, nameOrPath: string | undefined): string {
  const wanted = nameOrPath || host.variables.WORLDLOCK_ENV || undefined;
  const path = resolve(host.cwd, expandHome(host, wanted ?? '.'));
  if (wanted !== undefined && /[\\/]|\.ya?ml$/i.test(wanted) && !/\.lock$/.test(wanted) && follow(path)?.isFile())
    return path;

  const files = listEnvironmentFiles(host);
  const names = files.map((file) => parse(file).name);
  const matches = files.filter((file) => wanted === undefined || [parse(file).name, parse(file).base].includes(wanted));
  const [only, second] = matches;
  if (only !== undefined && second === undefined) return only;
  if (second !== undefined) {
    const defaults =
      wanted === undefined ? files.filter((file) => ownKey(host, file, 'default')?.toLowerCase() === 'true') : [];
    if (defaults.length === 1) return defaults[0] as string;
    if (defaults.length > 1)
      throw notFound(
        `${listOf(defaults.map((file) => shownPath(host, file)))} each have \`default: true\``,
        'keep it in one of them, or choose one with --env',
      );
    const shown = matches.map((file) => (wanted === undefined ? parse(file).name : shownPath(host, file)));
    throw notFound(
      `there are several environments: ${listOf(shown)}`,
      'choose one with --env or WORLDLOCK_ENV, or write `default: true` in one',
    );
  }
  const create = 'start one with `worldlock init`, or name a file with --env';
  if (wanted === undefined)
    throw notFound(`there is no environment file in an "${ENVIRONMENTS}" folder here or above`, create);
  const fallback = names.length > 0 ? `the environments here are ${listOf(names)}` : create;
  throw notFound(`there is no environment ${quote(wanted)}`, didYouMean(parse(wanted).name, names, fallback));
}
