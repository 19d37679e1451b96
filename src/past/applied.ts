/** The locks that this machine has applied. They are kept beside its history, as they may never be committed. */

import * as z from 'zod/mini';
import { sortedBy } from '../collections/order.js';
import { readReplaceable, writeStored } from '../disk/files.js';
import type { EnvironmentReader } from '../environment/context.js';
import type { StoredFormat } from '../formats/stored.js';
import type { Lock, LockedPackage } from '../lock/lock.js';
import { formatLock } from '../lock/write.js';
import { hasCode, toWorldlockError } from '../model/errors.js';
import { ANY } from '../model/range.js';
import { allHistories, appliedLockPath, type HistoryEntry } from '../reconcile/state/history.js';
import type { State, Wanted } from '../reconcile/state/target.js';
import type { Session } from '../session/session.js';
import { type Snapshot, snapshotShape } from './record.js';
import { pathFromTop, snapshotOf, topOf } from './snapshot.js';

const SNAPSHOT: StoredFormat<Snapshot> = { format: 1, schema: z.object(snapshotShape), remedy: 'delete it' };

/** Keeps a lock that has been applied. Without that its state can still be had from the store, so a failure is none. */
export function keepApplied(session: Session & EnvironmentReader, file: string, lock: Lock, fingerprint: string): void {
  try {
    writeStored(SNAPSHOT, appliedLockPath(session, fingerprint), snapshotOf(session, file, lock), false);
  } catch (error) {
    if (hasCode(toWorldlockError(error), 'internal')) throw error;
  }
}

/** A lock of a state whose own was not kept. It names no origin, so its builds must be in the store or in a mirror. */
function lockOfState({ platform, engines, packages }: State): Lock {
  const locked = ({
    name,
    title,
    version,
    requires,
    overlay,
    shipped,
    tree,
    size,
    executables,
    provides,
  }: Wanted): LockedPackage => {
    const build = {
      path: '.',
      size,
      tree: shipped,
      installed: tree === shipped ? undefined : { size, tree, transform: 1 },
      assets: [],
      executables,
      provides,
    };
    const needs = Object.entries(requires).filter(([other]) => packages.some((one) => one.name === other));
    return { name, title, version, engineRange: ANY, requires: new Map(needs), overlay, builds: { [platform]: build } };
  };
  const none = { requested: ANY, sources: [], aliases: new Map(), provided: new Map() };
  return {
    platforms: [platform],
    engines: engines.map(({ label, engine, version }) => ({
      label,
      engine,
      version,
      ...none,
      packages: packages.filter((one) => one.label === label).map(locked),
    })),
  };
}

/** The states in this home whose fingerprints start so, newest first. */
export function appliedStates(session: Session, start: string): { entry: HistoryEntry; snapshot(): Snapshot }[] {
  const entries = allHistories(session).flatMap((history) =>
    history.entries.filter(({ fingerprint }) => fingerprint.startsWith(start)),
  );
  const made = (entry: HistoryEntry): Snapshot => {
    const file = pathFromTop(topOf(entry.owner.file), entry.owner.file);
    const engines = Object.fromEntries(entry.engines.map(({ label, engine }) => [label, { engine }]));
    return {
      environment: {
        file,
        texts: { [file]: JSON.stringify({ name: entry.owner.name, platforms: [entry.platform], engines }) },
      },
      lock: formatLock(lockOfState(entry)),
    };
  };
  return sortedBy(entries, ({ time }) => time)
    .reverse()
    .map((entry) => ({
      entry,
      snapshot: () => readReplaceable(SNAPSHOT, appliedLockPath(session, entry.fingerprint)) ?? made(entry),
    }));
}
