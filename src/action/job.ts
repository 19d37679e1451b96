/** The Action's inputs and the workflow's context, as typed settings. */

import { resolve } from 'node:path';
import * as z from 'zod/mini';
import { readText } from '../disk/files.js';
import type { GitHub } from '../github/client.js';
import { openGitHub } from '../github/client.js';
import { credentialsByOrigin } from '../http/credentials.js';
import type { Repository } from '../http/github.js';
import { ownGitHub, repositoryAt } from '../http/github.js';
import type { Place } from '../model/errors.js';
import { WorldlockError } from '../model/errors.js';
import { didYouMean } from '../model/suggest.js';
import { listOf, quote } from '../model/words.js';
import { readSavedPlan } from '../operations/machine/saved-plan.js';
import { hostOf, type Operation } from '../operations/operation.js';
import type { AtOptions, CommonOptions } from '../operations/options.js';
import { log } from './log.js';

const MODES = ['plan', 'apply', 'status', 'update', 'setup'] as const;

const side = z.object({
  sha: z.optional(z.string()),
  repo: z.nullish(z.object({ full_name: z.optional(z.string()) })),
});
const eventSchema = z.object({
  before: z.optional(z.string()),
  merge_group: z.optional(z.object({ base_sha: z.string() })),
  repository: z.optional(z.object({ default_branch: z.optional(z.string()) })),
  pull_request: z.optional(z.object({ number: z.number(), base: side, head: side })),
});

/** One run of the Action. */
export interface Job {
  readonly mode: (typeof MODES)[number];
  /** For every operation. */
  readonly options: CommonOptions & AtOptions & { readonly strict: boolean; readonly deep: boolean };
  readonly slurm: string | undefined;
  /** Where `plan` saves the plan for this machine, and `apply` reads it. */
  readonly planFile: string | undefined;
  /** The name of the commit status. */
  readonly context: string | undefined;
  readonly engine: string | undefined;
  readonly packages: readonly string[];
  readonly token: string | undefined;
  readonly repository: Repository;
  readonly event: z.infer<typeof eventSchema>;
  /** Set for a pull request from another repository, whose token can write nothing. */
  readonly isFork: boolean;
  readonly runUrl: string | undefined;
}

function input(name: string): string | undefined {
  return process.env[`INPUT_${name.toUpperCase()}`]?.trim() || undefined;
}

function choice<T extends string>(name: string, choices: readonly T[], fallback: T): T {
  const text = input(name) ?? fallback;
  const found = choices.find((one) => one === text.toLowerCase());
  if (found) return found;
  throw new WorldlockError('usage', `the input ${name} cannot be ${quote(text)}`, {
    hint: didYouMean(text, choices, `use ${listOf(choices, 'or')}`),
  });
}

/** The job's own token reaches only its repository, so it yields to any other that the user has set. */
function tokenForSources(token: string | undefined): Record<string, string> {
  const host = hostOf({});
  const { GH_TOKEN, GITHUB_TOKEN } = host.variables;
  const hasOther = GH_TOKEN || GITHUB_TOKEN || credentialsByOrigin(host).has(new URL(ownGitHub(host)).origin);
  return token === undefined || (hasOther && token === input('job_token')) ? {} : { GH_TOKEN: token };
}

/** Reads the job from the variables that the runner has set. */
export function readJob(): Job {
  const {
    GITHUB_EVENT_PATH,
    GITHUB_REPOSITORY = '',
    GITHUB_SERVER_URL,
    GITHUB_RUN_ID,
    WORLDLOCK_MIRRORS,
  } = process.env;
  const token = input('token');
  const event = eventSchema.parse(GITHUB_EVENT_PATH ? JSON.parse(readText(GITHUB_EVENT_PATH)) : {});
  const variables = {
    // Slurm hands these to every node.
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('INPUT_'))),
    ...tokenForSources(token),
    WORLDLOCK_MIRRORS: input('mirror') ?? WORLDLOCK_MIRRORS,
  };
  const flag = (name: string): boolean => choice(name, ['true', 'false'], 'false') === 'true';
  const wait = input('wait');
  const [mode, planFile] = [choice('mode', MODES, 'plan'), input('plan_file')];
  if (planFile !== undefined && (!['plan', 'apply'].includes(mode) || input('slurm') !== undefined))
    throw new WorldlockError('usage', 'a saved plan is for one machine, and for the modes plan and apply', {
      hint: 'leave out the input plan-file',
    });
  if (input('at') !== undefined && !['apply', 'status'].includes(mode))
    throw new WorldlockError('usage', 'an earlier state is for the modes apply and status', {
      hint: 'leave out the input at',
    });
  const saved = planFile !== undefined && mode === 'apply' ? readSavedPlan(hostOf({}), resolve(planFile)) : undefined;
  const options = {
    env: input('environment') ?? saved?.environmentFile,
    prefix: input('prefix') ?? saved?.prefix,
    strict: flag('strict'),
    deep: flag('deep'),
    at: input('at'),
    // In a `container:` job the workspace is another user's.
    trusted: process.env.GITHUB_WORKSPACE,
    wait: wait === undefined ? undefined : Number(wait),
    variables,
  };
  const head = event.pull_request?.head.repo;
  return {
    mode,
    options,
    slurm: input('slurm'),
    planFile,
    context: input('context'),
    engine: input('engine'),
    packages: input('packages')?.split(/\s*[,\n]\s*/) ?? [],
    token,
    repository: repositoryAt(ownGitHub(hostOf(options)), GITHUB_REPOSITORY),
    event,
    isFork: head !== undefined && head?.full_name?.toLowerCase() !== GITHUB_REPOSITORY.toLowerCase(),
    runUrl:
      GITHUB_SERVER_URL && GITHUB_RUN_ID && `${GITHUB_SERVER_URL}/${GITHUB_REPOSITORY}/actions/runs/${GITHUB_RUN_ID}`,
  };
}

/** What a mode has to say when it is done. */
export interface Verdict {
  readonly summary: string;
  readonly changed: boolean;
  /** What the `plan-file` holds. */
  readonly result?: object;
  readonly fingerprint?: string | null;
  readonly customisation?: string | null;
  readonly outputs?: Readonly<Record<string, string>>;
  readonly errors?: readonly { readonly message: string; readonly place?: Place }[];
}

/** Does something on GitHub that the job can do without. When it fails, the summary has the same. */
export async function ifAllowed(
  session: Operation,
  job: Job,
  what: string,
  work: (github: GitHub) => Promise<unknown>,
): Promise<void> {
  if (job.isFork || !job.token) {
    return log([
      `No ${what}, as ${job.isFork ? "a fork's token is read-only" : 'there is no token'}; see the job summary.`,
    ]);
  }
  try {
    await work(await openGitHub(session, job.repository.api, job.token));
  } catch (error) {
    if (!(error instanceof WorldlockError) || error.code === 'interrupted') throw error;
    session.emit({ type: 'warning', message: `no ${what}, so see the job summary: ${error.message}` });
  }
}
