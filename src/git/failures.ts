/** Sorts what git says when it fails into causes, each with a next step. */

import { type ErrorCode, WorldlockError } from '../model/errors.js';
import { publicUrl } from '../model/urls.js';

const CAUSES = {
  hostKey: /Host key verification failed|REMOTE HOST IDENTIFICATION/,
  login:
    /terminal prompts disabled|could not read (?:Username|Password)|Authentication (?:failed|required)|Permission denied \(|Permission denied, please|returned error: 40[13]|Access denied(?! or repository not exported)|Authorization error|credentials for .* not found/i,
  owner: /dubious ownership|unsafe repository/,
  gone: /not our ref|couldn't find remote ref|no such remote ref|bad object|not a valid object|did not send all necessary objects/i,
  /** The server is an old or a plain one. */
  unsupported: /does not allow request for unadvertised|does not support shallow|dumb http/i,
  passing:
    /timed out|Connection reset|early EOF|unexpected disconnect|RPC failed|returned error: (?:408|425|429|50[0234])|too slow|Empty reply|transfer closed/i,
};

/** A run of git that did not succeed. */
export class GitFailure extends Error {
  readonly kind: keyof typeof CAUSES | undefined;

  constructor(stderr: string) {
    const lines = stderr
      .split('\n')
      .map((line) => (line.replace(/\r+$/, '').split('\r').at(-1) ?? '').replace(/^(?:fatal|error): /, '').trim())
      .filter(
        (line) =>
          line !== '' &&
          !/^(?:remote: )?(?:\w+ (?:objects|deltas):|Total |warning:|hint:)|^(?:Please make sure|and the repository|fetch: Fetching)/.test(
            line,
          ),
      );
    // Addresses may hold logins and signatures.
    super(
      [...new Set(lines)]
        .slice(0, 4)
        .join('\n')
        .replace(/https?:\/\/[^\s'"]+/g, publicUrl)
        .slice(0, 1000),
    );
    this.kind = (Object.keys(CAUSES) as (keyof typeof CAUSES)[]).find((kind) => CAUSES[kind].test(stderr));
  }
}

/** Whether git failed for one of these causes. */
export function failedAs(error: unknown, ...kinds: GitFailure['kind'][]): boolean {
  return error instanceof GitFailure && kinds.includes(error.kind);
}

/** The error for a repository that could not be read. Anything but a `GitFailure` passes through. */
export function explained(cause: unknown, shown: string): unknown {
  if (!(cause instanceof GitFailure)) return cause;
  const fail = (code: ErrorCode, heading: string, hint: string): WorldlockError =>
    new WorldlockError(code, `${heading}\n${cause.message}`.trim(), { hint, cause });
  if (/No space left|quota exceeded/i.test(cause.message))
    return fail(
      'no-space',
      `the disk or your quota is full, so ${shown} was not fetched`,
      'free some space, for example with `worldlock gc`',
    );
  if (cause.kind === 'hostKey')
    return fail(
      'unauthorized',
      `ssh does not trust the host of ${shown}`,
      `run \`git ls-remote ${shown}\` once in a terminal, and check the key that it shows`,
    );
  if (cause.kind === 'login') {
    const how = /^https?:/i.test(shown)
      ? `store your credentials with git's credential helper, or put a token for ${new URL(shown).origin} in WORLDLOCK_CREDENTIALS`
      : 'add your key to ssh-agent, or check your credentials';
    return fail(
      'unauthorized',
      `${shown} asks for a password or key, and git has none that it accepts`,
      `${how}; a repository that does not exist may look the same`,
    );
  }
  if (cause.kind === 'owner')
    return fail(
      'permission-denied',
      `git does not trust ${shown}, which another user owns`,
      "if you do, add it to git's safe.directory",
    );
  return fail(
    'source-unavailable',
    `cannot read the repository ${shown}`,
    `check its address and your network; \`git ls-remote ${shown}\` shows whether git reaches it`,
  );
}
