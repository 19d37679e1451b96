/** Sorts what can go wrong in a request into what is worth trying again and what is not. */

import { STATUS_CODES } from 'node:http';
import { hasCode, messageOf, WorldlockError } from '../model/errors.js';
import { publicUrl } from '../model/urls.js';
import type { Reply } from './exchange.js';
import { isAssetUrl } from './github.js';

/** A failure that may pass. */
export class Transient extends Error {
  /** How long the server asked us to wait. */
  readonly retryAfterMs: number | undefined;
  /** Set when our own other requests may have caused it, so that it does not count as an attempt. */
  wasCrowded = false;
  /** Set when a quota is used up until then, so that waiting is no failure. */
  isQuota = false;

  constructor(message: string, retryAfterMs?: number) {
    super(message);
    this.retryAfterMs = retryAfterMs;
  }
}

const PASSING: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  ECONNABORTED: 'the connection was dropped',
  EPIPE: 'the connection was dropped',
  ETIMEDOUT: 'the connection timed out',
  EHOSTUNREACH: 'the host cannot be reached',
  ENETUNREACH: 'the network cannot be reached',
  ENETDOWN: 'the network is down',
  EAI_AGAIN: 'the host name could not be looked up',
  UND_ERR_SOCKET: 'the connection was dropped',
  UND_ERR_CONNECT_TIMEOUT: 'the connection timed out',
  UND_ERR_HEADERS_TIMEOUT: 'the server did not answer in time',
  UND_ERR_BODY_TIMEOUT: 'the server stopped sending',
  UND_ERR_RES_CONTENT_LENGTH_MISMATCH: 'the server sent less than it announced',
};

/** The error for a URL that cannot be fetched now. */
export function unavailable(url: string, why: string, hint?: string): WorldlockError {
  return new WorldlockError('source-unavailable', `cannot fetch ${publicUrl(url)}: ${why}`, {
    hint: hint ?? 'check the address, your network and any proxy (HTTPS_PROXY), then try again',
  });
}

const afterRedirect = (why: string, detour: string | undefined): string =>
  detour === undefined ? why : `it redirects to ${detour}, and ${why}`;

/** What a failure of the connection means. `detour` is the other origin that a redirect has led to. */
export function connectionFailure(url: string, error: unknown, detour?: string): Transient | WorldlockError {
  if (error instanceof Transient || error instanceof WorldlockError) return error;
  const mayPass = (why: string): Transient => new Transient(afterRedirect(why, detour));
  const lasts = (why: string, hint?: string): WorldlockError => unavailable(url, afterRedirect(why, detour), hint);
  const passing = Object.keys(PASSING).find((code) => hasCode(error, code));
  if (passing) return mayPass(String(PASSING[passing]));
  if (hasCode(error, 'ENOTFOUND')) return lasts('there is no host of that name');
  const message = messageOf(error).split('\n')[0] ?? '';
  if (error instanceof Error && error.name === 'HTTPParserError') return mayPass('the answer was not valid HTTP');
  const proxyStatus = /^Proxy response \((\d+)\)/.exec(message)?.[1];
  if (proxyStatus?.startsWith('5')) return mayPass(`the proxy answered ${proxyStatus}`);
  if (proxyStatus || /^Proxy Authentication/.test(message))
    return lasts(
      `the proxy answered ${proxyStatus ?? 407}`,
      'check HTTPS_PROXY, with its user and password, and NO_PROXY',
    );
  if (/certificate/i.test(message))
    return lasts(message, 'for a private certificate authority, set NODE_EXTRA_CA_CERTS to its PEM file');
  return lasts(message);
}

function retryAfterMs(header: string | undefined): number | undefined {
  const wait = /^\d+$/.test(header ?? '') ? Number(header) * 1000 : Date.parse(header ?? '') - Date.now();
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

function failureOfStatus(
  url: string,
  { status, header }: Pick<Reply, 'status' | 'header'>,
  detour?: string,
): Transient | WorldlockError {
  const [, seconds] =
    status === 429
      ? (/\br=0\s*;\s*t=(\d+)/.exec(header('ratelimit') ?? '') ?? /\bt=(\d+)/.exec(header('ratelimit') ?? '') ?? [])
      : [];
  if (seconds)
    return Object.assign(new Transient("the server's rate limit is reached", 1000 * Number(seconds)), {
      isQuota: true,
    });
  const reset =
    header('x-ratelimit-remaining') === '0'
      ? new Date(Number(header('x-ratelimit-reset')) * 1000).toUTCString()
      : undefined;
  const retryAfter = header('retry-after') ?? reset;
  if (status === 403 && retryAfter !== undefined)
    return new Transient("the server's rate limit is reached", retryAfterMs(retryAfter));
  const answer = afterRedirect(`the server answered ${status} ${STATUS_CODES[status] ?? ''}`.trim(), detour);
  if ([408, 425, 429, 500, 502, 503, 504].includes(status)) return new Transient(answer, retryAfterMs(retryAfter));
  const message = `cannot fetch ${publicUrl(url)}: ${answer}`;
  const isAsset = isAssetUrl(new URL(url));
  const places = detour ? '' : `${isAsset ? 'GITHUB_TOKEN, ' : ''}~/.netrc or `;
  const login = `credentials for ${detour ?? new URL(url).origin} go in ${places}WORLDLOCK_CREDENTIALS`;
  if (status === 401) return new WorldlockError('unauthorized', message, { hint: login });
  // S3 answers 403 for a key that does not exist, and GitHub 404 for what is private.
  if (status === 403 || (status === 404 && isAsset))
    return new WorldlockError('not-found', message, { hint: `the file is gone or private; ${login}` });
  if (status === 404 || status === 410) return new WorldlockError('not-found', message, { hint: 'check the address' });
  return unavailable(url, answer);
}

/** What an answer means that is neither a success nor a redirect. The error carries its `status` and `header`. */
export function statusFailure(
  url: string,
  reply: Pick<Reply, 'status' | 'header'>,
  detour?: string,
): Transient | WorldlockError {
  return Object.assign(failureOfStatus(url, reply, detour), { status: reply.status, header: reply.header });
}

/** For a request with a range: swallows a lasting refusal that may be of the range alone, such as a firewall's 403. */
export function unlessRangeRefused(error: unknown): undefined {
  if (error instanceof Transient || [undefined, 401, 410].includes(answerOf(error)?.status)) throw error;
}

/** Whether a plain download could still work after reading a file in parts has failed so. */
export function mayWorkWhole(error: unknown): boolean {
  const status = answerOf(error)?.status;
  if (status !== undefined) return ![401, 410, 429].includes(status);
  const wasDropped =
    error instanceof Error &&
    error.cause instanceof Transient &&
    /dropped|reset|less than|valid HTTP|stopped/.test(error.cause.message);
  return wasDropped || hasCode(error, 'origin-changed', 'archive-invalid');
}

/** The answer that a request failed with, if the server gave one. */
export function answerOf(error: unknown): Pick<Reply, 'status' | 'header'> | undefined {
  if (!(error instanceof Error)) return undefined;
  return 'header' in error ? (error as Error & Pick<Reply, 'status' | 'header'>) : answerOf(error.cause);
}
