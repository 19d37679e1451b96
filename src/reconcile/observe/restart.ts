/** After a restart, what was found intact is trusted again, and what was not loses its mark, so that it stays noticed. */

import fs from 'node:fs';
import { join } from 'node:path';
import { isVerified } from '../../disk/trust/verified.js';
import { hasCode } from '../../model/errors.js';
import type { Session } from '../../session/session.js';
import { slotOf } from '../state/target.js';
import type { ObservedRoot } from './facts.js';
import { type Hasher, survey } from './survey.js';

async function settleRoot(
  session: Session,
  hasher: Hasher,
  { rootState, receipts, folders }: ObservedRoot,
): Promise<void> {
  const suspectFrom = rootState.unsynced.suspectFrom() ?? Infinity;
  // The note is for the whole root, so other environments' packages are looked at too.
  for (const receipt of receipts) {
    const { path, tree: digest, engine } = receipt;
    const [known, tree] = [folders.get(slotOf(receipt)), rootState.tree(digest) ?? session.store.tree(digest)];
    const found =
      known && 'survey' in known
        ? known.survey
        : tree &&
          (await survey(hasher, join(rootState.root, path), {
            tree,
            engine: session.engines.named(engine),
            executables: [],
            suspectFrom,
          }));
    for (const { location, stats, entry } of found?.changed ?? [])
      if (isVerified(stats, entry, rootState.listedAt(digest))) fs.utimesSync(location, new Date(), new Date());
  }
  rootState.unsynced.clear();
}

/** Ends the suspicion on roots that were just observed, as far as this user may. */
export async function settleRestart(session: Session, hasher: Hasher, states: readonly ObservedRoot[]): Promise<void> {
  for (const state of states.filter(({ isSuspect, interrupted }) => isSuspect && !interrupted)) {
    await settleRoot(session, hasher, state).catch((error: unknown) =>
      hasCode(error, 'EACCES', 'EPERM', 'EROFS', 'ENOENT') ? undefined : Promise.reject(error),
    );
  }
}
