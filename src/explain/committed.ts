/** Reads an environment, its lock and its packages as an earlier commit had them. */

import { basename, dirname } from 'node:path';
import { bufferSource } from '../archive/byte-source.js';
import type { Part } from '../archive/layout.js';
import { packageLayout } from '../archive/layout.js';
import { commitOf, committedAt } from '../disk/git/run.js';
import type { EnvironmentReader } from '../environment/context.js';
import type { Environment } from '../environment/environment.js';
import { readEnvironment } from '../environment/read.js';
import { decodeText } from '../formats/text.js';
import { hasConflictMarkers } from '../formats/yaml.js';
import type { Lock } from '../lock/lock.js';
import { mergeConflictedLock } from '../lock/merge.js';
import { parseLock } from '../lock/read.js';
import { hasCode, WorldlockError } from '../model/errors.js';
import { stemOf } from '../model/files/kinds.js';
import type { PackageFiles } from '../model/files/package-files.js';
import { assertSmall, packageFiles } from '../model/files/package-files.js';
import { LIMITS } from '../model/limits.js';
import { shownPath } from '../model/location.js';
import type { Session } from '../session/session.js';

/** What a commit had. */
export interface Earlier {
  readonly commit: string;
  readonly lock: Lock | undefined;
  /** What its `extends` names is read from the working tree. */
  readonly environment: Environment;
}

/** An environment's files at a git revision. */
export async function earlierState(
  session: Session & EnvironmentReader,
  environment: Environment,
  ref: string,
): Promise<Earlier> {
  const { host } = session;
  const { file, lockFile } = environment;
  const commit = await commitOf(session, dirname(file), ref);
  const textOf = async (path: string): Promise<string | undefined> => {
    const [found] = await committedAt(session, commit, path);
    if (found) assertSmall(`${ref}:${shownPath(host, path)}`, found.size, LIMITS.lockBytes);
    return found && decodeText(await found.read()).text;
  };
  const [text, lockText] = [await textOf(file), await textOf(lockFile)];
  const shown = `${ref}:${shownPath(host, lockFile)}`;
  const read = (one: string): Lock =>
    hasConflictMarkers(one)
      ? mergeConflictedLock(session.engines, one, shown, environment)
      : parseLock(session.engines, one, shown).lock;
  const lock = lockText === undefined ? undefined : read(lockText);
  try {
    return { commit, lock, environment: text === undefined ? environment : readEnvironment(session, file, text) };
  } catch (error) {
    // It only says where the old packages were, and the new file is a fair guess at that.
    if (error instanceof WorldlockError) return { commit, lock, environment };
    throw error;
  }
}

/** The package folder, overlay or archive that a commit had at a path. */
export async function committedFiles(
  session: Session,
  commit: string,
  location: string,
  part: Part = {},
): Promise<PackageFiles | undefined> {
  const all = await committedAt(session, commit, location).catch((error: unknown) =>
    hasCode(error, 'git') ? [] : Promise.reject(error),
  );
  const [first] = all;
  const [origin, stem] = [`${commit.slice(0, 8)}:${shownPath(session.host, location)}`, stemOf(basename(location))];
  if (!first) return undefined;
  if (first.path === '') {
    const source = bufferSource(origin, await first.read());
    return (await import('../archive/archive.js')).archiveFiles((work) => work(source), stem, part);
  }
  return packageFiles(origin, stem, packageLayout(all, origin, { from: part.from ?? '.' }), async (entry, take) =>
    take(await entry.read()),
  );
}
