import { setTimeout as sleep } from 'node:timers/promises';
import type { Agent, Dispatcher } from 'undici';
import { bufferSource } from '../archive/byte-source.js';
import { Gate } from '../collections/gate.js';
import { cached } from '../collections/tasks.js';
import { WorldlockError } from '../model/errors.js';
import { assertSmall } from '../model/files/package-files.js';
import type { Context } from '../model/host.js';
import { LIMITS } from '../model/limits.js';
import { countSetting, secondsSetting } from '../model/settings.js';
import { isHttpUrl, publicUrl } from '../model/urls.js';
import { count } from '../model/words.js';
import { CookieJar } from './cookies.js';
import { readCredentials } from './credentials.js';
import { encodingsOf, withoutEncoding } from './encoding.js';
import type { Reply } from './exchange.js';
import { exchange } from './exchange.js';
import { connectionFailure, statusFailure, Transient, unavailable } from './failures.js';
import { gitHubToken, isAssetUrl } from './github.js';
import { ProxyingAgent } from './proxies.js';
import { reusedReadBuffers } from './read-buffers.js';
import type { Allowance } from './traffic.js';
import { pacer } from './traffic.js';

const LONGEST_WAIT_MS = 60_000;
const LONGEST_QUOTA_WAIT_MS = 900_000;
/** After so many waits for a quota, with no answer to any request between them, it is not going to come. */
const FRUITLESS_WAITS = 5;

/** A request's own headers, and what else than the run's end may stop it. */
export interface RequestOptions {
  readonly headers?: Readonly<Record<string, string>>;
  readonly signal?: AbortSignal;
}

/** GET requests with proxies, credentials, redirects, an idle timeout, retries and limits. */
export class Http {
  readonly #context: Context;
  readonly #timeouts: Agent.Options;
  readonly #agent: ProxyingAgent;
  #plainAgent: ProxyingAgent | undefined;
  readonly #credentials: ReturnType<typeof readCredentials>;
  readonly #retries: number;
  readonly #pace: ReturnType<typeof pacer>;
  readonly #gates = new Map<string, Gate>();
  /** Where each address last led, so that the many ranges of one file are not each redirected. */
  readonly #shortcuts = new Map<string, string>();
  readonly #cookies = new CookieJar();
  readonly #said = new Set<string>();
  readonly #logins = new Map<string, Readonly<Record<string, string>>>();
  #answers = 0;
  /** Requests at once for each host. */
  readonly jobs: number;

