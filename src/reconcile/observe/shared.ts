/** What has to be looked at for packages that share their folders with others, and with the user. */

import { join, posix } from 'node:path';
import { cached } from '../../collections/tasks.js';
import { follow, inspect } from '../../disk/files.js';
import { readLink, walkFolder } from '../../disk/folder.js';
import { WorldlockError } from '../../model/errors.js';
import { entriesByPath, type Tree } from '../../model/files/tree.js';
import { baseName, parentsOf } from '../../model/names.js';
import type { Receipt } from '../state/receipts.js';
import { slotOf, type Wanted } from '../state/target.js';
import type { Folder } from './facts.js';
import type { Shipped, Survey } from './survey.js';

/** Where the files of some installed packages are. */
export function filesOfPackages(folders: Iterable<Folder>): Set<string> {
  return new Set(
    [...folders].flatMap((folder) =>
      'survey' in folder ? [...folder.survey.intact, ...folder.survey.changed].map(({ location }) => location) : [],
    ),
  );
}

/** The file lists in which to look for clashes, by digest. With nothing to change there are none. */
export function treesToCompare(
  receipts: readonly Receipt[],
  wanted: readonly Wanted[],
  treeOf: (digest: string) => Tree | undefined,
): Map<string, Tree> {
  const installed = new Map(receipts.map((one) => [slotOf(one), one.tree]));
  const isChanging = wanted.some((one) => installed.get(slotOf(one)) !== one.tree);
  return new Map(
    (isChanging ? [...receipts, ...wanted] : []).flatMap(({ shares, tree: digest }): [string, Tree][] => {
      const tree = shares && treeOf(digest);
      return tree ? [[digest, tree]] : [];
    }),
  );
}

/** A link of the user's that leads nowhere may be to a disk that is not mounted, for which this one is no substitute. */
export function assertLinksLead(root: string, folder: string, managed: () => ReadonlySet<string>): void {
  for (const location of [...parentsOf(folder), folder].map((path) => join(root, path))) {
    if (!inspect(location)?.isSymbolicLink() || follow(location) || managed().has(location)) continue;
    throw new WorldlockError('filesystem', `${location} is a link to ${readLink(location)}, which is not there`, {
      hint: 'mount that disk, or delete the link',
    });
  }
}

/** A path from the root, as seen from a package's folder. One above that folder keeps its name. */
export function pathFrom(folder: string, path: string): string {
  return posix.join(posix.relative(folder, posix.dirname(path)), baseName(path));
}

/** What stands where a package's missing files are to go: a file in place of a folder, or the files of a folder in place of a file. */
export function inTheWay(root: string, folder: string, { tree, drift }: Survey): Shipped[] {
  const [entries, found, isFolder] = [entriesByPath(tree), new Map<string, Shipped>(), new Map<string, boolean>()];
  for (const { path: inner } of drift.filter(({ kind }) => kind === 'missing')) {
    const [entry, path] = [entries.get(inner), posix.join(folder, inner)];
    const top = parentsOf(path).find(
      (parent) => !cached(isFolder, parent, () => follow(join(root, parent))?.isDirectory() === true),
    );
    const isOccupied = top === undefined && inspect(join(root, path))?.isDirectory();
    for (const other of isOccupied
      ? walkFolder(join(root, path)).map((one) => `${path}/${one.path}`)
      : top === undefined
        ? []
        : [top]) {
      const [location, stats] = [join(root, other), inspect(join(root, other))];
      if (stats && entry) found.set(other, { path: pathFrom(folder, other), location, stats, entry });
    }
  }
  return [...found.values()];
}
