import { setTimeout as sleep } from 'node:timers/promises';
import { type Dispatcher, EnvHttpProxyAgent } from 'undici';
import { WorldlockError } from '../model/errors.js';
import type { Context, Host } from '../model/host.js';
import { LIMITS } from '../model/limits.js';
import { assertSmall } from '../model/package-files.js';
import { countSetting, secondsSetting } from '../model/settings.js';
import { isHttpUrl, publicUrl } from '../model/urls.js';
import { count } from '../model/words.js';
import { readCredentials } from './credentials.js';
import { connectionFailure, statusFailure, Transient, unavailable } from './failures.js';

/** A successful answer, or a 416, whose body has not been read yet. */
export interface Reply {
  readonly status: number;
  header(name: string): string | undefined;
  /** Passes the body on as it arrives. When `take` returns a promise, the connection waits for it. */
  read(take: (block: Buffer) => Promise<void> | undefined | void): Promise<void>;
  discard(): void;
}

const LONGEST_WAIT_MS = 60_000;

function proxyVariable(host: Host, name: string): string {
  const text = (host.variables[name.toLowerCase()] || host.variables[name] || '').trim();
  const url = text === '' || text.includes('://') ? text : `http://${text}`;
  if (url === '' || isHttpUrl(url)) return url;
  throw new WorldlockError('usage', `${name} is not an http or https URL`, { hint: 'write it as http://host:port' });
}

/** GET requests with proxies, credentials, redirects, an idle timeout and retries. */
export class Http {
  readonly #context: Context;
  readonly #agent: Dispatcher;
  readonly #credentials: ReturnType<typeof readCredentials>;
  readonly #retries: number;

  constructor(context: Context) {
    const { host } = context;
    const timeout = Math.ceil(secondsSetting(host, 'WORLDLOCK_TIMEOUT', 30) * 1000);
    this.#context = context;
    this.#retries = countSetting(host, 'WORLDLOCK_RETRIES', 4);
    this.#credentials = readCredentials(host);
    this.#agent = new EnvHttpProxyAgent({
      httpProxy: proxyVariable(host, 'HTTP_PROXY'),
      httpsProxy: proxyVariable(host, 'HTTPS_PROXY'),
      noProxy: host.variables.no_proxy || host.variables.NO_PROXY || '',
      proxyTunnel: false,
      connectTimeout: timeout,
      headersTimeout: timeout,
      bodyTimeout: timeout,
    });
  }

  /** One attempt, following redirects. */
  async open(address: string, headers: Readonly<Record<string, string>> = {}): Promise<Reply> {
    let url = new URL(address);
    let redirectedAway = false;
    for (let hops = 0; hops <= LIMITS.redirects; hops++) {
      const authorization = this.#credentials(url, redirectedAway);
      const reply = await this.#request(address, url, { ...headers, ...(authorization && { authorization }) });
      if ([200, 206, 416].includes(reply.status)) return reply;
      reply.discard();
      const location = reply.header('location');
      if (![301, 302, 303, 307, 308].includes(reply.status) || location === undefined) {
        throw statusFailure(address, reply.status, reply.header('retry-after'));
      }
      const next = URL.canParse(location, url.href) ? new URL(location, url) : undefined;
      if (!next || !isHttpUrl(next.href))
        throw unavailable(address, 'it redirects to something that is not an http URL');
      if (url.protocol === 'https:' && next.protocol === 'http:') {
        throw unavailable(
          address,
          `it redirects from https to ${next.origin}`,
          'if you trust that server, name it directly',
        );
      }
      redirectedAway ||= next.origin !== url.origin;
      url = next;
    }
    throw unavailable(
      address,
      `it redirects more than ${LIMITS.redirects} times`,
      "ask the server's keeper to look at it",
    );
  }

  /** Repeats an attempt while it fails in a way that may pass. One that calls `gained` starts the count again. */
  async retrying<T>(url: string, attempt: (gained: () => void) => Promise<T>): Promise<T> {
    const { signal, emit } = this.#context;
    for (let failures = 0; ; failures++) {
      try {
        return await attempt(() => {
          failures = 0;
        });
      } catch (error) {
        signal.throwIfAborted();
        if (!(error instanceof Transient)) throw error;
        const wait = Math.max(
          error.retryAfterMs ?? 0,
          Math.min(15_000, 250 * 2 ** failures) * (0.75 + Math.random() / 2),
        );
        if (wait > LONGEST_WAIT_MS)
          throw unavailable(url, error.message, `it asks for a wait of ${Math.ceil(wait / 1000)} seconds`);
        if (failures >= this.#retries) throw unavailable(url, `${error.message} (${count(failures + 1, 'attempt')})`);
        if (failures === 0) emit({ type: 'note', message: `${publicUrl(url)}: ${error.message}; trying again` });
        await sleep(wait, undefined, { signal });
      }
    }
  }

  /** A whole small file. */
  fetch(url: string, limit: number): Promise<Buffer> {
    return this.retrying(url, async () => readAll(await this.open(url), url, limit));
  }

  close(): Promise<void> {
    return this.#agent.destroy();
  }

  async #request(address: string, url: URL, headers: Readonly<Record<string, string>>): Promise<Reply> {
    const { signal } = this.#context;
    const failure = (error: unknown): unknown => (signal.aborted ? signal.reason : connectionFailure(address, error));
    const response = await this.#agent
      .request({
        origin: url.origin,
        path: url.pathname + url.search,
        method: 'GET',
        headers: { 'user-agent': 'worldlock', 'accept-encoding': 'identity', ...headers },
        signal,
      })
      .catch((error: unknown) => Promise.reject(failure(error)));
    response.body.on('error', () => {});
    return {
      status: response.statusCode,
      header: (name) => [response.headers[name]].flat()[0],
      discard: () => void response.body.dump({ limit: 65_536 }).catch(() => {}),
      async read(take): Promise<void> {
        const blocks = response.body[Symbol.asyncIterator]();
        const next = (): Promise<IteratorResult<Buffer>> =>
          blocks.next().catch((error) => Promise.reject(failure(error)));
        try {
          for (let step = await next(); !step.done; step = await next()) await take(step.value);
        } finally {
          response.body.destroy();
        }
      },
    };
  }
}

/** A reply's whole body, which must not be longer than `limit`. */
export async function readAll(reply: Reply, url: string, limit: number): Promise<Buffer> {
  const blocks: Buffer[] = [];
  let size = 0;
  await reply.read((block) => {
    size += block.length;
    assertSmall(publicUrl(url), size, limit);
    blocks.push(block);
  });
  return Buffer.concat(blocks);
}

/** The part of the file that a 206 answer holds. `end` is exclusive. */
export function contentRange(reply: Reply): { start: number; end: number; size: number } | undefined {
  const [, start, last, size] = /^bytes (\d+)-(\d+)\/(\d+)$/.exec(reply.header('content-range') ?? '') ?? [];
  return reply.status === 206 && size ? { start: Number(start), end: Number(last) + 1, size: Number(size) } : undefined;
}

/** What `If-Range` can use to tell that the file is still the same. */
export function validatorOf(reply: Reply): string | undefined {
  const etag = reply.header('etag');
  return etag && !etag.startsWith('W/') ? etag : reply.header('last-modified');
}