  constructor(context: Context, { jobs, bytesPerSecond }: Allowance) {
    const { host } = context;
    const timeout = Math.ceil(secondsSetting(host, 'WORLDLOCK_TIMEOUT', 30) * 1000);
    // A block is paid for after it has arrived, so under a limit it must be a small part of a second's worth.
    const block = Math.max(4096, Math.min(1024 * 1024, Math.floor((bytesPerSecond ?? Infinity) / 64)));
    this.#context = context;
    this.jobs = jobs;
    this.#pace = pacer(bytesPerSecond);
    this.#retries = countSetting(host, 'WORLDLOCK_RETRIES', 4);
    this.#credentials = readCredentials(host);
    this.#timeouts = { connectTimeout: timeout, headersTimeout: timeout, bodyTimeout: timeout };
    this.#agent = new ProxyingAgent(host, {
      ...this.#timeouts,
      connect: { timeout, onread: reusedReadBuffers(block) },
    });
  }

  /** Sends these headers, and no other credentials, to the URLs that start so. Of two such starts the longer counts. */
  logIn(start: string, headers: Readonly<Record<string, string>>): void {
    this.#logins.set(new URL(start).href, headers);
  }

  #credentialsFor(url: URL, redirectedAway: boolean): Readonly<Record<string, string>> {
    const start = [...this.#logins.keys()]
      .filter((one) => url.href.startsWith(one))
      .sort()
      .at(-1);
    if (start !== undefined) return this.#logins.get(start) ?? {};
    const token = isAssetUrl(url) && !redirectedAway ? gitHubToken(this.#context.host, url.href) : undefined;
    const authorization = token ? `Bearer ${token}` : this.#credentials(url, redirectedAway);
    return authorization ? { authorization } : {};
  }

  /** One attempt, following redirects. It gives a successful answer, or a 416. */
  async open(address: string, asking: RequestOptions = {}): Promise<Reply> {
    const shortcut = this.#shortcuts.get(address);
    try {
      return await this.#follow(address, shortcut ?? address, asking);
    } catch (error) {
      this.#shortcuts.delete(address);
      // A signed URL expires, and the address gives a new one.
      if (shortcut && error instanceof WorldlockError) return this.#follow(address, address, asking);
      throw error;
    }
  }

  async #follow(
    address: string,
    first: string,
    { headers, signal = this.#context.signal }: RequestOptions,
  ): Promise<Reply> {
    let [url, path] = [new URL(first), pathAsWritten(new URL(first), first)];
    let redirectedAway = url.origin !== new URL(address).origin;
    for (let hops = 0; hops <= LIMITS.redirects; hops++) {
      const credentials = this.#credentialsFor(url, redirectedAway);
      const cookie = this.#cookies.headerFor(url);
      const detour = redirectedAway ? url.origin : undefined;
      const turn = await cached(this.#gates, url.origin, () => new Gate(this.jobs)).enter();
      const reply = await exchange(this.#agent, {
        url,
        path,
        headers: {
          'user-agent': 'worldlock',
          'accept-encoding': 'identity',
          ...(isAssetUrl(url) && { accept: 'application/octet-stream' }),
          ...headers,
          ...credentials,
          ...(cookie && { cookie }),
        },
        signal,
        pace: this.#pace,
        failure: (error) => connectionFailure(address, error, detour),
        ended: turn.end,
      });
      await this.#cookies.keep(url, reply.cookies);
      if ([200, 206, 416].includes(reply.status)) {
        this.#answers++;
        if (hops > 0) this.#shortcuts.set(address, url.origin + path);
        return reply;
      }
      const wasCrowded = [429, 503].includes(reply.status) && turn.backOff();
      reply.discard();
      // A header's bytes arrive as Latin-1.
      const location = reply
        .header('location')
        ?.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
      if (![301, 302, 303, 307, 308].includes(reply.status) || location === undefined) {
        throw Object.assign(statusFailure(address, reply, detour), { wasCrowded });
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
      [url, path] = [next, pathAsWritten(next, location)];
    }
    throw unavailable(
      address,
      `it redirects more than ${LIMITS.redirects} times`,
      "ask the server's keeper to look at it",
    );
  }

  /** Repeats an attempt while it fails in a way that may pass. One that calls `gained` starts the count again. */
  async retrying<T>(
    url: string,
    attempt: (gained: () => void) => Promise<T>,
    signal: AbortSignal = this.#context.signal,
  ): Promise<T> {
    let [answers, fruitless] = [this.#answers, 0];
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
        if (wait > (error.isQuota ? LONGEST_QUOTA_WAIT_MS : LONGEST_WAIT_MS))
          throw unavailable(url, error.message, `it asks for a wait of ${Math.ceil(wait / 1000)} seconds`);
        [answers, fruitless] = [this.#answers, answers === this.#answers ? fruitless + 1 : 0];
        if (error.isQuota ? fruitless <= FRUITLESS_WAITS : error.wasCrowded) failures--;
        else if (failures >= this.#retries)
          throw Object.assign(unavailable(url, `${error.message} (${count(failures + 1, 'attempt')})`), {
            cause: error,
          });
        const message = error.isQuota
          ? `${new URL(url).origin}: ${error.message}, so this run waits until it is lifted, now for ${count(Math.ceil(wait / 1000), 'second')}`
          : `${publicUrl(url)}: ${error.message}; trying again`;
        const occasion = error.isQuota ? `quota ${Math.round((Date.now() + wait) / 30_000)}` : message;
        if (!this.#said.has(occasion)) this.#context.emit({ type: 'note', message });
        this.#said.add(occasion);
        await sleep(wait, undefined, { signal });
      }
    }
  }

  /** What other clients need in order to use the same proxies, credentials and patience. */
  get shared(): { dispatcher: Dispatcher; retries: number; authorization(url: URL): string | undefined } {
    this.#plainAgent ??= new ProxyingAgent(this.#context.host, this.#timeouts);
    return {
      dispatcher: this.#plainAgent,
      retries: this.#retries,
      authorization: (url) => this.#credentials(url, false),
    };
  }

  /** A whole small file. */
  async fetch(url: string, limit: number): Promise<Buffer> {
    return (await this.answer(url, limit)).bytes;
  }

  /** As `fetch`, with the answer's headers. */
  answer(url: string, limit: number): Promise<{ bytes: Buffer; header: Reply['header'] }> {
    return this.retrying(url, async () => {
      const reply = await this.open(url);
      if (reply.status !== 200) {
        reply.discard();
        throw new Transient('the server sent the wrong part of the file');
      }
      let bytes = await readAll(reply, url, limit);
      for (const encoding of encodingsOf(reply)) {
        const decoded = collector(url, limit);
        if (await withoutEncoding(bufferSource(publicUrl(url), bytes), encoding, decoded.take)) bytes = decoded.bytes();
      }
      return { bytes, header: reply.header };
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.#agent.end(), this.#plainAgent?.end()]);
  }
}

/** A URL's path and query. Its parser escapes an apostrophe in the query, which would break a signature. */
function pathAsWritten({ pathname, search }: URL, written: string): string {
  const spellings = /\?[^#]*/.exec(written)?.[0].match(/'|%27/g) ?? [];
  return pathname + search.replace(/%27/g, () => spellings.shift() ?? '%27');
}

/** Gathers blocks, which together must not be longer than `limit`. */
function collector(url: string, limit: number): { take(block: Buffer): void; bytes(): Buffer } {
  const blocks: Buffer[] = [];
  let size = 0;
  return {
    take(block) {
      size += block.length;
      assertSmall(publicUrl(url), size, limit);
      blocks.push(Buffer.from(block));
    },
    bytes: () => Buffer.concat(blocks),
  };
}

/** A reply's whole body, which must not be longer than `limit`. */
export async function readAll(reply: Reply, url: string, limit: number): Promise<Buffer> {
  const body = collector(url, limit);
  await reply.read(body.take);
  return body.bytes();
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
