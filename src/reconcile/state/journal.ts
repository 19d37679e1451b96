/**
 * The switch: a list of renames that is written down before the first is made. A rename is due when its source exists
 * and its target does not, so the list can be run again from the top after a kill at any point.
 */
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import * as z from 'zod/mini';
import { inspect, readStored, syncFolder, uniqueName, writeStored } from '../../disk/files.js';
import { digestText, nameText, pathText } from '../../formats/schema.js';
import type { StoredFormat } from '../../formats/stored.js';
import { hasCode } from '../../model/errors.js';
import { parentsOf } from '../../model/names.js';
import { type RootState, receiptSchema } from './root-state.js';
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
      path: pathText,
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
  fs.mkdirSync(join(rootState.staging, journal.id), { recursive: true });
  writeStored(JOURNAL, rootState.journal, journal);
}

function rename(from: string, to: string): void {
  fs.mkdirSync(dirname(to), { recursive: true });
  fs.renameSync(from, to);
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
  for (const move of moves) {
    const [from, to] = [locate(rootState, id, move.from), locate(rootState, id, move.to)];
    if (!inspect(from)) continue;
    // Only the last rename of a package goes into the root. If something has appeared there since, it is kept.
    if (inspect(to) && move.to.area === 'root') rename(to, join(rootState.kept, id, `${move.to.path}.${uniqueName()}`));
    if (!inspect(to)) rename(from, to);
  }
  const inRoot = moves.flatMap(({ from, to }) => [from, to]).filter(({ area }) => area === 'root');
  for (const folder of new Set(inRoot.map((spot) => dirname(locate(rootState, id, spot)))))
    if (inspect(folder)) syncFolder(folder);
  rootState.writeReceipts(journal.receipts);
}

/** Undoes the renames that were made, last first, and drops the journal. */
export function rollBack(rootState: RootState, journal: Journal, receipts: Journal['receipts']): void {
  for (const move of journal.moves.toReversed()) {
    const [from, to] = [locate(rootState, journal.id, move.from), locate(rootState, journal.id, move.to)];
    if (inspect(to) && !inspect(from)) rename(to, from);
    if (move.to.area === 'root') removeEmptyParents(rootState, move.to.path);
  }
  if (JSON.stringify(rootState.receipts()) !== JSON.stringify(receipts)) rootState.writeReceipts(receipts);
  fs.rmSync(rootState.journal, { force: true });
}

/** Ends a switch: the journal moves to the staging folder, where it says what may be cleared. */
export function finish(rootState: RootState, journal: Journal): void {
  for (const { from } of journal.moves) if (from.area === 'root') removeEmptyParents(rootState, from.path);
  rename(rootState.journal, join(rootState.staging, journal.id, 'finished.json'));
  syncFolder(rootState.folder);
}
