/** Runs git, and reads what a commit holds. */

import { execFile } from 'node:child_process';
import { dirname, join, relative, sep } from 'node:path';
import { once } from '../../collections/tasks.js';
import { hasCode, WorldlockError } from '../../model/errors.js';
import type { Context, Host } from '../../model/host.js';
import { LIMITS } from '../../model/limits.js';
import { didYouMean } from '../../model/suggest.js';
import { quote } from '../../model/words.js';
import { isWithin, nearestExisting, realPath, repositoryOf } from '../places.js';

/** The repository that a path is in, if that is in the trusted folder. */
export function trustedRepository({ trusted }: Host, path: string): string | undefined {
  const top = trusted === undefined ? undefined : repositoryOf(realPath(path));
  return top !== undefined && isWithin(realPath(trusted as string), top) ? top : undefined;
}

/** The variables with which git is run in a folder. */
export function gitVariables(host: Host, cwd: string, variables: Host['variables']): Host['variables'] {
  // Git asks who owns a repository only when it has to find it. Older ones ignore `-c safe.directory`.
  const top = variables.GIT_DIR === undefined ? trustedRepository(host, cwd) : undefined;
  const named = top === undefined ? {} : { GIT_DIR: join(top, '.git'), GIT_WORK_TREE: top };
  return { ...host.variables, ...named, GIT_TERMINAL_PROMPT: '0', GIT_LITERAL_PATHSPECS: '1', ...variables };
}

/** Runs git in a folder, and gives what it prints. */
export function git(
  { host, signal }: Context,
  cwd: string,
  args: readonly string[],
  variables: Host['variables'] = {},
  input: string = '',
): Promise<Buffer> {
  const env = gitVariables(host, cwd, variables);
  const command = args.find((word) => /^[a-z][a-z-]*$/.test(word));
  return new Promise((done, fail) => {
    execFile(
      'git',
      args,
      { cwd, env, signal, encoding: 'buffer', maxBuffer: LIMITS.indexBytes },
      (error, stdout, stderr) => {
        if (!error) return done(stdout);
        if (signal.aborted) return fail(signal.reason);
        const isAbsent = hasCode(error, 'ENOENT');
        const said =
          String(stderr)
            .trim()
            .split('\n')
            .slice(0, 4)
            .join('\n')
            .replace(/\/\/[^/\s]*@/g, '//') || error.message.split('\n')[0];
        fail(
          new WorldlockError('git', isAbsent ? 'git is needed, and was not found' : `git ${command} failed: ${said}`, {
            hint: isAbsent ? 'install git, or add it to PATH' : `check the repository at ${cwd}`,
          }),
        );
      },
    )
      .stdin?.on('error', () => {})
      .end(input);
  });
}

/** The commit that a branch, tag or other revision names. */
export async function commitOf(context: Context, cwd: string, ref: string): Promise<string> {
  await git(context, cwd, ['rev-parse', '--git-dir']);
  try {
    return String(await git(context, cwd, ['rev-parse', '--verify', '--end-of-options', `${ref}^{commit}`])).trim();
  } catch (cause) {
    if (!hasCode(cause, 'git')) throw cause;
    const refs = String(await git(context, cwd, ['for-each-ref', '--format=%(refname:short)'])).split('\n');
    throw new WorldlockError('git', `this repository has no commit ${quote(ref)}`, {
      hint: didYouMean(ref, refs, 'check the name, or fetch it first'),
    });
  }
}

/** A file that a commit holds. */
export interface Committed {
  /** Below the path that was asked for; empty when that is the file itself. */
  readonly path: string;
  readonly size: number;
  read(): Promise<Buffer>;
}

/** The files that a commit has at or below a path of the working tree. */
export async function committedAt(context: Context, commit: string, location: string): Promise<Committed[]> {
  const parent = nearestExisting(dirname(location));
  const top = relative(parent, location).split(sep).join('/');
  const listing = String(await git(context, parent, ['ls-tree', '-r', '-l', '-z', commit, '--', top]));
  return [...listing.matchAll(/100\d+ blob (\w+) +(\d+)\t([^\0]*)\0/g)].map(([, id = '', size, path = '']) => ({
    path: path.slice(top.length + 1).normalize('NFC'),
    size: Number(size),
    read: once(() => git(context, parent, ['cat-file', 'blob', id])),
  }));
}
