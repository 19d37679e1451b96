/** Gets as much of a build as locking needs: all of it, or where an index tells the rest, the files that are read. */

import { fetchShipped, peekAtShipped } from '../fetch/fetch.js';
import { fetchRequest } from '../fetch/request.js';
import type { LockedBuild, LockedPackage } from '../lock/lock.js';
import { hasCode } from '../model/errors.js';
import type { HashedFiles } from '../model/files/package-files.js';
import type { Tree } from '../model/files/tree.js';
import type { Platform } from '../model/platform.js';
import type { Fetched, Origin } from '../origins/origin.js';
import { hashOrigin, hintsFrom, recallOrigin, storeOrigin } from '../origins/read.js';
import type { Session } from '../session/session.js';
import type { PinContext } from './pin.js';

/** An archive below this size is fetched with fewer requests than its manifests are. */
const SMALL = 64 * 1024;

/** A build's files. */
export interface Taken extends HashedFiles, Fetched {
  /** Whether the store has them all. */
  readonly isStored: boolean;
}

function stored({ store }: Session, fetched: Fetched, origin: string, stem: string): Taken {
  return { ...fetched, ...store.files(fetched.tree, origin, stem), isStored: true };
}

async function leftInPlace(origin: Origin, fetched: Fetched): Promise<Taken> {
  // The start of a file costs a request, or all of the file.
  const files = { ...(await origin.files()), ...(origin.isRemote && { head: async () => undefined }) };
  return { ...files, tree: fetched.tree, archive: fetched.archive, isStored: false };
}

/** What an origin holds. In a draft, undefined where only a download would tell. */
export async function take(
  { session, draft }: PinContext,
  origin: Origin,
  subject: string,
  earlier?: string,
): Promise<Taken | undefined> {
  if (draft) {
    const fetched =
      origin.isRemote || origin.listing
        ? await recallOrigin(session, origin, await hintsFrom(session, origin, earlier))
        : await hashOrigin(session, origin, subject);
    return fetched && leftInPlace(origin, fetched);
  }
  const listed = await listedByIndex(origin);
  const tree = listed && (await session.store.wholeTree(listed.tree.digest));
  if (listed)
    return tree
      ? stored(session, { tree, archive: listed.archive }, origin.shown, origin.stem)
      : leftInPlace(origin, listed);
  return stored(session, await storeOrigin(session, origin, subject, earlier), origin.shown, origin.stem);
}

/** An index that is wrong is for the download to find out, which does without it. */
async function listedByIndex(origin: Origin): Promise<Fetched | undefined> {
  const listed = origin.hasIndex
    ? await origin
        .listing?.()
        .catch((error: unknown) => (hasCode(error, 'source-invalid') ? undefined : Promise.reject(error)))
    : undefined;
  return (listed?.archive?.size ?? 0) < SMALL ? undefined : listed;
}

/** The files of a build that is already locked. */
export async function reopen(
  { session, request, draft }: PinContext,
  pinned: LockedPackage,
  build: LockedBuild,
  platform: Platform,
): Promise<Taken | undefined> {
  const { name, title = name, version } = pinned;
  const inStore = (tree: Tree): Taken => stored(session, { tree }, `${title}@${version}`, name);
  const whole = await session.store.wholeTree(build.tree);
  if (whole || draft) return whole && inStore(whole);
  const wanted = fetchRequest(request.engine, request, pinned, platform, build);
  const indexed = await peekAtShipped(session, wanted, async (origin) => {
    const listed = await listedByIndex(origin);
    return listed && leftInPlace(origin, listed);
  });
  return indexed ?? inStore(await fetchShipped(session, wanted));
}
