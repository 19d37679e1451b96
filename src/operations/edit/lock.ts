import { sumOf } from '../../collections/order.js';
import { lockChanges } from '../../lock/difference.js';
import { fingerprintOf, type Lock } from '../../lock/lock.js';
import { shownPath } from '../../model/location.js';
import type { LockResult } from '../../model/results.js';
import type { Session } from '../../session/session.js';
import { operate } from '../operation.js';
import type { CommonOptions } from '../options.js';
import { openProject, type Project, resolveProject, saveLock } from '../project.js';

/** Options of `lock`. */
export interface LockOptions extends CommonOptions {
  /** Only reports whether the lock is current. */
  readonly check?: boolean;
}

/** @internal What to report of a project whose lock is now `lock`. */
export function lockResult(
  { host }: Session,
  project: Project,
  lock: Lock | undefined,
  written: boolean,
  unknown: ReadonlySet<string> = new Set(),
): LockResult {
  const { environment, reasons } = project;
  return {
    environment: environment.name,
    lockFile: shownPath(host, environment.lockFile),
    lock: written ? 'current' : project.state,
    written,
    reasons: reasons.map(({ message, place }) => ({ message, file: place.file, line: place.line ?? null })),
    changes: lock ? lockChanges(project.lock, lock, unknown) : [],
    packages: sumOf(lock?.engines ?? [], (engine) => engine.packages.length),
    fingerprints:
      lock && unknown.size === 0
        ? Object.fromEntries(lock.platforms.map((platform) => [platform, fingerprintOf(lock, platform)]))
        : {},
  };
}

/** Writes the lock. What is locked and still allowed stays, and a current lock is left as it is. */
export function lock(options: LockOptions = {}): Promise<LockResult> {
  return operate(options, async (session) => {
    const project = await openProject(session);
    if (options.check || project.state === 'current') return lockResult(session, project, project.lock, false);
    const resolved = await resolveProject(session, project);
    return lockResult(session, project, resolved.lock, await saveLock(project, resolved.lock));
  });
}
