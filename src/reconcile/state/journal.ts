/**
 * The switch: a list of renames that is written down before the first is made. A rename is due when its source exists
 * and its target does not, so the list can be run again from the top after a kill at any point.
 */

import fs from 'node:fs';
import { dirname, join } from 'node:path';
import * as z from 'zod/mini';
import { groupBy } from '../../collections/order.js';
import {
  inspect,
  isHeld,
  makeFolder,
  readStored,
  remove,
  syncPath,
  uniqueName,
  writeAtomically,
  writeStored,
} from '../../disk/files.js';
import { move, moveByParts, tryRename } from '../../disk/move.js';
import { digestText, folderText, nameText, pathText } from '../../formats/schema.js';
import type { StoredFormat } from '../../formats/stored.js';
import { hasCode, WorldlockError } from '../../model/errors.js';
import { baseName, folderOf, parentsOf } from '../../model/names.js';
import { receiptSchema } from './receipts.js';
import type { RootState } from './root-state.js';
import { installedShape } from './target.js';

/** A path below the root, this run's staging folder or its kept folder. Users' files can have any name. */
const spotSchema = z.object({
  area: z.enum(['root', 'staging', 'kept']),
  path: z.string().check(z.refine((path) => !path.split(process.platform === 'win32' ? /[\\/]/ : '/').includes('..'))),
});

const journalSchema = z.object({
  /** Names this run's folders in `staging` and `kept`. */
  id: nameText,
  moves: z.array(z.object({ from: spotSchema, to: spotSchema })),
  receipts: z.readonly(z.array(receiptSchema)),
  /** The folders that have been moved out of the way, whose shipped files can go once the switch is over. */
  outgoing: z.array(
    z.object({
      staged: pathText,
      path: folderText,
      engine: installedShape.engine,
      tree: digestText,
      /** Files that were found to be changed, whatever their marks say. */
      changed: z.array(z.string()),
      /** Files of the user's that live on in the new folder, as long as they still have this content. */
      superseded: z.array(z.object({ path: z.string(), sha256: digestText })),
    }),
  ),
});

/** All that is needed to finish one root's switch. */
export type Journal = z.infer<typeof journalSchema>;

/** One end of a rename. */
export type Spot = z.infer<typeof spotSchema>;

const JOURNAL: StoredFormat<Journal> = {
  format: 1,
  schema: journalSchema,
  remedy: 'delete it and run `worldlock apply`; what the interrupted run had moved goes to the kept folder',
};

/** A name for a run, which sorts by time. */
export function newRunId(): string {
  return `${new Date().toISOString().slice(0, 19).replaceAll(':', '-')}Z-${uniqueName().slice(0, 6)}`;
}

/** Where a spot is. */
export function locate(rootState: RootState, id: string, { area, path }: Spot): string {
  return area === 'root' ? join(rootState.root, path) : join(rootState[area], id, path);
}

/** The journal of a switch that has not ended, if there is one. */
export function readJournal(rootState: RootState): Journal | undefined {
  return readStored(JOURNAL, rootState.journal);
}

/** The journal of a switch that has ended, while its staging folder is not yet cleared. */
export function readFinishedJournal(rootState: RootState, id: string): Journal | undefined {
  return readStored(JOURNAL, join(rootState.staging, id, 'finished.json'));
}

/** Makes a journal durable. From here on, the next run will finish what this one does not. */
export function writeJournal(rootState: RootState, journal: Journal): void {
  makeFolder(join(rootState.staging, journal.id));
  rootState.set('switching', rootState.folder === rootState.layout.beside);
  writeStored(JOURNAL, rootState.journal, journal);
}

/**
 * Makes one move of a journal, or undoes it. Where it cannot be a rename it goes file by file, and both ends exist for a
 * while. A note says so, and makes the move due in either direction.
 */
