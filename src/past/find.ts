/** Finds the earlier state that `--at` names: by a record's file, a git revision or a fingerprint. */

import { join } from 'node:path';
import { follow } from '../disk/files.js';
import { commitOf } from '../disk/git/run.js';
import type { EnvironmentReader } from '../environment/context.js';
import type { Environment } from '../environment/environment.js';
import { findEnvironmentFile, listEnvironmentFiles } from '../environment/find.js';
import { readEnvironmentText } from '../environment/inherit.js';
import { fingerprintOf, type Lock } from '../lock/lock.js';
import { parseLock, readLockText } from '../lock/read.js';
import { hasCode, WorldlockError } from '../model/errors.js';
import { shownPath, userPath } from '../model/location.js';
import type { Platform } from '../model/platform.js';
import type { EarlierState } from '../model/results.js';
import { quote } from '../model/words.js';
import type { Session } from '../session/session.js';
import { appliedStates } from './applied.js';
import { describeCommit, isShallow, locksInHistory, textInCommit } from './commits.js';
import { type RunRecord, readRecord, type Snapshot } from './record.js';
import { NotInSnapshot, openSnapshot, pathFromTop, snapshotOf, topOf } from './snapshot.js';

/** An earlier state. */
export interface Past {
  readonly environment: Environment;
  readonly lock: Lock;
  readonly snapshot: Snapshot;
  readonly shown: EarlierState;
  /** The top of the repository. */
  readonly top: string;
  /** Where its `path` packages and overlays may be, the likeliest first. */
  readonly commits: readonly string[];
  readonly record?: RunRecord;
  /** What names it from any folder, and for good. */
  readonly pointer: string;
}

/** Where to look. `file` is the environment that is meant, where that is known. */
export interface Search {
  readonly session: Session & EnvironmentReader;
  readonly platform: Platform;
  readonly top: string;
  readonly file: string | undefined;
}

const SHORTEST = 8;
const UNKNOWN = { commit: null, file: null, time: null, subject: null };
const UNSHALLOW = 'this clone is shallow, so run `git fetch --unshallow` first';

function pastOf(
  { session, top, platform }: Search,
  snapshot: Snapshot,
  source: string,
  shown: Partial<EarlierState> & Pick<EarlierState, 'from'>,
): Past {
  const { environment, lock } = openSnapshot(session, top, snapshot, source);
  const fingerprint = fingerprintOf(
    lock,
    lock.platforms.includes(platform) ? platform : (lock.platforms[0] ?? platform),
  );
  const commits = shown.commit ? [shown.commit] : [];
  return {
    environment,
    lock,
    snapshot,
    top,
    commits,
    shown: { ...UNKNOWN, ...shown, fingerprint },
    pointer: fingerprint,
  };
}

function inRecord(search: Search, file: string): Past {
  const shown = shownPath(search.session.host, file);
  const record = readRecord(file, shown);
  const damaged = (why: string): WorldlockError =>
    new WorldlockError('state-invalid', `${shown} is damaged: ${why}`, { hint: 'get that record again, whole' });
  try {
    const past = pastOf(search, record, shown, { from: 'record', file, commit: record.commit, time: record.started });
    if (fingerprintOf(past.lock, record.platform) !== record.fingerprint)
      throw damaged('its fingerprint is not that of its lock');
    return { ...past, record, pointer: file };
  } catch (error) {
    throw error instanceof NotInSnapshot ? damaged(`it lacks ${quote(error.message)}`) : error;
  }
}

async function inCommit(search: Search, commit: string, lockPath: string): Promise<Past> {
  const { session, top } = search;
  const read = (path: string): Promise<string | undefined> => textInCommit(session, top, commit, path);
  const lacks = (path: string): WorldlockError =>
    new WorldlockError('lock-missing', `the commit ${commit.slice(0, 8)} has no ${path}`, {
      hint: 'choose a later commit, or another environment with --env',
    });
  const lock = await read(lockPath);
  if (lock === undefined) throw lacks(lockPath);
  const [yaml = '', yml = ''] = ['.yaml', '.yml'].map((ending) => lockPath.replace(/\.lock$/, ending));
  const file = (await read(yaml)) === undefined ? yml : yaml;
  const shown = { from: 'commit', commit, ...(await describeCommit(session, top, commit)) } as const;
  for (const texts: Record<string, string> = {}; ; ) {
    try {
      return pastOf(search, { environment: { file, texts }, lock }, commit.slice(0, 8), shown);
    } catch (error) {
      if (!(error instanceof NotInSnapshot)) throw error;
      // What it extends may be in a submodule, or be ignored.
      const onDisk = (): string | undefined =>
        follow(join(top, error.message)) && error.message !== file
          ? readEnvironmentText(session.host, join(top, error.message))
          : undefined;
      const text = (await read(error.message)) ?? onDisk();
      if (text === undefined) throw lacks(error.message);
      texts[error.message] = text;
    }
  }
}

