/** Stops git from changing line ends in content that a lock pins byte for byte. */

import { dirname, join, posix, relative, sep } from 'node:path';
import { follow, readSmallFile } from '../disk/files.js';
import { rewrite } from '../disk/modes.js';
import { isWithin } from '../disk/places.js';
import { decodeText, encodeLike } from '../formats/text.js';
import { LIMITS } from '../model/limits.js';
import { parentsOf } from '../model/names.js';
import type { Environment } from './environment.js';
import { allSources } from './environment.js';

const HEADING = '# worldlock compares these byte for byte, so git must not change their line ends.';

function lockedPaths({ engines }: Environment): string[] {
  const addresses = engines.flatMap((request) => [
    ...allSources(request).map(({ address }) => address),
    ...request.packages.flatMap(({ inline, overlay }) => [
      ...Object.values(inline ?? {}),
      ...(overlay ? [overlay] : []),
    ]),
  ]);
  return addresses.filter(({ kind }) => kind === 'path').map(({ target }) => target);
}

/** The line of a `.gitattributes` that keeps git from changing a folder's files, or one file. */
export function ruleKeepingBytes(path: string, isFolder: boolean): string {
  const pattern = posix.join('/', path.replace(/[*?[\\]/g, '\\$&'), isFolder ? '**' : '');
  return `${/[\s"]/.test(pattern) ? JSON.stringify(pattern) : pattern} -text`;
}

/**
 * Lists an environment's folders in the `.gitattributes` above its own, and gives that file if it changed. Unless
 * `mayStart` is set, only a list that is already there is extended.
 */
export function protectLockedContent(environment: Environment, mayStart: boolean): string | undefined {
  const top = dirname(dirname(environment.file));
  const file = join(top, '.gitattributes');
  const bytes = readSmallFile(file, LIMITS.environmentBytes) ?? Buffer.alloc(0);
  const { text } = decodeText(bytes);
  if (!mayStart && !text.includes(HEADING)) return undefined;
  const folders = [dirname(environment.file), ...lockedPaths(environment).filter((path) => follow(path)?.isDirectory())]
    .filter((path) => path !== top && isWithin(top, path))
    .map((path) => relative(top, path).split(sep).join('/'));
  const outermost = [...new Set(folders)].filter((path) => !parentsOf(path).some((parent) => folders.includes(parent)));
  const missing = outermost
    .map((path) => ruleKeepingBytes(path, true))
    .filter((rule) => !text.split('\n').includes(rule));
  if (missing.length === 0) return undefined;
  // The last rule that matches wins, so these go at the end.
  const lines = [text.trimEnd(), ...(text.includes(HEADING) ? [] : ['', HEADING]), ...missing, ''];
  rewrite(file, encodeLike(bytes, lines.join('\n').trimStart()));
  return file;
}
