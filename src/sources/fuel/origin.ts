/** One version of a model or world on a Fuel server. The server may make its ZIP anew, so only the files count. */

import { posix } from 'node:path';
import { once } from '../../collections/tasks.js';
import { HASH_ONLY } from '../../disk/sink.js';
import { unavailable } from '../../http/failures.js';
import { type Http, readAll } from '../../http/http.js';
import { probe } from '../../http/remote-file.js';
import type { Location } from '../../model/location.js';
import { isHttpUrl, percentDecoded } from '../../model/urls.js';
import { archiveOrigin } from '../../origins/local.js';
import { type Fetched, type FetchOptions, type Origin, partFor } from '../../origins/origin.js';
import { remoteOrigin } from '../../origins/remote.js';
import { downloadWhole } from '../../session/download.js';
import type { Session } from '../../session/session.js';
import { askFuel } from './server.js';

const LONGEST_LINK = 16_384;

/** Where the ZIP is: behind a signed link, which gets no token, or at the server itself. */
async function zipAddress(http: Http, url: string): Promise<string> {
  const link = await http.retrying(url, async () => {
    const reply = await http.open(`${url}?link=true`);
    if (/^text\/plain/i.test(reply.header('content-type') ?? ''))
      return String(await readAll(reply, url, LONGEST_LINK)).trim();
    reply.discard();
    return undefined;
  });
  if (link === undefined) return url;
  if (!isHttpUrl(link) || (url.startsWith('https:') && !/^https:/i.test(link)))
    throw unavailable(url, 'the server gives no usable link for it', 'tell whoever keeps that server');
  http.logIn(link, {});
  return link;
}

/** The package in the ZIP at a URL of a server. Nothing is fetched until it is asked. */
export function fuelOrigin(session: Session, server: Location, url: string, name: string): Origin {
  return session.memo(`fuel origin ${url}`, (): Origin => {
    const shown = percentDecoded(posix.dirname(url));
    const address = once(() => askFuel(session, server, (http) => zipAddress(http, url)));
    const saved = once(async () => {
      const from = await address();
      const file = await askFuel(session, server, () => downloadWhole(session, from, name));
      return archiveOrigin(session, file, shown, name, partFor({ from: '.' }, undefined, name));
    });
    const inParts = once(async () =>
      remoteOrigin(session, { kind: 'url', target: await address(), from: '.' }, undefined, name, shown),
    );
    const fetch = async (options: FetchOptions): Promise<Fetched> => {
      const { tree, archive } = await (await saved()).fetch(options);
      return { tree, downloaded: archive?.size };
    };
    return {
      shown,
      stem: name,
      isRemote: true,
      files: async () => (await saved()).files(),
      peek: async () => (await inParts()).peek(),
      findings: async () => (await (await saved()).findings?.()) ?? [],
      // A number does not identify content.
      stamp: async () => undefined,
      archiveSize: async () => undefined,
      listing: () => fetch({ sink: HASH_ONLY, subject: name, admit: () => {} }),
      async estimate({ locked }) {
        const answer = await probe(await session.http(url), await address());
        if ('reply' in answer) answer.reply?.discard();
        const size = 'remote' in answer ? answer.remote.size : Number(answer.reply?.header('content-length'));
        return { downloadBytes: size || (locked?.size ?? 0), storeBytes: locked?.size ?? 0 };
      },
      fetch,
    };
  });
}
