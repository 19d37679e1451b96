/** An environment together with its lock. */
import { writeAtomically } from '../disk/files.js';
import type { Environment } from '../environment/environment.js';
import { findEnvironmentFile } from '../environment/find.js';
import { identityOf } from '../environment/identity.js';
import { shownPath } from '../environment/paths.js';
import { readEnvironment } from '../environment/read.js';
import type { Lock } from '../lock/lock.js';
import { readLock } from '../lock/read.js';
import type { Resolved, ResolveOptions } from '../lock/resolve.js';
import { type StaleReason, staleReasons } from '../lock/staleness.js';
import { formatLine, WorldlockError } from '../model/errors.js';
import type { LockState } from '../model/results.js';
import { type Target, targetOf } from '../reconcile/target.js';
import type { Session } from '../sources/session.js';
import { type CommonOptions, platformOf, prefixOf } from './options.js';

/** An environment, its lock if it has one, and whether that is current. */
export interface Project {
  readonly environment: Environment;
  readonly lock: Lock | undefined;
  readonly state: LockState;
  readonly reasons: readonly StaleReason[];
}

/** Reads the environment that the options name, and checks its lock. It makes no request. */
export async function openProject(session: Session, options: CommonOptions): Promise<Project> {
  const environment = readEnvironment(session.host, findEnvironmentFile(session.host, options.env));
  const file = readLock(session.host, environment.lockFile);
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
  session: Session,
  project: Project,
  options: Omit<ResolveOptions, 'previous'> = {},
): Promise<Resolved> {
  const { resolveLock } = await import('../lock/resolve.js');
  return resolveLock(session, project.environment, { ...options, previous: project.lock });
}

/** Writes a project's lock, unless that would change nothing. Says whether it did. */
export async function saveLock(project: Project, lock: Lock): Promise<boolean> {
  const { formatLock } = await import('../lock/write.js');
  const text = formatLock(lock);
  if (project.state === 'current' && project.lock && formatLock(project.lock) === text) return false;
  writeAtomically(project.environment.lockFile, text);
  return true;
}

/** What a lock asks of this machine. */
export function targetFor({ host }: Session, { environment }: Project, lock: Lock, options: CommonOptions): Target {
  const owner = identityOf(environment.name, environment.file);
  return targetOf(host, environment, lock, {
    owner,
    prefix: prefixOf(host, options),
    platform: platformOf(host, options),
  });
}

/** Refuses a platform that the environment does not list, or a root that cannot be expanded, before any download. */
export function assertFitsMachine(session: Session, project: Project, options: CommonOptions): void {
  const { platforms, engines } = project.environment;
  const bare = engines.map(({ label, engine }) => ({
    label,
    engine: engine.name,
    version: '0',
    requested: '*',
    sources: [],
    packages: [],
  }));
  targetFor(session, project, { platforms, engines: bare }, options);
}
