/** The states that `history` shows and `rollback` counts: those of this install, numbered from what is on disk. */

import { join } from 'node:path';
import { realPath } from '../disk/files.js';
import { engineNamed } from '../engines/index.js';
import { type Identity, sameEnvironment } from '../environment/identity.js';
import { hasCode } from '../model/errors.js';
import type { Session } from '../session/session.js';
import { Control } from './control.js';
import { type HistoryEntry, historyOf, sameState } from './history.js';
import { readJournal } from './journal.js';
import { rootOf, type Site, type State } from './target.js';

/** Whether the variables that chose a root would choose it now. If not, it is another install. */
function isChosenNow({ host }: Session, { owner, prefix }: State, { engine, root, setting }: Site): boolean {
  const isFixed = setting !== undefined && !(setting.includes('${') && /^(?:[\\/~$]|[A-Za-z]:)/.test(setting));
  if (isFixed) return true;
  const typed = setting === undefined ? undefined : { text: setting, place: { file: owner.file } };
  try {
    return realPath(rootOf(host, engineNamed(engine), prefix, typed)) === realPath(root);
  } catch (error) {
    if (hasCode(error, 'environment-invalid', 'EACCES', 'EPERM')) return false;
    throw error;
  }
}

/** Whether the roots have been changed with no record here: by a run that was killed, or from another machine. */
function hasMovedOn({ host }: Session, { owner, engines, packages }: State): boolean {
  const recorded = new Set(packages.map(({ root, path, tree }) => `${join(root, path)} ${tree}`));
  const found = [...new Set(engines.map(({ root }) => root))].flatMap((root) => {
    const control = new Control(host, root);
    return (readJournal(control)?.receipts ?? control.receipts())
      .filter(({ owners }) => owners.some((one) => sameEnvironment(one, owner)))
      .map(({ path, tree }) => `${join(root, path)} ${tree}`);
  });
  return found.length > 0 && (found.length !== recorded.size || found.some((one) => !recorded.has(one)));
}

/** An environment's states, newest first, each with how many steps back it is. None has 0 when the disk has moved on. */
export function timelineOf(
  session: Session,
  owner: Identity,
  prefix: string | undefined,
): (HistoryEntry & { readonly steps: number })[] {
  const entries = [...historyOf(session, owner, prefix)]
    .filter((entry) => entry.engines.every((site) => isChosenNow(session, entry, site)))
    .filter((entry, index, all) => !sameState(entry, all[index - 1]));
  const first = entries[0] && hasMovedOn(session, entries[0]) ? 1 : 0;
  return entries.map((entry, index) => ({ ...entry, steps: first + index }));
}
