/** What has to be looked at for packages that share their folders with others, and with the user. */

import { join, posix } from 'node:path';
import { groupBy } from '../../collections/order.js';
import { once } from '../../collections/tasks.js';
import { follow, inspect } from '../../disk/files.js';
import { readLink, walkFolder } from '../../disk/folder.js';
import { folderTest } from '../../disk/stats.js';
import { WorldlockError } from '../../model/errors.js';
import { entriesByPath, type Tree } from '../../model/files/tree.js';
import { baseName, folderOf, parentsOf } from '../../model/names.js';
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
  const [found, isFolder] = [new Map<string, Shipped>(), folderTest(root)];
  const entries = once(() => entriesByPath(tree));
  const note = (path: string, inner: string): void => {
    const [location, stats] = [join(root, path), inspect(join(root, path))];
    const entry = stats && entries().get(inner);
    if (stats && entry) found.set(path, { path: pathFrom(folder, path), location, stats, entry });
  };
  const missing = drift.filter(({ kind }) => kind === 'missing').map(({ path }) => path);
  for (const inners of groupBy(missing, folderOf).values()) {
    const last = inners.at(-1) as string;
    const top = parentsOf(posix.join(folder, last)).find((parent) => !isFolder(parent));
    if (top !== undefined) note(top, last);
    for (const inner of top === undefined ? inners : []) {
      const path = posix.join(folder, inner);
      if (inspect(join(root, path))?.isDirectory())
        for (const one of walkFolder(join(root, path))) note(`${path}/${one.path}`, inner);
    }
  }
  return [...found.values()];
}
