import type { CookieJar as Jar } from 'tough-cookie';
import { cached } from '../collections/tasks.js';

const MOST_COOKIES = 50;

/**
 * The cookies that servers set during one run, as a share link does before it redirects. They go back as a browser
 * would send them, except that none reaches another port.
 */
export class CookieJar {
  readonly #byPort = new Map<string, Jar>();

  /** Takes the `Set-Cookie` headers of an answer. */
  async keep(url: URL, headers: readonly string[]): Promise<void> {
    if (headers.length === 0) return;
    const library = await import('tough-cookie');
    const jar = cached(this.#byPort, url.port, () => new library.CookieJar());
    for (const header of headers.slice(0, MOST_COOKIES)) jar.setCookieSync(header, url.href, { ignoreError: true });
  }

  /** The `Cookie` header for a request; empty when there is none. */
  headerFor(url: URL): string {
    return (this.#byPort.get(url.port)?.getCookiesSync(url.href, { sort: true }) ?? [])
      .slice(0, MOST_COOKIES)
      .map((one) => one.cookieString())
      .join('; ');
  }
}
