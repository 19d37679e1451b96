/** The folders and files of the repository that a lock installs from, and how those of an earlier state are had again. */

import { join } from 'node:path';
import { mapLimited } from '../collections/tasks.js';
import { follow } from '../disk/files.js';
import { isWithin, realPath } from '../disk/places.js';
import type { Engine } from '../engines/engine.js';
import { hasCode, messageOf } from '../model/errors.js';
import { assertSafeShape, linkEntry, type TreeEntry, treeOf } from '../model/files/tree.js';
import type { Location } from '../model/location.js';
import { localOrigin } from '../origins/local.js';
import { storeOrigin } from '../origins/read.js';
import type { Target, Wanted } from '../reconcile/state/target.js';
import type { Session } from '../session/session.js';
import { isShallow, writeOut } from './commits.js';
import type { Past } from './find.js';
import { type HeldFile, heldBytes } from './record.js';
import { pathFromTop } from './snapshot.js';

/** A `path` package, a package of a folder source, or an overlay. */
export interface Input {
  readonly subject: string;
  readonly tree: string;
  readonly location: Location;
  /** Absent for an overlay. */
  readonly engine?: Engine;
  /** Set unless it is only found in a source. */
  readonly isNamed: boolean;
}

/** The inputs of some packages. */
export function inputsOfTarget({ fetchRequests }: Target, packages: readonly Wanted[]): Input[] {
  const inputs = packages.flatMap((wanted): Input[] => {
    const { origin, overlay, engine, name } = fetchRequests.get(wanted) ?? {};
    const isOnDisk = origin?.location.kind === 'path' && !origin.keepsOldBuilds;
    return [
      ...(isOnDisk
        ? [
            {
              subject: `${name}`,
              tree: wanted.shipped,
              location: origin.location,
              engine,
              isNamed: 'portable' in origin.location,
            },
          ]
        : []),
      ...(overlay && wanted.overlay
        ? [{ subject: `the overlay of ${name}`, tree: wanted.overlay, location: overlay, isNamed: true }]
        : []),
    ];
  });
  return [...new Map(inputs.map((input) => [input.tree, input])).values()];
}

/** What a commit has at an input's place, in the store. */
async function committedEntries(
  session: Session,
  top: string,
  commit: string,
  { location, engine, subject }: Input,
): Promise<readonly TreeEntry[]> {
  if (!isWithin(top, location.target)) return [];
  const [folder, path] = [await session.store.scratchPath(), pathFromTop(top, location.target)];
  await writeOut(session, top, commit, path, folder);
  if (!follow(join(folder, path)) || !isWithin(realPath(folder), realPath(join(folder, path)))) return [];
  return (
    await storeOrigin(session, localOrigin(session, { ...location, target: join(folder, path) }, engine), subject)
  ).tree.entries;
}

/** A held file, in the store. One that was too large to hold may be there already, or still lie at `location`. */
export async function storeHeld({ store }: Session, held: HeldFile, location?: string): Promise<TreeEntry | undefined> {
  if (held.link !== undefined) return linkEntry(held.path, held.link);
  const bytes = heldBytes(held);
  if (!bytes && location !== undefined && follow(location)?.size === held.size)
    await store.addInstalled(location, held, false);
  const content = bytes ? await store.add(async (write) => write(bytes)) : await store.content(held);
  return content && { ...content, path: held.path };
}

async function restore(session: Session, { top, commits, record }: Past, input: Input): Promise<void> {
  const changes = record?.uncommitted.find(({ tree }) => tree === input.tree);
  const held = await mapLimited(changes?.files ?? [], 1, (file) =>
    storeHeld(session, file, join(input.location.target, file.path)),
  );
  for (const commit of changes?.isWhole ? [undefined] : commits) {
    const base = commit === undefined ? [] : await committedEntries(session, top, commit, input);
    const entries = new Map(
      [...base, ...held.filter((entry) => entry !== undefined)].map((entry) => [entry.path, entry]),
    );
    for (const path of changes?.removed ?? []) entries.delete(path);
    const tree = treeOf(entries.values());
    if (tree.digest !== input.tree) continue;
    assertSafeShape(tree.entries, input.subject);
    return session.store.saveTree(tree);
  }
}

/** Brings into the store the inputs of an earlier state that it lacks. What cannot be had is left for mirrors and origins. */
export async function restoreInputs(session: Session, past: Past, target: Target): Promise<void> {
  for (const input of inputsOfTarget(target, target.packages)) {
    if (await session.store.wholeTree(input.tree)) continue;
    await session.store.enter();
    await restore(session, past, input).catch(async (error: unknown) => {
      if (!hasCode(error, 'git', 'not-found', 'archive-invalid')) throw error;
      const next = (await isShallow(session, past.top)) ? '`git fetch --unshallow`' : '`git fetch --all`';
      session.emit({
        type: 'warning',
        message: `${input.subject} cannot be read from the commit ${past.commits[0]?.slice(0, 8)}, which ${next} may bring: ${messageOf(error).split('\n')[0]}`,
      });
    });
  }
}
