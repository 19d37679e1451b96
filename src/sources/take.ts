/** Reads origins whole, unless the store remembers what they hold. */
import { HASH_ONLY } from '../disk/sink.js';
import { assertSpace } from '../disk/space.js';
import { sumOf } from '../model/order.js';
import { LARGE_FILE } from '../store/store.js';
import type { Origin, Taken } from './origin.js';
import type { Session } from './session.js';

/** What the store remembers of an origin that has not changed since. */
export async function recallOrigin({ store }: Session, origin: Origin): Promise<Taken | undefined> {
  const stamp = await origin.stamp();
  const seen = stamp === undefined ? undefined : store.recall(stamp);
  const tree = seen && store.tree(seen.tree);
  return tree && { tree, archive: seen?.archive };
}

/** What an origin holds, found without writing anything. */
export async function hashOrigin(session: Session, origin: Origin, subject: string): Promise<Taken> {
  return (await recallOrigin(session, origin)) ?? origin.take({ sink: HASH_ONLY, subject, admit: () => {} });
}

/** Brings whatever an origin now holds into the store. */
export async function storeOrigin(session: Session, origin: Origin, subject: string): Promise<Taken> {
  const { store } = session;
  await store.enter();
  const known = await recallOrigin(session, origin);
  if (known && (await store.lacking(known.tree.entries)).length === 0) return known;
  const stamp = await origin.stamp();
  const need = (bytes: number): void => assertSpace([{ path: store.folder, bytes: bytes < LARGE_FILE ? 0 : bytes }]);
  if (origin.isRemote) {
    const unpacked = sumOf((await origin.files()).sizes.values(), (size) => size);
    need(unpacked + ((await origin.archiveSize()) ?? 0));
  }
  const taken = await origin.take({ sink: store, subject, admit: need });
  store.saveTree(taken.tree);
  if (stamp !== undefined) store.remember(stamp, { tree: taken.tree.digest, archive: taken.archive });
  return taken;
}
