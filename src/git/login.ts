/** How git gets a password: from the user's own helpers, from WORLDLOCK_CREDENTIALS, or once from the terminal. */

import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { once } from '../collections/tasks.js';
import { remove } from '../disk/files.js';
import { readCredentials } from '../http/credentials.js';
import type { Host } from '../model/host.js';
import { isHttpUrl } from '../model/urls.js';
import type { Session } from '../session/session.js';

/** Settings and variables for one run of git. */
export interface GitSetup {
  readonly config: readonly string[];
  readonly variables: Host['variables'];
}

/** The secret goes through variables, so that no list of processes shows it. */
const HELPER = `!f() { test "$1" = get && printf 'username=%s\\npassword=%s\\n' "$WORLDLOCK_GIT_USER" "$WORLDLOCK_GIT_PASSWORD"; }; f`;

/** One package takes several connections. What was typed for the first stays in git's own cache until this process ends. */
const cacheSocket = once(() => {
  const folder = fs.mkdtempSync(join(tmpdir(), 'worldlock-'));
  const socket = join(folder, 'login');
  process.once('exit', () => {
    spawnSync('git', ['credential-cache', '--socket', socket, 'exit'], { stdio: 'ignore' });
    remove(folder);
  });
  return socket;
});

/** Whether git may ask on the terminal. */
export function mayPrompt({ prompt, host }: Session): boolean {
  return prompt && host.variables.GIT_TERMINAL_PROMPT !== '0';
}

/** What lets git log in at an address. */
export function loginFor(session: Session, url: string): GitSetup {
  const variables = mayPrompt(session) ? {} : { GIT_TERMINAL_PROMPT: '0', GCM_INTERACTIVE: 'never' };
  if (!isHttpUrl(url)) return { config: [], variables };
  const header = session.memo('credentials', () => readCredentials(session.host))(new URL(url), false);
  if (header === undefined) {
    const remembers = mayPrompt(session) && process.platform !== 'win32';
    return {
      config: remembers ? [`credential.helper=cache --socket '${cacheSocket().replaceAll("'", "'\\''")}'`] : [],
      variables,
    };
  }
  const [scheme, secret = ''] = header.split(' ');
  const [user, password] =
    scheme === 'Basic' ? Buffer.from(secret, 'base64').toString().split(/:(.*)/s) : ['x-access-token', secret];
  const key = `credential.${new URL(url).origin}.helper`;
  // The empty value keeps the user's other helpers from storing it.
  return {
    config: [`${key}=`, `${key}=${HELPER}`],
    variables: { ...variables, WORLDLOCK_GIT_USER: user, WORLDLOCK_GIT_PASSWORD: password },
  };
}
