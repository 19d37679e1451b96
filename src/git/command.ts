/** Starts the user's git in a repository of our own. Their keys, helpers and proxies count, and their hooks do not. */

import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import fs from 'node:fs';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { makeFolder } from '../disk/files.js';
import { hasCode, WorldlockError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { secondsSetting } from '../model/settings.js';
import type { Session } from '../session/session.js';
import { GitFailure } from './failures.js';
import { type GitSetup, mayPrompt } from './login.js';

/** They would send git to another repository, as when worldlock is called from a hook. */
const MISLEADING =
  /^GIT_(?:DIR|WORK_TREE|COMMON_DIR|INDEX_FILE|OBJECT_DIRECTORY|ALTERNATE_OBJECT_DIRECTORIES|NAMESPACE|SHALLOW_FILE|GRAFT_FILE|QUARANTINE_PATH|DEFAULT_HASH|TEMPLATE_DIR|PREFIX|CONFIG)$/;

const ALWAYS = [
  `core.hooksPath=${devNull}`,
  'protocol.ext.allow=never',
  'protocol.fd.allow=never',
  'gc.auto=0',
  'maintenance.auto=false',
  'fetch.prune=false',
  'fetch.unpackLimit=1',
  'fetch.writeCommitGraph=false',
];

/** One run of git. */
export interface GitRun extends Partial<GitSetup> {
  /** The repository. */
  readonly folder: string;
  readonly args: readonly string[];
  readonly input?: string | Buffer;
  /** For a run that talks to a server: called now and then, to give the bytes that have arrived. */
  readonly arrived?: () => number;
}

const POLL_MS = 200;
const MOST_SAID = 64 * 1024;

/** Starts git. Unless it may prompt, it has no terminal, so that ssh cannot ask for anything either. */
export function startGit(
  session: Session,
  { folder, args, config = [], variables }: GitRun,
): ChildProcessWithoutNullStreams {
  const inherited = Object.entries(session.host.variables).filter(([name]) => !MISLEADING.test(name));
  const child = spawn('git', [...[...ALWAYS, ...config].flatMap((setting) => ['-c', setting]), ...args], {
    cwd: folder,
    // What git says is sorted by its English words.
    env: { ...Object.fromEntries(inherited), LC_ALL: 'C', LANGUAGE: 'C', GIT_DIR: folder, ...variables },
    detached: !mayPrompt(session) && process.platform !== 'win32',
    windowsHide: true,
  });
  // It may end before it has read all, and then says why.
  child.stdin.on('error', () => {});
  return child;
}

/** Ends git together with the programs that it has started. */
export function stopGit(child: ChildProcessWithoutNullStreams): void {
  try {
    if (child.pid !== undefined) process.kill(-child.pid, 'SIGTERM');
  } catch {
    child.kill();
  }
  for (const stream of [child.stdout, child.stderr]) stream.destroy();
}

/** Runs git to its end. It throws a `GitFailure` when that fails, or when its server stays silent. */
export function runGit(session: Session, run: GitRun): Promise<{ stdout: string; stderr: string }> {
  const { signal } = session;
  const patience = secondsSetting(session.host, 'WORLDLOCK_TIMEOUT', 30);
  signal.throwIfAborted();
  return new Promise((done, fail) => {
    const child = startGit(session, run);
    const said = { stdout: '', stderr: '' };
    let [heardAt, bytes] = [performance.now(), 0];
    let reason: unknown;
    const stop = (why: unknown): void => {
      reason ??= why;
      stopGit(child);
    };
    const abort = (): void => stop(signal.reason);
    const poll = (): void => {
      const now = run.arrived?.() ?? 0;
      // Someone may be typing a password.
      if (now !== bytes || mayPrompt(session)) [heardAt, bytes] = [performance.now(), now];
      if (performance.now() - heardAt > patience * 1000)
        stop(new GitFailure(`timed out after ${patience} seconds of silence`));
    };
    const timer = run.arrived && setInterval(poll, POLL_MS);
    signal.addEventListener('abort', abort);
    child.stdout.setEncoding('utf8').on('data', (text: string) => {
      [said.stdout, heardAt] = [said.stdout + text, performance.now()];
      if (said.stdout.length > LIMITS.indexBytes) stop(new GitFailure('its answer does not end'));
    });
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      // Of a line that counts progress, only the last state is kept.
      [said.stderr, heardAt] = [
        (said.stderr + text).replace(/[^\n]*\r(?=[^\n])/g, '').slice(-MOST_SAID),
        performance.now(),
      ];
    });
    child.on('error', (error) => {
      reason = hasCode(error, 'ENOENT') ? gitIsMissing() : error;
    });
    child.on('close', (code) => {
      clearInterval(timer);
      signal.removeEventListener('abort', abort);
      if (code === 0 && reason === undefined) done(said);
      else fail(reason ?? new GitFailure(said.stderr));
    });
    child.stdin.end(run.input);
  });
}

/** The error for a machine without git. */
function gitIsMissing(): WorldlockError {
  return new WorldlockError('git', 'git is needed to read a git source, and was not found', {
    hint: 'install git, or apply with a --mirror made on a machine that has it',
  });
}

/** Makes an empty repository in scratch space, for objects whose ids have this length. */
export async function scratchRepository(session: Session, idLength: number = 40): Promise<string> {
  const folder = await session.temporaryPath();
  const isSha256 = idLength === 64;
  // All that git asks of a repository. `git init` would add the user's templates, with their hooks.
  for (const part of ['objects/pack', 'refs']) makeFolder(join(folder, part));
  fs.writeFileSync(join(folder, 'HEAD'), 'ref: refs/heads/main\n');
  const format = isSha256
    ? 'repositoryformatversion = 1\n[extensions]\nobjectformat = sha256'
    : 'repositoryformatversion = 0';
  fs.writeFileSync(join(folder, 'config'), `[core]\nbare = true\n${format}\n`);
  return folder;
}