const lockPathOf = (top: string, file: string): string => pathFromTop(top, file).replace(/\.ya?ml$/i, '.lock');

/** The states whose fingerprints start so. Each is opened only when it is chosen. */
async function withFingerprint(
  search: Search,
  start: string,
): Promise<{ fingerprint: string; lockPath: string; open(): Promise<Past> }[]> {
  const { session, top, file } = search;
  const own = file === undefined ? undefined : lockPathOf(top, file);
  const committed = await locksInHistory(session, top, start, own).catch((error: unknown) =>
    hasCode(error, 'git') ? [] : Promise.reject(error),
  );
  const now = [...new Set([file ?? [], listEnvironmentFiles(session.host)].flat())].flatMap((one) => {
    const text = readLockText(session.host, join(top, lockPathOf(top, one))) ?? '';
    const fingerprint = new RegExp(`^  \\w+: "?(${start}[0-9a-f]*)`, 'm').exec(text)?.[1];
    const open = async (): Promise<Past> =>
      pastOf(search, snapshotOf(session, one, parseLock(session.engines, text, one).lock), one, { from: 'lock' });
    return fingerprint ? { fingerprint, lockPath: lockPathOf(top, one), open } : [];
  });
  return [
    ...committed.map(({ commit, path, fingerprint }) => ({
      fingerprint,
      lockPath: path,
      open: async () => ({
        ...(await inCommit(search, commit, path)),
        commits: [...new Set(committed.map((one) => one.commit))].slice(0, 4),
      }),
    })),
    ...appliedStates(session, start).map(({ entry: { fingerprint, time, owner }, snapshot }) => ({
      fingerprint,
      lockPath: lockPathOf(topOf(owner.file), owner.file),
      open: async () => pastOf(search, snapshot(), "this machine's history", { from: 'history', time }),
    })),
    ...now,
  ];
}

/** The state that some text names. */
export async function findPast(search: Search, given: string): Promise<Past> {
  const { session, top, file } = search;
  const path = userPath(session.host, given);
  if (given !== '' && follow(path)?.isFile()) return inRecord(search, path);
  const start = /^[0-9a-f]{1,64}$/i.test(given) ? given.toLowerCase() : undefined;
  const states = start && start.length >= SHORTEST ? await withFingerprint(search, start) : [];
  const commit = await commitOf(session, top, given).catch((error: unknown) =>
    hasCode(error, 'git') ? (error as WorldlockError) : Promise.reject(error),
  );
  const meanings = [
    ...new Set(states.map(({ fingerprint }) => `the fingerprint ${fingerprint}`)),
    ...(typeof commit === 'string' ? [`the commit ${commit}`] : []),
  ];
  if (meanings.length > 1)
    throw new WorldlockError('usage', [`${quote(given)} is ambiguous`, ...meanings].join('\n'), {
      hint: 'give more of its characters',
    });
  if (typeof commit === 'string') {
    const past = await inCommit(search, commit, lockPathOf(top, file ?? findEnvironmentFile(session.host, undefined)));
    return { ...past, pointer: commit };
  }
  const chosen = states.find(({ lockPath }) => file !== undefined && lockPath === lockPathOf(top, file)) ?? states[0];
  if (chosen) return chosen.open();
  const [message, hint] =
    start && start.length >= SHORTEST
      ? [
          `no lock has the fingerprint ${start}, in this repository's history or in this machine's; nor is it a commit`,
          'run `git fetch --all`; a lock that was never committed is only in its record, or on the machine that applied it',
        ]
      : /\.json$|^[.~/]/.test(given)
        ? [`there is no record at ${quote(given)}`, 'check the path']
        : [
            `${quote(given)} is not a record, git revision or fingerprint`,
            start ? `a fingerprint needs at least ${SHORTEST} characters` : commit.hint,
          ];
  throw new WorldlockError('no-history', message, {
    hint: !message.includes('no record at') && (await isShallow(session, top)) ? UNSHALLOW : hint,
  });
}
