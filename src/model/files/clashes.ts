/** Packages that nest or share a folder, and what keeps two of them from being installed together. */

import { cached } from '../../collections/tasks.js';
import { STATE_FOLDER } from '../names.js';
import { quote } from '../words.js';
import { foldersOf, type TreeEntry } from './tree.js';

/** What one package takes up below a root. */
export interface Claimant {
  readonly name: string;
  readonly path: string;
  /** Its files. Without them it owns the whole folder. */
  readonly entries?: readonly TreeEntry[];
}

/** The next step for a clash. */
export const CLASH_HINT =
  'give one of them another `into`, take less of it with `from`, or give both the same file with an overlay';

/** The first clash, as a clause. Two claims on one file are none when they have the same bytes. */
export function clashAmong(claimants: readonly Claimant[]): string | undefined {
  if (!claimants.some(({ entries }) => entries)) return undefined;
  const taken = new Map<string, { name: string; path: string; content: string | undefined }>();
  /** `content` is undefined for a folder that others may use too. */
  const take = (name: string, path: string, content: string | undefined): string | undefined => {
    const other = cached(taken, path.toLowerCase(), () => ({ name, path, content }));
    if (other.path === path && other.content === content) return undefined;
    const both = `${other.name} and ${name}`;
    if (other.path !== path)
      return `${both} have ${quote(other.path)} and ${quote(path)}, which differ only in letter case`;
    const areFiles = [other.content, content].every((one) => one !== undefined && one !== 'whole');
    return areFiles
      ? `${both} both have ${quote(path)}, with different bytes`
      : `${both} cannot share ${quote(path)}, which one needs as a folder and the other for itself`;
  };
  take('worldlock', STATE_FOLDER, 'whole');
  for (const { name, path: top, entries } of claimants) {
    const files = entries?.map(({ path, sha256, link }) => ({
      path: top === '.' ? path : `${top}/${path}`,
      content: sha256 + (link ?? ''),
    })) ?? [{ path: top, content: 'whole' }];
    for (const { path, content } of [
      ...[...foldersOf(files)].map((path) => ({ path, content: undefined })),
      ...files,
    ]) {
      const clash = take(name, path, content);
      if (clash) return clash;
    }
  }
  return undefined;
}
