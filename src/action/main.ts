/** The GitHub Action: it turns inputs into settings, runs one mode, and catches once. */

import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as core from '@actions/core';
import { uniqueName, writeAtomically } from '../disk/files.js';
import { fingerprintOf } from '../lock/lock.js';
import { toWorldlockError } from '../model/errors.js';
import { sha256 } from '../model/files/tree.js';
import { type Operation, operate } from '../operations/operation.js';
import type { Project } from '../operations/project.js';
import { openProject, platformToShow, useAt } from '../operations/project.js';
import { errorText } from '../report/error-text.js';
import { errorMarkdown } from '../report/markdown/outcome.js';
import { code } from '../report/markdown/plan.js';
import { type Job, readJob, type Verdict } from './job.js';
import { annotate, log, logEvent, summarise } from './log.js';
import { applyMode, savePlanMode, statusMode } from './machine-modes.js';
import { planMode } from './plan-mode.js';
import { updateMode } from './update-mode.js';

const MODES: Record<Job['mode'], (session: Operation, job: Job, project: Project) => Promise<Verdict>> = {
  plan: (session, job, project) =>
    job.planFile === undefined ? planMode(session, job, project) : savePlanMode(session, job),
  apply: applyMode,
  status: statusMode,
  update: updateMode,
  setup: async (_, __, { environment }) => ({
    summary: `worldlock is set up for ${code(environment.name)}.\n`,
    changed: false,
  }),
};

/** The key changes when the store would need other files, and not when only a label or a range does. */
function lockOutputs(session: Operation, project: Project): Record<string, string> {
  const { lock, environment } = project;
  const platform = lock && platformToShow(session, project, lock);
  const fingerprint = lock && platform ? fingerprintOf(lock, platform) : '';
  const prefix = `worldlock-store-v1-${platform ?? session.host.platform}-${sha256(environment.name).slice(0, 8)}-`;
  return {
    fingerprint,
    'cache-key': prefix + fingerprint,
    'cache-restore-key': prefix,
    'store-path': session.store.folder,
  };
}

async function runJob(session: Operation, job: Job): Promise<void> {
  await useAt(session, job.options);
  const project = await openProject(session);
  const setOutputs = (outputs: Readonly<Record<string, string>>): void => {
    for (const [name, value] of Object.entries(outputs)) core.setOutput(name, value);
  };
  setOutputs(lockOutputs(session, project));
  if (job.mode === 'apply' || job.mode === 'setup') {
    // So that `worldlock run` in a later step means the same.
    core.exportVariable('WORLDLOCK_ENV', project.environment.file);
    if (job.options.prefix) core.exportVariable('WORLDLOCK_PREFIX', session.prefix);
  }
  const { summary, changed, result, outputs, errors = [] } = await MODES[job.mode](session, job, project);
  const file = result ? join(process.env.RUNNER_TEMP ?? tmpdir(), `worldlock-${job.mode}-${uniqueName()}.json`) : '';
  if (result) writeAtomically(file, `${JSON.stringify(result, null, 2)}\n`);
  const moved = job.mode === 'update' && changed ? lockOutputs(session, await openProject(session)) : {};
  setOutputs({ ...moved, 'plan-file': file, ...outputs, changed: String(changed) });
  await summarise(summary);
  if (errors.length > 0) annotate(errors);
}

/** Runs the Action in this process. */
export async function runAction(): Promise<void> {
  const stopper = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stopper.abort());
  try {
    const read = readJob();
    const job = { ...read, options: { ...read.options, signal: stopper.signal, onEvent: logEvent } };
    await operate(job.options, (session) => runJob(session, job));
  } catch (cause) {
    const error = toWorldlockError(cause);
    log(errorText(error));
    annotate([{ message: `${error.message}\n${error.hint}`, place: error.place }]);
    await summarise(errorMarkdown('worldlock failed', error));
  }
}
