/** Finds the packages whose entries have traded places, as when two labels swap their engine versions. */

import { groupBy } from '../../collections/order.js';
import { identityKey } from '../../environment/identity.js';
import type { Folder, RootFacts } from '../observe/facts.js';
import type { Receipt } from '../state/receipts.js';
import type { Wanted } from '../state/target.js';

/** Whether a folder holds nothing of the user's. */
export function isUntouched(folder: Folder | undefined): boolean {
  return folder !== undefined && 'survey' in folder && folder.survey.changed.length + folder.survey.added.length === 0;
}

/**
 * For each wanted path, the installed package that its label had elsewhere, where some of those paths are in use by
 * other labels and the user has files there that must follow.
 */
export function tradedPlaces({ receipts, folders, ours }: RootFacts, wanted: readonly Wanted[]): Map<string, Receipt> {
  const byPath = new Map(receipts.map((receipt) => [receipt.path, receipt]));
  const wantedPaths = new Set(wanted.map(({ path }) => path));
  const isOurs = ({ owners }: Receipt): boolean => owners.every((owner) => ours.has(identityKey(owner)));
  const hasUserFiles = (path: string): boolean =>
    folders.get(path)?.kind === 'managed' && !isUntouched(folders.get(path));
  const namesakes = groupBy(receipts, ({ engine, name }) => `${engine} ${name}`);
  const traded = new Map<string, Receipt>();
  for (const [key, group] of groupBy(wanted, ({ engine, name }) => `${engine} ${name}`)) {
    const moves = new Map<string, Receipt>();
    for (const receipt of group.length > 1 || (namesakes.get(key)?.length ?? 0) > 1 ? (namesakes.get(key) ?? []) : []) {
      const homes = group
        .filter(({ label }) => receipt.owners.some((owner) => owner.label === label))
        .map(({ path }) => path);
      const [home] = homes;
      if (
        home &&
        !homes.includes(receipt.path) &&
        !moves.has(home) &&
        isOurs(receipt) &&
        folders.get(receipt.path)?.kind === 'managed'
      )
        moves.set(home, receipt);
    }
    // A place is free when what is there moves on too, or has nothing of the user's.
    const isFree = (path: string): boolean => {
      const there = byPath.get(path);
      if (!there) return folders.get(path)?.kind !== 'adoptable' || isUntouched(folders.get(path));
      return [...moves.values()].includes(there) || (isOurs(there) && !hasUserFiles(path));
    };
    for (let before = -1; before !== moves.size; ) {
      before = moves.size;
      for (const path of moves.keys()) if (!isFree(path)) moves.delete(path);
    }
    const meets = [...moves].some(([path, from]) => byPath.has(path) || wantedPaths.has(from.path));
    if (meets && [...moves.values()].some(({ path }) => hasUserFiles(path)))
      for (const [path, from] of moves) traded.set(path, from);
  }
  return traded;
}
