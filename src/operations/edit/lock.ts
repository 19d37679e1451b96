import { sumOf } from '../../collections/order.js';
import type { EngineRequest } from '../../environment/environment.js';
import { lockChanges } from '../../lock/difference.js';
import { fingerprintOf, type Lock } from '../../lock/lock.js';
import { hasCode, WorldlockError } from '../../model/errors.js';
import { shownPath } from '../../model/location.js';
import { baseName, spelledName } from '../../model/names.js';
import type { LockResult, UpdateResult } from '../../model/results.js';
import { didYouMean } from '../../model/suggest.js';
import { listOf, quote } from '../../model/words.js';
import type { Session } from '../../session/session.js';
import { operate } from '../operation.js';
import type { CommonOptions } from '../options.js';
import { openProject, type Project, resolveProject, saveLock } from '../project.js';

/** Options of `lock`. */
export interface LockOptions extends CommonOptions {
  /** Only reports whether the lock is current. */
  readonly check?: boolean;
}

/** Options of `update`. */
export interface UpdateOptions extends CommonOptions {
  /** Packages, engine labels, or `label/package`. Default: everything. */
  readonly names?: readonly string[];
  /** Reports what would move, and downloads and writes nothing. */
  readonly dryRun?: boolean;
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

/** A name or `label/name` with a package's title replaced by the name that the lock has. */
function untitled({ lock }: Project, typed: string): string {
  const titled = lock?.engines
    .flatMap(({ packages }) => packages)
    .find(({ title }) => title !== undefined && baseName(typed).toLowerCase() === title.toLowerCase());
  return titled ? typed.slice(0, -baseName(typed).length) + titled.name : typed;
}

function assertKnown({ environment, lock }: Project, names: readonly string[]): void {
  const entries = [
    ...environment.engines.map((one) => ({ ...one, engine: one.engine.name })),
    ...(lock?.engines ?? []),
  ];
  const plain = new Set(
    entries.flatMap(({ label, engine, packages }) => [label, engine, ...packages.map(({ name }) => name)]),
  );
  const qualified = entries.flatMap(({ label, packages }) => packages.map(({ name }) => `${label}/${name}`));
  const unknown = names.find((name) => !plain.has(name) && !qualified.includes(name));
  if (unknown === undefined) return;
  throw new WorldlockError('package-not-found', `${environment.name} has no package or engine ${quote(unknown)}`, {
    hint: didYouMean(unknown, unknown.includes('/') ? qualified : plain, `it has ${listOf([...plain])}`),
  });
}

/** Moves packages and engines to the newest versions that the environment allows, and pins their bytes afresh. */
export function update(options: UpdateOptions = {}): Promise<UpdateResult> {
  return operate(options, async (session) => {
    const { dryRun = false } = options;
    const project = await openProject(session);
    const locked = new Set(project.lock?.engines.flatMap(({ packages }) => packages.map(({ name }) => name)));
    const names = (options.names ?? []).map((name) =>
      locked.has(spelledName(name)) ? spelledName(name) : untitled(project, name),
    );
    assertKnown(project, names);
    const unlock = ({ label, engine }: EngineRequest, name?: string): boolean =>
      names.length === 0 ||
      (name === undefined ? [label, engine.name] : [name, `${label}/${name}`]).some((one) => names.includes(one));
    const { lock, newer, unknown } = await resolveProject(session, project, { unlock, draft: dryRun }).catch(
      (error: unknown) => {
        if (project.state !== 'current' || !hasCode(error, 'package-invalid', 'package-not-found', 'unsolvable'))
          throw error;
        const { code, message, hint, place } = error as WorldlockError;
        const why =
          'This is about what the sources offer now. The lock is unchanged, and `worldlock update <names>` moves only some packages.';
        throw new WorldlockError(code, `${message}\n${why}`, { hint, place });
      },
    );
    const written = !dryRun && (await saveLock(project, lock));
    const result = lockResult(session, project, lock, written, unknown);
    const changes = result.changes.some(({ fromCommit }) => fromCommit)
      ? await (await import('../../explain/compare-locks.js')).withDetails(
          session,
          project.environment,
          { before: project.lock, after: lock },
          result.changes,
        )
      : result.changes;
    return { ...result, changes, dryRun, newer };
  });
}
