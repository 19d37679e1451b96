/** GitHub's REST API, with this run's proxies and credentials, and patience for its rate limits. */

import { setTimeout as sleep } from 'node:timers/promises';
import { retry } from '@octokit/plugin-retry';
import { throttling } from '@octokit/plugin-throttling';
import { Octokit } from '@octokit/rest';
import { fetch } from 'undici';
import { gitHubToken } from '../http/github.js';
import type { ErrorCode } from '../model/errors.js';
import { messageOf, WorldlockError } from '../model/errors.js';
import { publicUrl } from '../model/urls.js';
import type { Session } from '../session/session.js';

/** A client for the API. */
export type GitHub = Octokit;

/** Part of a file as a request's body. It is opened afresh for each attempt. */
export class FileBody {
  readonly open: () => AsyncIterable<Buffer>;

  constructor(open: () => AsyncIterable<Buffer>) {
    this.open = open;
  }
}

const LONGEST_WAIT_S = 90;
const quiet = (): void => {};

function explained(api: string, cause: unknown): unknown {
  const { status, response, request } = cause as {
    status?: number;
    response?: { headers: Record<string, string> };
    request?: { method: string; url: string };
  };
  if (status === undefined || !request) return cause;
  const asked = `${request.method} ${publicUrl(request.url).replace(/\?.*/, '')}`;
  const said = messageOf(cause)
    .replace(/ - https:\S+$/, '')
    .split('\n')[0]
    ?.slice(0, 300);
  const login = `set GITHUB_TOKEN, or put a token for ${new URL(api).origin} in WORLDLOCK_CREDENTIALS`;
  const fail = (code: ErrorCode, hint: string): WorldlockError =>
    new WorldlockError(
      code,
      response ? `GitHub answered ${status} to ${asked}: ${said}` : `cannot reach ${api}: ${said}`,
      { hint, cause },
    );
  if (response?.headers['x-ratelimit-remaining'] === '0' || response?.headers['retry-after'] || status === 429)
    return fail('source-unavailable', `its rate limit is reached, so try again later; for a higher one, ${login}`);
  if (status === 401 || status === 403)
    return fail('unauthorized', `the token is missing or lacks a permission; ${login}`);
  if (status === 404) return fail('not-found', `check the repository's name; if it is private, ${login}`);
  if (response && status < 500)
    return fail('source-unavailable', "check the repository's settings and rules, since trying again will not help");
  return fail('source-unavailable', 'check the address, your network and any proxy (HTTPS_PROXY), then try again');
}

/** The HTTP status behind one of a client's errors. */
export function gitHubStatus(error: unknown): number | undefined {
  return error instanceof WorldlockError ? (error.cause as { status?: number } | undefined)?.status : undefined;
}

/** A client for the API at a base URL. Its failures are `WorldlockError`s. */
export async function openGitHub(session: Session, api: string, ownToken?: string): Promise<GitHub> {
  const { dispatcher, retries, authorization } = (await session.http(api)).shared;
  const token = ownToken ?? gitHubToken(session.host, api);
  const login = token ? `Bearer ${token}` : authorization(new URL(api));
  // The plugins' own pauses cannot be stopped, so they have none, and a request waits here before it is sent again.
  let pausedUntil = 0;
  const failures = new Map<string, number>();
  const isPatient = (seconds: number, _request: unknown, _client: unknown, attempts: number): boolean => {
    if (seconds > LONGEST_WAIT_S || attempts >= retries) return false;
    session.emit({ type: 'note', message: `GitHub's rate limit is reached; trying again in ${seconds} seconds` });
    pausedUntil = Math.max(pausedUntil, performance.now() + 1000 * seconds);
    return true;
  };
  // Uploads go to a host beside the API's, and links in answers could name any.
  const isTrusted = (url: URL): boolean =>
    [url.origin, url.origin.replace('//uploads.', '//api.')].includes(new URL(api).origin);
  const send = (
    url: string,
    { body, headers, ...rest }: { body?: string | FileBody; headers: Record<string, string> },
  ): ReturnType<typeof fetch> =>
    fetch(url, {
      ...rest,
      headers: { ...headers, ...(login && isTrusted(new URL(url)) && { authorization: login }) },
      // To be able to follow a redirect, fetch would keep a copy of all that it sends.
      ...(body instanceof FileBody ? { body: body.open(), redirect: 'error', window: null } : { body }),
      signal: session.signal,
      dispatcher,
    });
  const sendInTime: typeof send = async (url, request) => {
    const failed = failures.get(url) ?? 0;
    const pause = Math.max(pausedUntil - performance.now(), 1000 * failed ** 2);
    if (pause > 0) await sleep(pause, undefined, { signal: session.signal });
    const response = await send(url, request).catch((error: unknown) => {
      failures.set(url, failed + 1);
      throw error;
    });
    failures.set(url, response.status >= 500 ? failed + 1 : 0);
    return response;
  };
  const client = new (Octokit.plugin(throttling, retry))({
    baseUrl: api,
    userAgent: 'worldlock',
    log: { debug: quiet, info: quiet, warn: quiet, error: quiet },
    request: { fetch: sendInTime },
    retry: { retries, enabled: retries > 0, retryAfterBaseValue: 0 },
    throttle: { onRateLimit: isPatient, onSecondaryRateLimit: isPatient, retryAfterBaseValue: 0 },
  });
  client.hook.error('request', (error) => {
    session.signal.throwIfAborted();
    throw explained(api, error);
  });
  return client;
}
