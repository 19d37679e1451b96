/**
 * Clears the staging folder. A folder that was once installed is never deleted whole: its shipped files are removed
 * one by one, and whatever remains, even a file that appeared after the plan was made, goes to the kept folder.
 */

import fs from 'node:fs';
import { join } from 'node:path';
import { inspect, isUnwritable, listFolder, outlastingHolds, remove, uniqueName } from '../../disk/files.js';
import { dropHalfCopy, move } from '../../disk/move.js';
import { hasCode, WorldlockError } from '../../model/errors.js';
import { isIgnored } from '../../model/names.js';
import type { Session } from '../../session/session.js';
import { protectLinked } from '../../store/place.js';
import { Hasher, survey } from '../observe/survey.js';
import { finish, type Journal, readFinishedJournal, readJournal, rollForward } from '../state/journal.js';
import type { RootState } from '../state/root-state.js';

/** Removes the empty folders at and below a path. */
export function removeEmptyFolders(folder: string): void {
  for (const entry of listFolder(folder)) if (entry.isDirectory()) removeEmptyFolders(join(folder, entry.name));
  try {
    fs.rmdirSync(folder);
  } catch (error) {
    if (!hasCode(error, 'ENOTEMPTY', 'EEXIST', 'ENOENT', 'EACCES', 'EPERM', 'EROFS')) throw error;
  }
}

/** Whether a kept folder holds anything that its owner would miss. */
export function hasUserFiles(folder: string): boolean {
  return listFolder(folder).some(
    (entry) =>
      !isIgnored(entry.name) &&
      (!inspect(join(folder, entry.name))?.isDirectory() || hasUserFiles(join(folder, entry.name))),
  );
}

function keep(folder: string, to: string): void {
  removeEmptyFolders(folder);
  if (!inspect(folder)) return;
  dropHalfCopy(to);
  move(folder, inspect(to) ? `${to}.${uniqueName()}` : to);
}

async function removeShipped(
  { store, engines }: Session,
  hasher: Hasher,
  rootState: RootState,
  folder: string,
  outgoing: Journal['outgoing'][number],
): Promise<void> {
  const tree = rootState.tree(outgoing.tree);
  if (!tree) return;
  const { intact, changed, added } = await survey(hasher, folder, {
    tree,
    engine: engines.named(outgoing.engine),
    executables: [],
    suspectFrom: Infinity,
  });
  const disposable = intact.filter(({ path }) => !outgoing.changed.includes(path)).map(({ location }) => location);
  for (const { path, sha256 } of outgoing.superseded) {
    const found = [...changed, ...added].find((one) => one.path === path);
    if (found?.stats.isFile() && (await hasher.hash(found)).sha256 === sha256) disposable.push(found.location);
  }
  for (const location of disposable) {
    try {
      outlastingHolds(() => fs.unlinkSync(location));
    } catch (error) {
      // A file in a folder that the user made read-only is kept, rather than block every later run.
      if (!hasCode(error, 'EACCES', 'EPERM', 'ENOENT', 'EBUSY')) throw error;
    }
  }
  protectLinked(store, tree);
}

/** A container has to work inside a root from which the engine deletes folders. The host moves out what it leaves there. */
function clearInside({ emit }: Session, rootState: RootState): void {
  const { inside, beside, isLoose } = rootState.layout;
  if (!isLoose || !inspect(inside)) return;
  const isOut = rootState.folder === beside && !rootState.hasMisplacedRecords();
  try {
    for (const { name } of isOut ? listFolder(join(inside, 'kept')) : []) {
      keep(join(inside, 'kept', name), join(rootState.kept, name));
      emit({ type: 'note', message: `the kept files of ${name} have moved to ${rootState.kept}` });
    }
    for (const part of isOut ? ['trees', 'originals', 'history', 'unsynced'] : []) remove(join(inside, part));
  } catch (error) {
    if (!isUnwritable(error)) throw error;
    emit({
      type: 'warning',
      message: `${inside} has another user's files, and the engine's prune() would delete them`,
    });
  }
}

/** Clears what finished and abandoned runs have staged in a root, which must be claimed and have no open journal. */
export async function sweep(session: Session, rootState: RootState): Promise<void> {
  // Once the switch is over, an interrupt would only leave this work for the next run.
  const hasher = new Hasher({ ...session, signal: new AbortController().signal });
  for (const { name: id } of listFolder(rootState.staging)) {
    const staging = join(rootState.staging, id);
    for (const outgoing of readFinishedJournal(rootState, id)?.outgoing ?? []) {
      await removeShipped(session, hasher, rootState, join(staging, outgoing.staged), outgoing);
      keep(join(staging, outgoing.staged), join(rootState.kept, id, outgoing.path));
    }
    // Anything still in `old` belongs to a run whose journal was lost, and so may the user's files in `new`.
    removeEmptyFolders(join(staging, 'old'));
    if (inspect(join(staging, 'old'))) keep(staging, join(rootState.kept, id, 'unfinished'));
    remove(staging);
  }
  rootState.prune();
  clearInside(session, rootState);
  for (const { path, tree: digest } of process.platform === 'win32' ? rootState.receipts() : []) {
    const tree = rootState.tree(digest);
    if (tree) protectLinked(session.store, tree, join(rootState.root, path));
  }
}

/** Finishes whatever an earlier run left undone in a claimed root. */
export async function recover(session: Session, rootState: RootState): Promise<void> {
  await rootState.refresh([], session.signal);
  const journal = readJournal(rootState);
  if (!journal && rootState.folder !== rootState.layout.beside && rootState.isSwitching())
    throw new WorldlockError(
      'busy',
      `a change of ${rootState.root} was interrupted on a host that sees the folder above it`,
      {
        hint: `run \`worldlock apply\` there; if that host is gone, delete ${rootState.layout.record(undefined, 'switching.json')}`,
      },
    );
  if (!journal) rootState.set('switching', false);
  else {
    rollForward(rootState, journal);
    finish(rootState, journal);
    session.emit({ type: 'note', message: `finished an interrupted change in ${rootState.root}` });
  }
  const ids = listFolder(rootState.staging).map((entry) => entry.name);
  if (rootState.isUntidy()) await sweep(session, rootState);
  for (const kept of ids.map((id) => join(rootState.kept, id)).filter((folder) => inspect(folder))) {
    session.emit({ type: 'note', message: `an interrupted run kept some of your files in ${kept}` });
  }
}
