/** Reads origins whole, unless the store remembers what they hold. */

import { HASH_ONLY } from '../disk/sink.js';
import { assertSpace } from '../disk/space.js';
import { pointersAsCause } from '../model/files/lfs.js';
import type { Session } from '../session/session.js';
import { reusableFilesOf } from '../store/reusable.js';
import { LARGE_FILE } from '../store/store.js';
import type { Fetched, FetchHints, Origin } from './origin.js';

/** What an index says of an origin, or what the store remembers of one that has not changed since. */
export async function recallOrigin(
  { store }: Session,
  origin: Origin,
  hints?: FetchHints,
): Promise<Fetched | undefined> {
  if (origin.listing) return origin.listing(hints);
  const stamp = await origin.stamp();
  const seen = stamp === undefined ? undefined : store.recall(stamp);
  const tree = seen && store.tree(seen.tree);
  return tree && { tree, archive: seen?.archive };
}

/** What an origin holds, found without writing anything. */
export async function hashOrigin(session: Session, origin: Origin, subject: string): Promise<Fetched> {
  return (await recallOrigin(session, origin)) ?? origin.fetch({ sink: HASH_ONLY, subject, admit: () => {} });
}

/** What an origin that lists its files can borrow from the tree of another version. */
export async function hintsFrom({ store }: Session, origin: Origin, earlier: string | undefined): Promise<FetchHints> {
  const base = (origin.listing || origin.borrows) && earlier !== undefined ? store.tree(earlier) : undefined;
  return { reusableFiles: base && (await reusableFilesOf(store, [base])) };
}

/** Brings whatever an origin now holds into the store. `earlier` is the tree digest of another version of it. */
export async function storeOrigin(
  session: Session,
  origin: Origin,
  subject: string,
  earlier?: string,
): Promise<Fetched> {
  const { store } = session;
  await store.enter();
  const known = origin.listing ? undefined : await recallOrigin(session, origin);
  if (known && (await store.lacking(known.tree.entries)).length === 0) return known;
  const stamp = await origin.stamp();
  const admit = (bytes: number): void => assertSpace([{ path: store.folder, bytes: bytes < LARGE_FILE ? 0 : bytes }]);
  const fetched = await origin.fetch({
    sink: store,
    subject,
    admit,
    ...(await hintsFrom(session, origin, earlier)),
  });
  store.saveTree(fetched.tree);
  session.downloaded.set(fetched.tree.digest, fetched.downloaded ?? 0);
  if (stamp !== undefined && stamp === (await origin.stamp()))
    store.remember(stamp, { tree: fetched.tree.digest, archive: fetched.archive });
  return fetched;
}

/** A clause to follow the news that a folder has other files than were locked, where a cause can be seen in it. */
export async function causeOfChange(origin: Origin | undefined): Promise<string> {
  return origin && (await origin.onDisk?.())?.files ? pointersAsCause(await origin.files()) : '';
}

/** The store remembers what it has made of an origin with this stamp, as long as it has all those files. */
export async function remembered({ store }: Session, stamp: string): Promise<Fetched | undefined> {
  const seen = store.recall(stamp);
  const tree = seen && (await store.wholeTree(seen.tree));
  return tree && { tree, archive: seen?.archive };
}
