/** `update`: one pull request for each environment and choice of packages, with the newest allowed versions and their plan. */

import { basename, dirname } from 'node:path';
import { readSmallFile, readText, writeAtomically } from '../disk/files.js';
import { commitOf, git } from '../disk/git/run.js';
import { ownHome } from '../disk/home.js';
import { pathInRepository } from '../environment/identity.js';
import type { GitHub } from '../github/client.js';
import { gitHubStatus, openGitHub } from '../github/client.js';
import type { Repository } from '../http/github.js';
import { messageOf, WorldlockError } from '../model/errors.js';
import { sha256 } from '../model/files/tree.js';
import { LIMITS } from '../model/limits.js';
import { update } from '../operations/edit/update.js';
import { planAgainst } from '../operations/machine/plan.js';
import type { Operation } from '../operations/operation.js';
import type { Project } from '../operations/project.js';
import { openProject } from '../operations/project.js';
import { newerMarkdown } from '../report/markdown/outcome.js';
import { planMarkdown } from '../report/markdown/plan.js';
import { planText } from '../report/plan-text.js';
import type { Job, Verdict } from './job.js';
import { LONGEST_SUMMARY, log } from './log.js';
import { markerFor, movesOf, proposes } from './moves.js';
import { LONGEST_COMMENT } from './plan-mode.js';

interface Proposal {
  readonly branch: string;
  readonly parent: string;
  readonly path: string;
  readonly content: string;
  readonly title: string;
}

/** Points the branch at one commit with the new lock. It goes through the API, so the checkout needs no credentials. */
async function pushLock(
  github: GitHub,
  { owner, repo }: Repository,
  { branch, parent, path, content, title }: Proposal,
): Promise<void> {
  const treeOfCommit = async (commit_sha: string): Promise<string> =>
    (await github.git.getCommit({ owner, repo, commit_sha })).data.tree.sha;
  const { data: tree } = await github.git.createTree({
    owner,
    repo,
    base_tree: await treeOfCommit(parent),
    tree: [{ path, mode: '100644', type: 'blob', content }],
  });
  const tip = await github.git.getRef({ owner, repo, ref: `heads/${branch}` }).then(
    ({ data }) => data.object.sha,
    (error: unknown) => (gitHubStatus(error) === 404 ? undefined : Promise.reject(error)),
  );
  // A new commit with the same files would only run the checks again, and dismiss reviews.
  if (tip !== undefined && (await treeOfCommit(tip)) === tree.sha) return;
  const { sha } = (await github.git.createCommit({ owner, repo, message: title, tree: tree.sha, parents: [parent] }))
    .data;
  if (tip === undefined) await github.git.createRef({ owner, repo, ref: `refs/heads/${branch}`, sha });
  else await github.git.updateRef({ owner, repo, ref: `heads/${branch}`, sha, force: true });
}

const NO_LONGER_NEEDED = 'Closed by worldlock, as the base branch has nothing left to update.';

function withPermissionHint(cause: unknown): never {
  if (gitHubStatus(cause) !== 403) throw cause;
  const hint =
    'give the job `contents: write` and `pull-requests: write`, and let Actions create pull requests in the settings of the repository';
  throw new WorldlockError('unauthorized', messageOf(cause), { hint, cause });
}

/** Updates the lock, and opens, refreshes or closes the pull request that proposes it. */
export async function updateMode(session: Operation, job: Job, before: Project): Promise<Verdict> {
  const { name, lockFile } = before.environment;
  const { owner, repo, api } = job.repository;
  const head = String(await git(session, dirname(lockFile), ['branch', '--show-current'])).trim();
  const base =
    head || session.host.variables.GITHUB_REF?.match(/^refs\/heads\/(.*)/)?.[1] || job.event.repository?.default_branch;
  if (!base || job.event.pull_request)
    throw new WorldlockError('usage', '`update` needs a checkout of the branch to update', {
      hint: 'run it on a schedule or by hand',
    });
  const committed = readSmallFile(lockFile, LIMITS.lockBytes);
  const { written, newer } = await update({ ...job.options, names: job.packages });
  const after = await openProject(session);
  const plan = {
    ...(await planAgainst(session, after, 'HEAD')),
    against: { ref: base, commit: await commitOf(session, dirname(lockFile), 'HEAD') },
  };
  log(planText(plan, ownHome()));
  const path = pathInRepository(lockFile);
  const slug = basename(path, '.lock').replace(/[^A-Za-z\d]+/g, '-');
  const branch = `worldlock/update-${slug}-${sha256([base, path, ...job.packages.toSorted()].join('\n')).slice(0, 6)}`;
  const title = `Update the worlds of ${name.replace(/[^\p{L}\d ._-]+/gu, '-')}`;
  const moves = movesOf(before.lock, after.lock);
  const propose = async (github: GitHub): Promise<{ number?: number; declined?: number }> => {
    const pulls = (state: 'open' | 'closed'): ReturnType<GitHub['pulls']['list']> =>
      github.pulls.list({ owner, repo, head: `${owner}:${branch}`, state, per_page: 100 });
    const [open] = (await pulls('open')).data;
    // Without its marker, it does not count as a person's no.
    if (!written && open)
      await github.pulls.update({ owner, repo, pull_number: open.number, state: 'closed', body: NO_LONGER_NEEDED });
    if (!written) return {};
    const closed = open ? [] : (await pulls('closed')).data;
    const declined = closed.find(({ merged_at, body }) => !merged_at && proposes(body ?? '', moves));
    if (declined) return { declined: declined.number };
    await pushLock(github, job.repository, {
      branch,
      parent: plan.against.commit,
      path,
      content: readText(lockFile),
      title,
    });
    const marker = markerFor(moves);
    const body = marker + planMarkdown(plan, LONGEST_COMMENT - 4000 - marker.length) + newerMarkdown(newer);
    if (open && open.body !== body) await github.pulls.update({ owner, repo, pull_number: open.number, title, body });
    return open ?? (await github.pulls.create({ owner, repo, head: branch, base, title, body })).data;
  };
  const { number, declined } = await propose(await openGitHub(session, api, job.token)).catch(withPermissionHint);
  if (declined !== undefined && committed) writeAtomically(lockFile, committed);
  const outcome =
    declined === undefined
      ? written
        ? `\nProposed in pull request #${number}.\n`
        : ''
      : `\nNot proposed, as pull request #${declined} with this update was closed. Reopen it, or wait for a newer version.\n`;
  const summary = planMarkdown(plan, LONGEST_SUMMARY - 5000) + newerMarkdown(newer) + outcome;
  return { summary, changed: number !== undefined, result: plan, outputs: { 'pull-request': String(number ?? '') } };
}
