/** `apply`, `status` and a saved plan, on the runner itself or on the nodes that Slurm allocates. */

import { dirname, resolve } from 'node:path';
import * as core from '@actions/core';
import { commitOf } from '../disk/git/run.js';
import { ownHome } from '../disk/home.js';
import { engineVariables } from '../jobs/variables.js';
import { toWorldlockError, WorldlockError } from '../model/errors.js';
import type { ClusterResult } from '../model/results.js';
import { listOf } from '../model/words.js';
import { apply } from '../operations/machine/apply.js';
import { plan } from '../operations/machine/plan.js';
import { status } from '../operations/machine/status.js';
import type { Operation } from '../operations/operation.js';
import type { Project } from '../operations/project.js';
import { entriesNamed, lockOf, targetFor } from '../operations/project.js';
import { applyOnCluster, statusOnCluster } from '../operations/train/cluster.js';
import { clusterText, troubles } from '../report/cluster-text.js';
import { clusterMarkdown, customisationMarkdown, statusMarkdown } from '../report/markdown/outcome.js';
import { planMarkdown } from '../report/markdown/plan.js';
import { applyText, planText } from '../report/plan-text.js';
import { statusText } from '../report/status-text.js';
import type { Session } from '../session/session.js';
import { ifAllowed, type Job, type Verdict } from './job.js';
import { LONGEST_SUMMARY, log } from './log.js';

function clusterVerdict(result: ClusterResult, changed: boolean): Verdict {
  log(clusterText(result));
  return {
    summary: clusterMarkdown(result),
    changed,
    result,
    errors: troubles(result).map((message) => ({ message })),
  };
}

function assertTrusted({ isFork, slurm }: Job): void {
  if (!isFork || (slurm === undefined && process.env.RUNNER_ENVIRONMENT === 'github-hosted')) return;
  throw new WorldlockError('usage', "a fork's pull request must not reach your own machines", {
    hint: 'use the mode `plan` for pull requests, on a runner of GitHub',
  });
}

async function applyHere(session: Operation, project: Project, job: Job): Promise<Verdict> {
  const result = await apply({ ...job.options, locked: true, plan: job.planFile });
  log(applyText(result, ownHome()));
  const target = await targetFor(session, project, lockOf(session, project));
  const { variables, undecided } = engineVariables(session, target, entriesNamed(target.engines, job.engine));
  for (const [name, labels] of undecided)
    session.emit({
      type: 'warning',
      message: `${name} is not set, as ${listOf(labels)} each need it; choose one with the input \`engine\``,
    });
  for (const [name, value] of Object.entries({ ...variables, WORLDLOCK_FINGERPRINT: result.fingerprint }))
    core.exportVariable(name, value);
  const { customisation } = await status({ ...job.options, deep: false });
  // A step can empty a variable, but not unset it.
  if (customisation || process.env.WORLDLOCK_CUSTOMISATION)
    core.exportVariable('WORLDLOCK_CUSTOMISATION', customisation ?? '');
  return {
    summary: planMarkdown(result, LONGEST_SUMMARY - 200) + customisationMarkdown(customisation),
    changed: result.changes.length > 0,
    result,
    fingerprint: result.fingerprint,
    customisation,
  };
}

/** Applies the committed lock, and records the outcome on the commit. */
export async function applyMode(session: Operation, job: Job, project: Project): Promise<Verdict> {
  assertTrusted(job);
  const {
    slurm,
    repository: { owner, repo },
    runUrl,
  } = job;
  const { RUNNER_ENVIRONMENT, RUNNER_NAME, GITHUB_SHA } = process.env;
  // GitHub shows the last status of each name, so a cluster and each runner of your own get their own.
  const machine = slurm === undefined ? RUNNER_ENVIRONMENT === 'self-hosted' && RUNNER_NAME : 'Slurm';
  const context = (job.context ?? `worldlock/${project.environment.name}${machine ? ` (${machine})` : ''}`).slice(
    0,
    255,
  );
  const sha =
    job.event.pull_request?.head.sha ??
    (await commitOf(session, dirname(project.environment.file), 'HEAD').catch(() => GITHUB_SHA ?? ''));
  // An earlier state says nothing of this commit.
  const report = async (state: 'success' | 'failure', description: string): Promise<void> =>
    session.past
      ? undefined
      : ifAllowed(session, job, 'commit status was set', (github) =>
          github.repos.createCommitStatus({ owner, repo, sha, state, context, description, target_url: runUrl }),
        );
  try {
    const result = slurm === undefined ? undefined : await applyOnCluster({ ...job.options, locked: true, slurm });
    const verdict: Verdict = result
      ? {
          ...clusterVerdict(result, result.changes.length > 0),
          fingerprint: result.fingerprint,
          customisation: result.groups[0]?.customisation,
        }
      : await applyHere(session, project, job);
    if (result && !result.inSync)
      await report(
        'failure',
        `${result.nodes.filter(({ state }) => state !== 'ok').length} of ${result.nodes.length} nodes do not match ${result.fingerprint}`,
      );
    else
      await report(
        'success',
        `fingerprint ${verdict.fingerprint}${verdict.customisation ? `, customisation ${verdict.customisation.slice(0, 12)}` : ''}`,
      );
    return verdict;
  } catch (error) {
    if (!session.signal.aborted) await report('failure', `not applied: ${toWorldlockError(error).code}`);
    throw error;
  }
}

/** Saves the plan for this machine, for a later `apply`. */
export async function savePlanMode(_: Session, job: Job): Promise<Verdict> {
  assertTrusted(job);
  const result = await plan({ ...job.options, out: job.planFile });
  log(planText(result, ownHome()));
  return {
    summary: planMarkdown(result, LONGEST_SUMMARY),
    changed: result.changes.length > 0,
    outputs: { 'plan-file': resolve(job.planFile ?? '') },
  };
}

/** Fails on drift. */
export async function statusMode(_: Session, job: Job): Promise<Verdict> {
  assertTrusted(job);
  if (job.slurm !== undefined) {
    const result = await statusOnCluster({ ...job.options, slurm: job.slurm });
    return clusterVerdict(result, !result.inSync);
  }
  const result = await status(job.options);
  log(statusText(result, ownHome()));
  const errors = result.inSync ? [] : [{ message: `${result.environment} is out of sync` }];
  return { summary: statusMarkdown(result), changed: !result.inSync, result, errors };
}
