/** What git knows of the files in a working tree, and so what a clone of it would hold. */

import type { Context } from '../../model/host.js';
import { git } from './run.js';

/** One path that git lists: a file, a link, a submodule, or a repository that merely lies there. */
export interface Listed {
  readonly kind: 'file' | 'link' | 'submodule' | 'repository';
  /** Its object, when it is tracked and git takes the file on disk for the same. */
  id?: string;
  /** Set when a sparse checkout leaves it out. */
  readonly isSkipped?: boolean;
  /** Set when git has been told not to look for changes to it. */
  readonly isUnwatched?: boolean;
}

/** What git does not ignore at or below some paths of a working tree, by path in NFC. */
export async function listWorkingTree(
  context: Context,
  top: string,
  paths: readonly string[],
): Promise<Map<string, Listed>> {
  const flags = ['-z', '-v', '--stage', '--cached', '--modified', '--others', '--exclude-standard'];
  // A command line has room for only so many.
  const output = await git(context, top, [
    'ls-files',
    ...flags,
    '--',
    ...(paths.length > 100 ? [] : paths.map((path) => path || '.')),
  ]);
  const listed = new Map<string, Listed>();
  for (const line of String(output).normalize('NFC').split('\0').slice(0, -1)) {
    const [, tag, mode, id, path = line.slice(2)] = /^([^?]) (\d+) (\w+) \d\t(.*)$/s.exec(line) ?? [];
    const kind = path.endsWith('/')
      ? 'repository'
      : mode === '160000'
        ? 'submodule'
        : mode === '120000'
          ? 'link'
          : 'file';
    listed.set(path.replace(/\/$/, ''), {
      kind,
      id: tag === 'H' ? id : undefined,
      isSkipped: /s/i.test(tag ?? ''),
      isUnwatched: /[hsS]/.test(tag ?? ''),
    });
  }
  return listed;
}

/** The attributes that change a file on its way through git. Each is `set`, `unset`, `unspecified` or a value. */
export type Attributes = Readonly<Record<'text' | 'eol' | 'filter' | 'ident' | 'working-tree-encoding', string>>;

/** The attributes of some paths, in their order. */
export async function attributesOf(context: Context, top: string, paths: readonly string[]): Promise<Attributes[]> {
  const names = ['text', 'eol', 'filter', 'ident', 'working-tree-encoding'];
  const found: Attributes[] = [];
  for (let start = 0; start < paths.length; start += 20_000) {
    const some = paths.slice(start, start + 20_000);
    const fields = String(
      await git(context, top, ['check-attr', '-z', '--stdin', ...names], {}, `${some.join('\0')}\0`),
    ).split('\0');
    for (const index of some.keys())
      found.push(
        Object.fromEntries(names.map((name, at) => [name, fields[3 * (index * names.length + at) + 2]])) as Attributes,
      );
  }
  return found;
}

/** The sizes of some objects, by id. One that a partial clone lacks is not fetched. */
export async function objectSizes(context: Context, top: string, ids: readonly string[]): Promise<Map<string, number>> {
  const output = await git(
    context,
    top,
    ['cat-file', '--batch-check'],
    { GIT_NO_LAZY_FETCH: '1' },
    ids.map((id) => `${id}\n`).join(''),
  );
  return new Map([...String(output).matchAll(/^(\w+) blob (\d+)$/gm)].map(([, id = '', size]) => [id, Number(size)]));
}

/** Whether this working tree's settings make git change line ends where no attribute says so. */
export async function hasAutoCrlf(context: Context, top: string): Promise<boolean> {
  const value = String(await git(context, top, ['config', '--default', 'false', '--get', 'core.autocrlf']));
  return !/^(?:false|no|off|0)$/i.test(value.trim());
}
