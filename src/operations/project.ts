/** An environment together with its lock. */

import { follow, writeAtomically } from '../disk/files.js';
import { nearestExisting } from '../disk/places.js';
import type { Environment } from '../environment/environment.js';
import { findEnvironmentFile } from '../environment/find.js';
import { identityOf } from '../environment/identity.js';
import { readEnvironment } from '../environment/read.js';
import { hasConflictMarkers } from '../formats/yaml.js';
import { bindAll } from '../lock/bind.js';
import type { Lock } from '../lock/lock.js';
import { parseLock, readLockText } from '../lock/read.js';
import { type StaleReason, staleReasons } from '../lock/staleness.js';
import { formatLine, NO_HOME, noHome, WorldlockError } from '../model/errors.js';
import { originalPath, shownPath } from '../model/location.js';
import type { Platform } from '../model/platform.js';
import type { EarlierState, LockState } from '../model/results.js';
import { didYouMean } from '../model/suggest.js';
import { listOf, quote } from '../model/words.js';
import { assertLockedFor, rootOf, type Target, targetOf } from '../reconcile/state/target.js';
import type { Resolved, ResolveOptions } from '../resolve/resolve.js';
import type { Session } from '../session/session.js';
import type { Operation } from './operation.js';
import type { AtOptions } from './options.js';

/** An environment, its lock if it has one, and whether that is current. */
export interface Project {
  readonly environment: Environment;
  readonly lock: Lock | undefined;
  readonly state: LockState;
  readonly reasons: readonly StaleReason[];
}

/** Reads the environment that the options name, and checks its lock. It makes no request. */
export async function openProject(session: Operation): Promise<Project> {
  if (session.past)
    return { environment: session.past.environment, lock: session.past.lock, state: 'current', reasons: [] };
  return projectOf(session, readEnvironment(session, findEnvironmentFile(session.host, session.env)));
}

/** As `openProject`, for an environment that has been read. */
export async function projectOf(session: Operation, environment: Environment): Promise<Project> {
  session.mirrors.push(
    ...environment.mirrors.filter(({ target }) => !session.mirrors.some((one) => one.target === target)),
  );
  const text = readLockText(session.host, environment.lockFile);
  const shown = shownPath(session.host, environment.lockFile);
  if (text !== undefined && hasConflictMarkers(text)) {
    const reasons = [{ place: { file: shown }, message: 'it has a merge conflict, which `worldlock lock` mends' }];
    return {
      environment,
      lock: (await import('../lock/merge.js')).mergeConflictedLock(session.engines, text, shown, environment),
      state: 'stale',
      reasons,
    };
  }
  const file = text === undefined ? undefined : parseLock(session.engines, text, shown);
  if (!file) return { environment, lock: undefined, state: 'missing', reasons: [] };
  const reasons = await staleReasons(session, environment, file);
  return { environment, lock: file.lock, state: reasons.length > 0 ? 'stale' : 'current', reasons };
}

/** The error for a lock that is missing or stale where a current one is needed. */
export function lockNotCurrent({ host }: Session, { environment, lock, reasons }: Project): WorldlockError {
  const file = shownPath(host, environment.lockFile);
  const hint = 'run `worldlock lock`, and commit the lock';
  if (!lock) return new WorldlockError('lock-missing', `there is no lock at ${file}`, { hint });
  const lines = reasons.slice(0, 8).map(({ place, message }) => `${formatLine(place)}: ${message}`);
  return new WorldlockError('lock-stale', [`${file} is out of date`, ...lines].join('\n'), {
    hint,
    place: reasons[0]?.place,
  });
}

/** Resolves a project, staying with its lock where that is allowed. The solver is loaded only now. */
export async function resolveProject(
  session: Operation,
  project: Project,
  options: Omit<ResolveOptions, 'previous'> = {},
): Promise<Resolved> {
  const { resolveLock } = await import('../resolve/resolve.js');
  return resolveLock(session, project.environment, { ...options, previous: project.lock });
}

