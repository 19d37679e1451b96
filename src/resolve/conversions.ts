/** Finds the files whose bytes git changes on their way to a clone. */

import { join, posix } from 'node:path';
import { inspect } from '../disk/files.js';
import type { FolderEntry } from '../disk/folder.js';
import { type Attributes, attributesOf, hasAutoCrlf, type Listed, objectSizes } from '../disk/git/working-tree.js';
import { readBlocks } from '../disk/hash.js';
import { ruleKeepingBytes } from '../environment/attributes.js';
import { parentsOf } from '../model/names.js';
import type { Session } from '../session/session.js';

/** Text that is longer is judged by its start. */
const LONGEST_TEXT = 8 * 1024 * 1024;

/** One file on disk, with what git knows of it. */
export interface Tracked {
  readonly entry: Pick<FolderEntry, 'path' | 'location' | 'size' | 'link'>;
  readonly inTree: string;
  readonly listed: Listed | undefined;
}

/** The line ends that git would see in a file. It leaves alone what has a zero byte, unless it is told that it is text. */
async function lineEndsOf(
  { location }: Tracked['entry'],
  isText: boolean,
  isWide: boolean,
): Promise<{ lf: boolean; crlf: boolean; ident: boolean }> {
  let text = '';
  const read = (start: number, end: number): Promise<void> =>
    readBlocks(location, undefined, (block) => (text += block.toString('latin1')), { start, end });
  await read(0, 8000);
  if (text.length === 8000 && (isText || !text.includes('\0'))) await read(8000, LONGEST_TEXT);
  if (isWide) text = text.replaceAll('\0', '');
  if (!isText && /\0|\r(?!\n)/.test(text)) return { lf: false, crlf: false, ident: false };
  return { lf: /(?<!\r)\n/.test(text), crlf: text.includes('\r\n'), ident: /\$Id(?::[^$\n]*)?\$/.test(text) };
}

/** The files whose bytes git changes, those that a filter may change, and the first that it would change only where it writes CRLF. */
export async function convertedFiles(
  session: Session,
  top: string,
  files: readonly Tracked[],
): Promise<{ changed: Set<Tracked>; exposed: Tracked[]; filtered: Tracked[] }> {
  const attributes = await attributesOf(
    session,
    top,
    files.map(({ inTree }) => inTree),
  );
  const sizes = await objectSizes(
    session,
    top,
    files.flatMap(({ listed }) => listed?.id ?? []),
  );
  const isAuto = await hasAutoCrlf(session, top);
  const [changed, exposed, filtered] = [new Set<Tracked>(), [] as Tracked[], [] as Tracked[]];
  for (const [index, file] of files.entries()) {
    const { text, eol, filter, ident, 'working-tree-encoding': encoding } = attributes[index] as Attributes;
    const [isFiltered, isWide] = [filter, encoding].map((value) => !['unspecified', 'unset'].includes(value));
    // These filters give back what they were given.
    if (isFiltered && !/^(?:lfs$|git-crypt)/.test(filter)) filtered.push(file);
    if (isFiltered) continue;
    // Git does not look again at a file that was checked out under other attributes.
    if ((sizes.get(file.listed?.id ?? '') ?? file.entry.size) !== file.entry.size && eol !== 'crlf' && !isWide)
      changed.add(file);
    const converts = text !== 'unset' && (text !== 'unspecified' || eol !== 'unspecified' || isAuto);
    if (!converts && ident !== 'set' && (text === 'unset' || exposed.length > 0)) continue;
    const has = await lineEndsOf(
      file.entry,
      text === 'set' || (text === 'unspecified' && eol !== 'unspecified'),
      isWide === true,
    );
    if ((converts && (eol === 'crlf' ? has.lf : has.crlf)) || (ident === 'set' && has.ident)) changed.add(file);
    else if (has.lf && text !== 'unset' && eol !== 'lf' && exposed.length === 0) exposed.push(file);
  }
  return { changed, exposed, filtered };
}

/** The line that keeps git from converting a file of the folder `own`, and the `.gitattributes` that has the last word on it. */
export function ruleFor(
  top: string,
  own: string,
  isFolder: boolean,
  { inTree }: Tracked,
): { rule: string; file: string } {
  const nearest = parentsOf(inTree).findLast((folder) => inspect(join(top, folder, '.gitattributes'))) ?? '';
  const below = posix.relative(nearest, own);
  return {
    rule: ruleKeepingBytes(below.startsWith('..') ? '' : below, isFolder),
    file: join(top, nearest, '.gitattributes'),
  };
}
