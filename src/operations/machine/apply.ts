import type { Lock } from '../../lock/lock.js';
import { WorldlockError } from '../../model/errors.js';
import { shownPath } from '../../model/location.js';
import type { ApplyResult } from '../../model/results.js';
import { converge } from '../../reconcile/apply/converge.js';
import { describeApplied } from '../../reconcile/describe/plan.js';
import { planOutdated } from '../../reconcile/plan/approval.js';
import { machineName } from '../../reconcile/state/history.js';
import type { Session } from '../../session/session.js';
import { operate, userPath } from '../options.js';
import type { Project } from '../project.js';
import { assertFitsMachine, lockNotCurrent, openProject, resolveProject, saveLock, targetFor } from '../project.js';
import type { ShapingOptions } from './plan.js';
import type { Basis } from './saved-plan.js';

/** Options of `apply`. */
export interface ApplyOptions extends ShapingOptions {
  /** Applies a lock that has no packages, which removes all that the environment installed. */
  readonly allowEmpty?: boolean;
  /** A file from `plan`. Exactly that plan is carried out, or nothing is. */
  readonly plan?: string;
  /** The paths of changes to leave out, together with all that need them. */
  readonly skip?: readonly string[];
}

async function assertSameBasis(session: Session, basis: Basis, lock: Lock | undefined): Promise<void> {
  const machine = machineName(session.host);
  if (basis.machine !== machine) throw planOutdated(`the plan was made for ${basis.machine}, and this is ${machine}`);
  if (!lock || (basis.lock !== undefined && basis.lock !== (await (await import('./saved-plan.js')).lockDigest(lock))))
    throw planOutdated('the lock or the environment file has changed since the plan was made');
}

/** @internal The lock to apply, which is written first if it is not current and may be. */
export async function lockToApply(
  session: Session,
  project: Project,
  options: ApplyOptions,
  basis?: Basis,
): Promise<Lock> {
  const { file, lockFile } = project.environment;
  const current = project.state === 'current' ? project.lock : undefined;
  const lock = current ?? (options.locked ? undefined : (await resolveProject(session, project)).lock);
  if (basis) await assertSameBasis(session, basis, lock);
  if (!lock) throw lockNotCurrent(session, project);
  if (lock.engines.every(({ packages }) => packages.length === 0) && !options.allowEmpty) {
    const message = `${shownPath(session.host, file)} has no packages, so applying it would remove all that it has installed`;
    throw new WorldlockError('lock-empty', message, {
      hint: 'add one with `worldlock add`; or, if that is what you want, run `worldlock apply --allow-empty`',
    });
  }
  if (!current && (await saveLock(project, lock)))
    session.emit({ type: 'note', message: `wrote ${shownPath(session.host, lockFile)}` });
  return lock;
}

/** @internal As `apply`, in a session that is already open. With a basis, only the plan that rests on it is carried out. */
export async function applyIn(
  session: Session,
  options: ApplyOptions,
  basis?: Basis,
  command: string = 'apply',
): Promise<ApplyResult> {
  const { strict = false, deep = false, takeOver = false, skip } = options;
  const project = await openProject(session, options);
  if (project.state === 'current' || !options.locked) assertFitsMachine(session, project, options);
  const target = await targetFor(session, project, await lockToApply(session, project, options, basis), options);
  const how = { strict, deep, takeOver, command, skip, approved: basis?.state };
  return converge(session, target, how, (staged) => describeApplied(staged, how));
}

/** Makes this machine match the lock, and locks first if that is needed. */
export function apply(options: ApplyOptions = {}): Promise<ApplyResult> {
  return operate(options, async (session) => {
    if (options.plan === undefined) return applyIn(session, options);
    const basis = (await import('./saved-plan.js')).readSavedPlan(session.host, userPath(session.host, options.plan));
    const [strict, deep, takeOver] = (['strict', 'deep', 'takeOver'] as const).map((key) => basis[key] || options[key]);
    const { env = basis.environmentFile, prefix = basis.prefix, platform = basis.platform } = options;
    if (platform !== basis.platform) throw planOutdated(`the plan was made for ${basis.platform}`);
    return applyIn(session, { ...options, env, prefix, platform, strict, deep, takeOver, locked: true }, basis);
  });
}
