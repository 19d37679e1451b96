/** Finds the folders of a large package that an upgrade leaves as they are. One rename takes each to the new package. */

import { join } from 'node:path';
import { groupBy } from '../../collections/order.js';
import { inspect } from '../../disk/files.js';
import { isMarkOld, isVerified, markVerified } from '../../disk/trust/verified.js';
import { entriesByPath, foldersOf, type Tree } from '../../model/files/tree.js';
import { folderOf, parentsOf } from '../../model/names.js';
import { isAsPlaced, type Placement } from '../../store/place.js';
import type { Shipped, Survey } from '../observe/survey.js';

/** Fewer files are linked one by one, which keeps the switch short. */
const LEAST = { inPackage: 256, inFolder: 8 };

/** The topmost such folders, and the new tree without their files, whose marks are renewed here. */
export function unchangedFolders(
  folder: string,
  survey: Survey,
  next: Tree,
  placement: Placement,
): { folders: string[]; rest: Tree } {
  const { intact, changed, added, drift } = survey;
  // A link may have to be made as a copy of any other file.
  if (intact.length < LEAST.inPackage || next.entries.some(({ link }) => link !== undefined))
    return { folders: [], rest: next };
  const { mode, uid, gid } = placement.newFile;
  const isAsMade = (path: string): boolean => {
    const stats = inspect(join(folder, path));
    return stats !== undefined && (stats.mode & 0o777) === mode && stats.uid === uid && stats.gid === gid;
  };
  // A folder keeps its mode and group, and cannot be moved unless it and its parent may be written.
  if (!['.', ...foldersOf(intact)].every(isAsMade)) return { folders: [], rest: next };
  const arriving = entriesByPath(next);
  const stays = ({ path, location, entry, stats, role }: Shipped): boolean =>
    arriving.get(path)?.sha256 === entry.sha256 &&
    role === undefined &&
    location.endsWith(path) &&
    isVerified(stats, entry) &&
    isAsPlaced(stats, entry, placement) &&
    arriving.delete(path);
  const touched = foldersOf([
    ...intact.filter((file) => !stays(file)),
    ...changed,
    ...added,
    ...drift,
    ...arriving.values(),
  ]);
  const topOf = (path: string): string | undefined =>
    touched.has(folderOf(path)) ? undefined : parentsOf(path).find((parent) => !touched.has(parent));
  const groups = groupBy(intact, ({ path }) => topOf(path));
  const folders = [...groups].flatMap(([top, files]) =>
    top !== undefined && files.length >= LEAST.inFolder ? top : [],
  );
  for (const top of folders)
    for (const { location, entry, stats } of groups.get(top) ?? []) if (isMarkOld(stats)) markVerified(location, entry);
  const moving = new Set<string | undefined>(folders);
  return { folders, rest: { ...next, entries: next.entries.filter(({ path }) => !moving.has(topOf(path))) } };
}
