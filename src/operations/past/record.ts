import { follow } from '../../disk/files.js';
import { fingerprintOf, type Lock } from '../../lock/lock.js';
import { toWorldlockError, WorldlockError } from '../../model/errors.js';
import { userPath } from '../../model/location.js';
import type { RecordResult, StatusResult } from '../../model/results.js';
import { quote } from '../../model/words.js';
import { heldFor } from '../../past/hold.js';
import { endRecord, isRecord, type RunRecord, writeRecord } from '../../past/record.js';
import { commandWithoutSecrets, environmentWithoutSecrets } from '../../past/secrets.js';
import { snapshotOf, topOf } from '../../past/snapshot.js';
import { installedEdits } from '../../reconcile/observe/edits.js';
import { policyOf } from '../../reconcile/plan/plan.js';
import type { Target } from '../../reconcile/state/target.js';
import type { Session } from '../../session/session.js';
import { type StatusOptions, statusOf } from '../machine/status.js';
import { type Operation, operate } from '../operation.js';
import { lockOf, openProject, type Project, targetFor, useAt } from '../project.js';
import type { JobOptions } from '../train/leased.js';

/** Options of `record`. */
export interface RecordOptions extends StatusOptions {
  /** Where to write it. */
  readonly file: string;
  /** What to note as the command. */
  readonly command?: readonly string[];
  /** @internal The state that the caller holds, which is the one to record though the lock may have moved on. */
  readonly fingerprint?: string;
}

/** The record of a target that is installed. */
async function recordOf(
  session: Operation,
  project: Project,
  target: Target,
  status: StatusResult,
  command: readonly string[],
): Promise<RunRecord> {
  const installed = await installedEdits(session, target);
  if (installed.some(({ wanted, receipt }) => receipt?.tree !== wanted.tree))
    throw new WorldlockError(
      'out-of-sync',
      'this machine has other builds than the lock, so a record of the lock would not be true',
      {
        hint: 'name the state that it has with --at; `worldlock history` shows its fingerprint',
      },
    );
  const { past, host } = session;
  const { file } = project.environment;
  const { environment, lock } = past?.snapshot ?? snapshotOf(session, file, project.lock as Lock);
  const texts = Object.fromEntries(
    Object.entries(environment.texts).map(([path, text]) => [path, environmentWithoutSecrets(text)]),
  );
  const { commit, ...held } = await heldFor(
    session,
    past?.top ?? topOf(file),
    target,
    installed.flatMap(({ edits }) => edits),
    past,
    project.state === 'current',
  );
  return {
    fingerprint: target.fingerprint,
    customisation: status.customisation ?? null,
    command: commandWithoutSecrets(command, host.variables),
    commit,
    platform: target.platform,
    started: new Date().toISOString(),
    exitCode: undefined,
    ended: undefined,
    environment: { ...environment, texts },
    lock,
    ...held,
  };
}

/** The place for a record, which replaces nothing but another. */
function recordPath({ host }: Session, typed: string): string {
  const file = userPath(host, typed);
  const there = follow(file);
  const isFree = !there || (there.isFile() && (there.size === 0 || isRecord(file)));
  if (typed !== '' && !/[\\/]$/.test(typed) && isFree) return file;
  throw new WorldlockError(
    'usage',
    `${quote(typed)} ${there?.isFile() ? 'exists, and is not a record' : 'is not a file for a record'}`,
    {
      hint: 'name a new file, such as runs/17/worlds.json',
    },
  );
}

/** Writes a record of the worlds as they are installed now, with which `at` can have them again. */
export function record(options: RecordOptions): Promise<RecordResult> {
  return operate(options, async (session) => {
    const file = recordPath(session, options.file);
    await useAt(session, options, 'aside');
    const { fingerprint } = options;
    const now = await openProject(session).catch((error: unknown) => (fingerprint ? undefined : Promise.reject(error)));
    if (fingerprint && (!now?.lock || fingerprintOf(now.lock, session.platform) !== fingerprint))
      await useAt(session, { at: fingerprint });
    const project = session.past || !now ? await openProject(session) : now;
    const target = await targetFor(session, project, lockOf(session, project));
    const made = await recordOf(
      session,
      project,
      target,
      await statusOf(session, target, project.state, policyOf(options)),
      options.command ?? [],
    );
    writeRecord(file, made);
    return { file, fingerprint: made.fingerprint, customisation: made.customisation };
  });
}

/** @internal Writes the record of a job that is about to start, and gives the function that adds its exit code. */
export async function startRecord(
  session: Operation,
  project: Project,
  target: Target,
  status: StatusResult,
  job: JobOptions,
): Promise<(exitCode: number) => void> {
  const file = recordPath(session, job.record ?? '');
  const made = await recordOf(session, project, target, status, job.command);
  writeRecord(file, made);
  return (exitCode) => {
    try {
      endRecord(file, made, exitCode);
    } catch (error) {
      // The job's own exit code matters more.
      session.emit({
        type: 'warning',
        message: `the exit code is not in the record: ${toWorldlockError(error).message}`,
      });
    }
  };
}
