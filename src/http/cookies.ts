/** The cookies that servers set during one run, as a share link does before it redirects. Each goes back to its own origin alone. */

import { cached } from '../collections/tasks.js';

const MOST_COOKIES = 50;

/** Cookies in memory. */
export class CookieJar {
  readonly #byOrigin = new Map<string, Map<string, { readonly pair: string; readonly path: string }>>();

  /** Takes the `Set-Cookie` headers of an answer. */
  keep(url: URL, headers: readonly string[]): void {
    for (const header of headers) {
      const [pair = '', ...attributes] = header.split(';').map((part) => part.trim());
      const attribute = (name: string): string | undefined =>
        attributes.find((one) => one.toLowerCase().startsWith(`${name}=`))?.slice(name.length + 1);
      const path = attribute('path') ?? url.pathname.replace(/\/[^/]*$/, '');
      const isOver = Number(attribute('max-age') ?? Date.parse(attribute('expires') ?? '') - Date.now()) <= 0;
      const [cookies, key] = [cached(this.#byOrigin, url.origin, () => new Map()), `${pair.split('=')[0]} ${path}`];
      cookies.delete(key);
      if (!isOver && pair.includes('=') && cookies.size < MOST_COOKIES) cookies.set(key, { pair, path });
    }
  }

  /** The `Cookie` header for a request; empty when there is none. */
  headerFor(url: URL): string {
    return [...(this.#byOrigin.get(url.origin)?.values() ?? [])]
      .flatMap(({ pair, path }) => (`${url.pathname}/`.startsWith(path.replace(/\/?$/, '/')) ? pair : []))
      .join('; ');
  }
}
