/** Reads the JSON of a service's API, page by page where it has pages. */

import * as z from 'zod/mini';
import { WorldlockError } from '../model/errors.js';
import { isWebPage } from '../model/files/kinds.js';
import { LIMITS } from '../model/limits.js';
import { publicUrl } from '../model/urls.js';
import type { Http } from './http.js';

const MOST_PAGES = 2000;

function parsed<T>(schema: z.ZodMiniType<T>, bytes: Buffer, url: string): T {
  try {
    return schema.parse(JSON.parse(String(bytes)));
  } catch (cause) {
    throw new WorldlockError(
      'source-invalid',
      `${publicUrl(url)} gave ${isWebPage(bytes) ? 'a web page' : 'an answer that cannot be read'}`,
      {
        hint: "check the server's address; a login page or a proxy may be in the way",
        cause,
      },
    );
  }
}

/** One answer. */
export async function fetchJson<T>(http: Http, url: string, schema: z.ZodMiniType<T>): Promise<T> {
  return parsed(schema, await http.fetch(url, LIMITS.indexBytes), url);
}

/** The items of each page. Only the query of a `Link` is used, as a mirror may name the server that it stands for. */
export async function* pagesOf<T>(http: Http, first: string, item: z.ZodMiniType<T>): AsyncGenerator<T[]> {
  const seen = new Set<string>();
  for (const url = new URL(first); ; ) {
    if (seen.has(url.href) || seen.add(url.href).size > MOST_PAGES)
      throw new WorldlockError('source-invalid', `the pages of ${publicUrl(first)} do not end`, {
        hint: 'tell whoever keeps that server',
      });
    const { bytes, header } = await http.answer(url.href, LIMITS.indexBytes);
    yield parsed(z.array(item), bytes, first);
    const [, next] = /<([^>]*)>[^,<]*\brel="?next\b/.exec(header('link') ?? '') ?? [];
    if (next === undefined) return;
    url.search = next.replace(/^[^?]*/, '');
  }
}
