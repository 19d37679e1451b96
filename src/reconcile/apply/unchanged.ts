/** Finds the folders of a large package that an upgrade leaves as they are. One rename takes each to the new package. */

import { groupBy } from '../../collections/order.js';
import { isMarkOld, isVerified, markVerified } from '../../disk/trust/verified.js';
import { entriesByPath, foldersOf, type Tree } from '../../model/files/tree.js';
import { folderOf, parentsOf } from '../../model/names.js';
import { isAsPlaced, type Placement } from '../../store/place.js';
import type { KnownFolder } from '../observe/facts.js';
import type { Shipped } from '../observe/survey.js';

/** Fewer files are linked one by one, which keeps the switch short. */
const LEAST = { inPackage: 256, inFolder: 8 };

/** The topmost such folders, and the new tree without their files, whose marks are renewed here. */
export function unchangedFolders(
  { survey }: KnownFolder,
  next: Tree,
  placement: Placement,
): { folders: string[]; rest: Tree } {
  const { intact, changed, added, drift } = survey;
  // A link may have to be made as a copy of any other file.
  if (intact.length < LEAST.inPackage || next.entries.some(({ link }) => link !== undefined))
    return { folders: [], rest: next };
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
  const folders = [...groups].flatMap(([folder, files]) =>
    folder !== undefined && files.length >= LEAST.inFolder ? folder : [],
  );
  for (const folder of folders)
    for (const { location, entry, stats } of groups.get(folder) ?? [])
      if (isMarkOld(stats)) markVerified(location, entry);
  const moving = new Set<string | undefined>(folders);
  return { folders, rest: { ...next, entries: next.entries.filter(({ path }) => !moving.has(topOf(path))) } };
}