function shift(rootState: RootState, id: string, index: number, ends: { from: Spot; to: Spot }): void {
  const [from, to] = [locate(rootState, id, ends.from), locate(rootState, id, ends.to)];
  const note = partwayNote(rootState, id, index);
  if (!inspect(note)) {
    if (!inspect(from) || inspect(to) || tryRename(from, to)) return;
    writeAtomically(note, '');
  }
  // An engine knows a package by its manifest, so that leaves first and arrives last.
  moveByParts(from, to, (name) => (rootState.isManifest(name) ? (ends.to.area === 'root' ? 1 : -1) : 0));
  remove(note);
}

function partwayNote(rootState: RootState, id: string, index: number): string {
  return join(rootState.staging, id, `moving-${index}`);
}

/** The error for a move that another program stands in the way of. */
function inUse(rootState: RootState, { moves, receipts }: Journal, index: number, cause: unknown): WorldlockError {
  const inRoot = ({ from, to }: Journal['moves'][number]): Spot[] => [from, to].filter(({ area }) => area === 'root');
  const path =
    moves
      .slice(0, index + 1)
      .flatMap(inRoot)
      .at(-1)?.path ?? '';
  const { title, name = baseName(path) } =
    [...rootState.receipts(), ...receipts].find((one) => one.path === path) ?? {};
  return new WorldlockError(
    'busy',
    `${title ?? name} is in use: a program has ${join(rootState.root, path)} or a file in it open, or something is mounted there`,
    {
      hint: 'close the simulator and any terminal or window in that folder, then run the command again',
      cause,
    },
  );
}

/** Removes the folders above a path that it has left empty, since the engines take those for installed versions. */
function removeEmptyParents(rootState: RootState, path: string): void {
  for (const parent of parentsOf(path).reverse()) {
    try {
      fs.rmdirSync(join(rootState.root, parent));
    } catch (error) {
      if (!hasCode(error, 'ENOENT')) return;
    }
  }
}

/** Makes every rename that is still due, then writes the receipts. */
export function rollForward(rootState: RootState, journal: Journal): void {
  const { id, moves } = journal;
  for (const [index, ends] of moves.entries()) {
    const [from, to] = [locate(rootState, id, ends.from), locate(rootState, id, ends.to)];
    try {
      // Only the last rename of a package goes into the root. If something has appeared there since, it is kept.
      if (ends.to.area === 'root' && inspect(from) && inspect(to) && !inspect(partwayNote(rootState, id, index)))
        move(to, join(rootState.kept, id, `${ends.to.path}.${uniqueName()}`));
      shift(rootState, id, index, ends);
    } catch (error) {
      throw isHeld(error) ? inUse(rootState, journal, index, error) : error;
    }
  }
  const inRoot = moves.flatMap(({ from, to }) => [from, to]).filter(({ area }) => area === 'root');
  for (const folder of new Set(inRoot.map((spot) => dirname(locate(rootState, id, spot)))))
    if (inspect(folder)) syncPath(folder);
  rootState.writeReceipts(journal.receipts);
}

/** Undoes the renames that were made, last first, and drops the journal. */
export function rollBack(rootState: RootState, journal: Journal, receipts: Journal['receipts']): void {
  for (const [index, { from, to }] of [...journal.moves.entries()].reverse()) {
    shift(rootState, journal.id, index, { from: to, to: from });
    if (to.area === 'root') removeEmptyParents(rootState, to.path);
  }
  if (JSON.stringify(rootState.receipts()) !== JSON.stringify(receipts)) rootState.writeReceipts(receipts);
  fs.rmSync(rootState.journal, { force: true });
  rootState.set('switching', false);
}

/** Ends a switch: the journal moves to the staging folder, where it says what may be cleared. */
export function finish(rootState: RootState, journal: Journal): void {
  const left = journal.moves.flatMap(({ from }) => (from.area === 'root' ? from.path : []));
  for (const [path] of groupBy(left, folderOf).values()) removeEmptyParents(rootState, path);
  move(rootState.journal, join(rootState.staging, journal.id, 'finished.json'));
  syncPath(rootState.folder);
  rootState.set('switching', false);
}