/** Writes a project's lock, unless that would change nothing. Says whether it did. */
export async function saveLock(project: Project, lock: Lock): Promise<boolean> {
  const { formatLock } = await import('../lock/write.js');
  const text = formatLock(lock);
  if (project.state === 'current' && project.lock && formatLock(project.lock) === text) return false;
  writeAtomically(project.environment.lockFile, text);
  (await import('../environment/attributes.js')).protectLockedContent(project.environment, false);
  return true;
}

/** What a lock asks of this machine. */
export async function targetFor(session: Operation, { environment }: Project, lock: Lock): Promise<Target> {
  const { host } = session;
  const machine = {
    owner: identityOf(environment.name, originalPath(host, environment.file)),
    prefix: session.prefix,
    platform: session.platform,
  };
  const target = targetOf(session, await bindAll(session, environment, lock), lock, machine);
  return session.past ? { ...target, isPast: true, isAside: session.place !== undefined } : target;
}

/** Refuses a platform that the environment does not list, or a root that cannot be one, before any download. */
export function assertFitsMachine(session: Operation, { environment }: Project): void {
  assertLockedFor(environment, environment.platforms, session.platform);
  for (const entry of environment.engines) {
    const root = rootOf(session.host, session.prefix, entry);
    if (root.startsWith(NO_HOME)) throw noHome();
    const existing = nearestExisting(root);
    if (follow(existing)?.isDirectory()) continue;
    throw new WorldlockError('filesystem', `${existing} is a file, where the root of ${entry.label} needs a folder`, {
      hint: 'move it, or choose another root',
    });
  }
}

/** A project's lock, which must exist. One that is stale gets a warning. */
export function lockOf(session: Operation, project: Project): Lock {
  if (!project.lock) throw lockNotCurrent(session, project);
  if (project.state === 'stale') session.emit({ type: 'warning', message: lockNotCurrent(session, project).message });
  return project.lock;
}

/** The platform to describe a lock for: the one asked for, else this machine's if it is locked, else the first. */
export function platformToShow(session: Operation, { environment }: Project, { platforms }: Lock): Platform {
  const own = session.platform;
  const platform = session.namedPlatform !== undefined || platforms.includes(own) ? own : (platforms[0] ?? own);
  assertLockedFor(environment, platforms, platform);
  return platform;
}

/** The engine entries with a label, or else of an engine; all of them when there is no name. */
export function entriesNamed<T extends { label: string; engine: string }>(
  entries: readonly T[],
  name: string | undefined,
): readonly T[] {
  if (name === undefined) return entries;
  const labelled = entries.filter(({ label }) => label === name);
  const found = labelled.length > 0 ? labelled : entries.filter(({ engine }) => engine === name.toLowerCase());
  if (found.length > 0) return found;
  const labels = entries.map(({ label }) => label);
  throw new WorldlockError('usage', `this environment has no engine ${quote(name)}`, {
    hint: didYouMean(name, labels, `it has ${listOf(labels) || 'none'}`),
  });
}

/**
 * Makes a session work on the earlier state that `at` names. With `where`, a job of `run --at` finds its own state without
 * being told, and `aside` puts that state in its own place in any case.
 */
export async function useAt(session: Operation, { at }: AtOptions, where?: 'aside' | 'as the job'): Promise<void> {
  const inherited = where && at === undefined ? session.host.variables.WORLDLOCK_AT || undefined : undefined;
  const given = at ?? inherited;
  if (given !== undefined)
    await (await import('./past/travel.js')).travel(session, given, where === 'aside' || inherited !== undefined);
}

/** What a result says of the earlier state that it is about, if it is. */
export function shownAt({ past }: Operation): { at?: EarlierState } {
  return past ? { at: past.shown } : {};
}

/** Does work that needs a target's builds. Those of an earlier state may have to come from its commit or its record. */
export async function withBuilds<T>(session: Operation, target: Target, work: () => Promise<T>): Promise<T> {
  return session.past ? (await import('./past/travel.js')).withPastBuilds(session, session.past, target, work) : work();
}
