import type { Lock } from '../../lock/lock.js';
import { WorldlockError } from '../../model/errors.js';
import { shownPath, userPath } from '../../model/location.js';
import type { ApplyResult } from '../../model/results.js';
import type { ConvergeOptions } from '../../reconcile/apply/converge.js';
import { converge } from '../../reconcile/apply/converge.js';
import { describeApplied } from '../../reconcile/describe/plan.js';
import { planOutdated } from '../../reconcile/plan/approval.js';
import { policyOf } from '../../reconcile/plan/plan.js';
import { machineName } from '../../reconcile/state/history.js';
import { type Operation, operate } from '../operation.js';
import type { Project } from '../project.js';
import {
  assertFitsMachine,
  lockNotCurrent,
  openProject,
  resolveProject,
  saveLock,
  shownAt,
  targetFor,
  useAt,
  withBuilds,
} from '../project.js';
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

/** @internal What an apply is to do, with every default filled in. */
export interface ApplyRequest extends Pick<ConvergeOptions, 'command' | 'policy' | 'skip'> {
  readonly locked: boolean;
  readonly allowEmpty: boolean;
  readonly at?: string;
  /** With this, only the plan that rests on it is carried out. */
  readonly basis?: Basis;
}

/** @internal The request that a command's options make. */
export function applyRequestOf(command: string, options: ApplyOptions): ApplyRequest {
  const { locked = false, allowEmpty = false, skip, at } = options;
  return { command, policy: policyOf(options), locked, allowEmpty, skip, at };
}

async function assertSameBasis(session: Operation, basis: Basis, lock: Lock | undefined): Promise<void> {
  const machine = machineName(session.host);
  if (basis.machine !== machine) throw planOutdated(`the plan was made for ${basis.machine}, and this is ${machine}`);
  if (!lock || (basis.lock !== undefined && basis.lock !== (await (await import('./saved-plan.js')).lockDigest(lock))))
    throw planOutdated('the lock or the environment file has changed since the plan was made');
}

/** @internal The lock to apply, which is written first if it is not current and may be. */
export async function lockToApply(
  session: Operation,
  project: Project,
  { locked, allowEmpty, basis }: Pick<ApplyRequest, 'locked' | 'allowEmpty' | 'basis'>,
): Promise<Lock> {
  const { file, lockFile } = project.environment;
  const current = project.state === 'current' ? project.lock : undefined;
  const lock = current ?? (locked ? undefined : (await resolveProject(session, project)).lock);
  if (basis) await assertSameBasis(session, basis, lock);
  if (!lock) throw lockNotCurrent(session, project);
  if (lock.engines.every(({ packages }) => packages.length === 0) && !allowEmpty) {
    const message = `${shownPath(session.host, file)} has no packages, so applying it would remove all that it has installed`;
    throw new WorldlockError('lock-empty', message, {
      hint: 'add one with `worldlock add`; or, if that is what you want, run `worldlock apply --allow-empty`',
    });
  }
  if (!current && (await saveLock(project, lock)))
    session.emit({ type: 'note', message: `wrote ${shownPath(session.host, lockFile)}` });
  return lock;
}

/** @internal As `apply`, in a session that is already open. */
export async function applyIn(session: Operation, request: ApplyRequest): Promise<ApplyResult> {
  const { command, policy, skip, locked, basis } = request;
  await useAt(session, request);
  const project = await openProject(session);
  if (project.state === 'current' || !locked) assertFitsMachine(session, project);
  const lock = await lockToApply(session, project, request);
  const target = await targetFor(session, project, lock);
  const result = await withBuilds(session, target, () =>
    converge(session, target, { command, policy, skip, approved: basis?.state }, describeApplied),
  );
  const { past, host } = session;
  if (past?.record?.customised.length)
    session.emit({
      type: 'warning',
      message: "the record's customised files are not put in the real roots; `worldlock run --at` has them",
    });
  if (!past && !host.checkout && result.changes.length > 0)
    (await import('../../past/applied.js')).keepApplied(session, project.environment.file, lock, target.fingerprint);
  return { ...result, ...shownAt(session) };
}

/** A saved plan chooses the environment, the prefix and the platform, unless the options do, and always the policy. */
async function applySaved(file: string, options: ApplyOptions): Promise<ApplyResult> {
  const { readSavedPlan } = await import('./saved-plan.js');
  const basis = await operate(options, async ({ host }) => readSavedPlan(host, userPath(host, file)));
  const { env = basis.environmentFile, prefix = basis.prefix, platform = basis.platform } = options;
  if (platform !== basis.platform) throw planOutdated(`the plan was made for ${basis.platform}`);
  for (const [key, flag] of [
    ['strict', '--strict'],
    ['takeOver', '--take-over'],
  ] as const) {
    if (options[key] && !basis[key])
      throw new WorldlockError('usage', `the plan was made without ${flag}, which would change what it does`, {
        hint: `leave ${flag} out, or make the plan again with it`,
      });
  }
  const [{ strict, takeOver }, deep] = [basis, basis.deep || options.deep];
  const request = applyRequestOf('apply', { ...options, strict, deep, takeOver, locked: true });
  return operate({ ...options, env, prefix, platform }, (session) => applyIn(session, { ...request, basis }));
}

/** Makes this machine match the lock, and locks first if that is needed. */
export async function apply(options: ApplyOptions = {}): Promise<ApplyResult> {
  if (options.plan !== undefined && options.at !== undefined)
    throw new WorldlockError('usage', 'a saved plan is for the lock as it is now', { hint: 'drop --at or --plan' });
  if (options.plan !== undefined) return applySaved(options.plan, options);
  return operate(options, (session) => applyIn(session, applyRequestOf('apply', options)));
}
