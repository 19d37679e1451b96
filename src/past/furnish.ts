/** Makes the place of a `run --at` hold an earlier state, with the edits of its record. */

import fs from 'node:fs';
import { basename, join, posix } from 'node:path';
import { mapLimited } from '../collections/tasks.js';
import { withClaims } from '../disk/claims/claims.js';
import { inspect } from '../disk/files.js';
import { hashFile } from '../disk/hash.js';
import { move } from '../disk/move.js';
import { hasCode, WorldlockError } from '../model/errors.js';
import { sha256 } from '../model/files/tree.js';
import { parentsOf, STATE_FOLDER } from '../model/names.js';
import { quote } from '../model/words.js';
import { converge } from '../reconcile/apply/converge.js';
import { notePlace, placesFolder } from '../reconcile/apply/places.js';
import { installedEdits } from '../reconcile/observe/edits.js';
import { policyOf } from '../reconcile/plan/plan.js';
import type { Target } from '../reconcile/state/target.js';
import type { Session } from '../session/session.js';
import type { Past } from './find.js';
import { restoreInputs, storeHeld } from './inputs.js';
import type { RunRecord } from './record.js';
import { pathFromTop } from './snapshot.js';

type Customised = RunRecord['customised'][number];

/** The place for an earlier state. Runs of one state with the same edits share it. */
export function placeOf({ home }: Session, { shown, lock, record }: Past): string {
  const edits = record?.customised.map(({ label, folder, path, file }) => [label, folder, path, file?.sha256]) ?? [];
  const key = sha256(JSON.stringify([lock.engines.map(({ label }) => label), edits]));
  return join(placesFolder(home), `${shown.fingerprint.slice(0, 12)}-${key.slice(0, 8)}`);
}

/** Whether the place has the target's builds, and of edits that count just those of the record. `mayAdd` allows further files. */
async function isFurnished(
  session: Session,
  target: Target,
  customised: readonly Customised[],
  mayAdd: boolean = false,
): Promise<boolean> {
  const installed = await installedEdits(session, target);
  if (
    installed.some(
      ({ wanted, receipt, observer }) => receipt?.tree !== wanted.tree || observer.rootState(wanted.root).isSwitching(),
    )
  )
    return false;
  const key = (label: string, folder: string, path: string, content: string | undefined): string =>
    JSON.stringify([label, folder, path, content]);
  const found = await mapLimited(
    installed.flatMap(({ edits }) =>
      edits.filter(
        ({ kind, change, path }) =>
          kind !== 'other' && !(mayAdd && change === 'added' && !customised.some((one) => one.path === path)),
      ),
    ),
    1,
    async ({ label, wanted, path, effect, change, location }) =>
      key(
        label,
        wanted.path,
        path,
        effect ?? (change === 'missing' ? undefined : (await hashFile(location, session.signal)).sha256),
      ),
  );
  const expected = customised.flatMap(({ label, folder, path, kind, effect, file }) =>
    kind === 'other' ? [] : key(label, folder, path, effect ?? file?.sha256),
  );
  return found.sort().join() === expected.sort().join();
}

/** Where a record's edit goes. It stays inside a package of the lock, and passes through no link. */
function locationOf(target: Target, { label, folder, package: name, path }: Customised, shown: string): string {
  const wanted = target.packages.find((one) => one.label === label && one.path === folder && one.name === name);
  const inRoot = posix.join(folder, path);
  if (
    wanted &&
    !inRoot.toLowerCase().startsWith(STATE_FOLDER) &&
    !parentsOf(inRoot).some((parent) => inspect(join(wanted.root, parent))?.isSymbolicLink())
  )
    return join(wanted.root, inRoot);
  throw new WorldlockError('state-invalid', `${shown} is damaged: ${quote(inRoot)} is in no package of its lock`, {
    hint: 'get that record again, whole',
  });
}

async function layEdits(
  session: Session,
  target: Target,
  { record, shown }: Past,
  place: string,
  mayLack: boolean,
): Promise<void> {
  const edits = (record?.customised ?? []).map((edit) => ({
    edit,
    location: locationOf(target, edit, shown.file ?? ''),
  }));
  notePlace(
    place,
    edits.flatMap(({ edit: { file }, location }) =>
      file ? { path: pathFromTop(place, location), sha256: file.sha256 } : [],
    ),
  );
  for (const { edit, location } of edits) {
    const entry = edit.file && (await storeHeld(session, { ...edit.file, link: undefined }));
    const bytes = entry && session.store.read(entry);
    if (bytes) {
      // A kill must leave nothing half written where a job would see it.
      const scratch = await session.store.scratchPath();
      fs.writeFileSync(scratch, bytes);
      move(scratch, location);
    } else if (!edit.file) fs.rmSync(location, { force: true });
    else if (!mayLack)
      throw new WorldlockError(
        'no-history',
        `${shown.file} does not hold ${quote(edit.path)} of ${edit.package}, and the store does not have it`,
        {
          hint: 'it was too large to hold: run on the machine that made the record, or without that file by --allow-drift',
        },
      );
  }
}

/** Installs an earlier state in its place, unless it is there. Runs that start together take turns. */
export async function furnish(session: Session, past: Past, target: Target, mayLack: boolean): Promise<void> {
  const [place, customised] = [target.prefix as string, past.record?.customised ?? []];
  // This keeps `gc` away, until the job's lease does.
  await session.store.enter();
  await withClaims(session, [session.store.downloadClaim(`at-${basename(place)}`, 'that earlier state')], async () => {
    if (await isFurnished(session, target, customised)) return;
    await restoreInputs(session, past, target);
    try {
      const kept = await converge(
        session,
        target,
        { command: 'run', policy: policyOf({ strict: true }) },
        ({ plans, outcomes, keptFolder }) =>
          plans.flatMap(({ steps, state }) =>
            steps.some((step) => outcomes.get(step)?.kept.length) ? keptFolder(state.rootState) : [],
          ),
      );
      for (const folder of kept)
        session.emit({
          type: 'note',
          message: `what an earlier job wrote in this state's packages has moved to ${folder}`,
        });
    } catch (error) {
      if (!hasCode(error, 'busy') || !(await isFurnished(session, target, customised, true))) throw error;
      return session.emit({
        type: 'warning',
        message: `a running job has added files to the packages in ${place}, and this one sees them too`,
      });
    }
    await layEdits(session, target, past, place, mayLack);
  });
}
