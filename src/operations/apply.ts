import { shownPath } from '../environment/paths.js';
import { WorldlockError } from '../model/errors.js';
import type { ApplyResult } from '../model/results.js';
import { converge } from '../reconcile/converge.js';
import { describeApplied } from '../reconcile/describe.js';
import { operate } from './options.js';
import type { PlanOptions } from './plan.js';
import { assertFitsMachine, lockNotCurrent, openProject, resolveProject, saveLock, targetFor } from './project.js';

/** Options of `apply`. */
export interface ApplyOptions extends PlanOptions {
  /** Applies a lock that has no packages, which removes all that the environment installed. */
  readonly allowEmpty?: boolean;
}

/** Makes this machine match the lock, and locks first if that is needed. */
export function apply(options: ApplyOptions = {}): Promise<ApplyResult> {
  return operate(options, async (session) => {
    const { strict = false, deep = false, takeOver = false } = options;
    const project = await openProject(session, options);
    const current = project.state === 'current' ? project.lock : undefined;
    if (!current && options.locked) throw lockNotCurrent(session, project);
    assertFitsMachine(session, project, options);
    const lock = current ?? (await resolveProject(session, project)).lock;
    const target = await targetFor(session, project, lock, options);
    if (target.packages.length === 0 && !options.allowEmpty) {
      const message = `${shownPath(session.host, project.environment.file)} has no packages, so applying it would remove all that it has installed`;
      throw new WorldlockError('lock-empty', message, {
        hint: 'if that is what you want, run `worldlock apply --allow-empty`',
      });
    }
    if (!current && (await saveLock(project, lock))) {
      session.emit({ type: 'note', message: `wrote ${shownPath(session.host, project.environment.lockFile)}` });
    }
    const how = { strict, deep, takeOver, command: 'apply' };
    return converge(session, target, how, (staged) => describeApplied(staged, how));
  });
}
