/** `plan`: what a pull request changes, as one comment for each environment. */

import { dirname } from 'node:path';
import { commitOf, git } from '../disk/git/run.js';
import { ownHome } from '../disk/home.js';
import { pathInRepository } from '../environment/identity.js';
import type { GitHub } from '../github/client.js';
import { WorldlockError } from '../model/errors.js';
import { sha256 } from '../model/files/tree.js';
import { planAgainst } from '../operations/machine/plan.js';
import type { Operation } from '../operations/operation.js';
import type { Project } from '../operations/project.js';
import { lockNotCurrent } from '../operations/project.js';
import { errorMarkdown } from '../report/markdown/outcome.js';
import { code, planMarkdown } from '../report/markdown/plan.js';
import { planText } from '../report/plan-text.js';
import { ifAllowed, type Job, type Verdict } from './job.js';
import { LONGEST_SUMMARY, log } from './log.js';

/** GitHub refuses a comment of more than 65,536 characters. */
export const LONGEST_COMMENT = 64_000;

/** Fetches a commit or branch that a shallow checkout lacks, and gives a name for it. */
async function fetched(session: Operation, folder: string, wanted: string, token: string | undefined): Promise<string> {
  const isThere = await git(session, folder, ['cat-file', '-e', `${wanted}^{commit}`]).then(
    () => true,
    () => false,
  );
  if (isThere && /^[0-9a-f]{40,}$/.test(wanted)) return wanted;
  const isShallow = String(await git(session, folder, ['rev-parse', '--is-shallow-repository'])).trim() === 'true';
  const args = ['fetch', '--quiet', '--no-tags', ...(isShallow ? ['--depth=1'] : []), '--', 'origin', wanted];
  await git(session, folder, args).catch((error: unknown) => {
    const server = session.host.variables.GITHUB_SERVER_URL;
    if (!token || !server) throw error;
    // The checkout has kept no credentials. A variable keeps these out of the list of processes.
    const header = `Authorization: Basic ${Buffer.from(`x-access-token:${token}`).toString('base64')}`;
    return git(session, folder, args, {
      GIT_CONFIG_COUNT: '1',
      GIT_CONFIG_KEY_0: `http.${server}/.extraheader`,
      GIT_CONFIG_VALUE_0: header,
    });
  });
  return commitOf(session, folder, 'FETCH_HEAD');
}

/** What the checkout is a change to. For GitHub's trial merge, that is its first parent. */
async function baseOf(session: Operation, { event, token }: Job, folder: string): Promise<string> {
  const { pull_request: pull, before, merge_group: queued, repository } = event;
  const header = String(await git(session, folder, ['cat-file', 'commit', 'HEAD'])).split('\n\n')[0] ?? '';
  const [first, second] = [...header.matchAll(/^parent (\w+)/gm)].map(([, parent]) => parent);
  const { GITHUB_BASE_REF: branch, GITHUB_EVENT_NAME } = session.host.variables;
  const isTrialMerge = second !== undefined && second === pull?.head.sha;
  if (
    GITHUB_EVENT_NAME === 'pull_request_target' &&
    !isTrialMerge &&
    (await commitOf(session, folder, 'HEAD')) !== pull?.head.sha
  ) {
    throw new WorldlockError('usage', 'this checkout is of the base branch, so it has no change to plan', {
      hint: 'run `plan` on the event `pull_request`',
    });
  }
  const ofPull = (isTrialMerge ? first : pull?.base.sha) ?? (branch ? `refs/heads/${branch}` : undefined);
  // The first push of a branch has nothing before it.
  const trunk = repository?.default_branch && `refs/heads/${repository.default_branch}`;
  const base = pull ? ofPull : (queued?.base_sha ?? (before?.replace(/^0+$/, '') || trunk));
  return base ? fetched(session, folder, base, token) : 'HEAD';
}

/** Makes one comment say this. Anyone can write the marker, so only a bot's comment or the token's own is taken for ours. */
async function keepComment(
  github: GitHub,
  { repository: { owner, repo } }: Job,
  pull: number,
  marker: string,
  text: string,
  isWorthOne: boolean,
): Promise<void> {
  const all = await github.paginate(github.issues.listComments, { owner, repo, issue_number: pull, per_page: 100 });
  const marked = all.filter(({ body }) => body?.startsWith(marker));
  const self = marked.some(({ user }) => user?.type !== 'Bot')
    ? await github.users.getAuthenticated().then(
        ({ data }) => data.login,
        () => undefined,
      )
    : undefined;
  const [ours, ...extra] = marked.filter(
    ({ user }) => user?.type === 'Bot' || (self !== undefined && user?.login === self),
  );
  const body = `${marker}\n${text}`;
  if (!ours && isWorthOne) await github.issues.createComment({ owner, repo, issue_number: pull, body });
  if (ours && ours.body !== body) await github.issues.updateComment({ owner, repo, comment_id: ours.id, body });
  for (const { id } of extra) await github.issues.deleteComment({ owner, repo, comment_id: id });
}

/** Plans against the base branch, and says so on the pull request. */
export async function planMode(session: Operation, job: Job, project: Project): Promise<Verdict> {
  const { file } = project.environment;
  const pull = job.event.pull_request?.number;
  const marker = `<!-- worldlock plan ${sha256(pathInRepository(file)).slice(0, 16)} -->`;
  const comment = (text: string, isWorthOne: boolean): Promise<void> | undefined =>
    pull === undefined
      ? undefined
      : ifAllowed(session, job, 'comment was written', (github) =>
          keepComment(github, job, pull, marker, text, isWorthOne),
        );
  if (project.state !== 'current') {
    const error = lockNotCurrent(session, project);
    const summary = errorMarkdown(`No plan for ${code(project.environment.name)}`, error);
    await comment(summary, false);
    const reasons =
      project.reasons.length > 0 ? project.reasons : [{ message: 'there is no lock', place: { file, line: 1 } }];
    return {
      summary,
      changed: true,
      errors: reasons.map(({ message, place }) => ({
        place,
        message: `The lock is out of date: ${message}. Run \`worldlock lock\`, and commit it.`,
      })),
    };
  }
  const compared = await planAgainst(session, project, await baseOf(session, job, dirname(file)));
  const commit = compared.against?.commit ?? '';
  const plan = { ...compared, against: { ref: session.host.variables.GITHUB_BASE_REF || commit.slice(0, 8), commit } };
  log(planText(plan, ownHome()));
  await comment(planMarkdown(plan, LONGEST_COMMENT), plan.changes.length > 0);
  return { summary: planMarkdown(plan, LONGEST_SUMMARY), changed: plan.changes.length > 0, result: plan };
}
