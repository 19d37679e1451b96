/** A Fuel server's API, and the token for it. */

import { join } from 'node:path';
import * as z from 'zod/mini';
import { readSmallFile } from '../../disk/files.js';
import { decodeText } from '../../formats/text.js';
import { parseYaml, plainValue } from '../../formats/yaml.js';
import { credentialsByOrigin } from '../../http/credentials.js';
import { answerOf } from '../../http/failures.js';
import type { Http } from '../../http/http.js';
import { fetchJson, pagesOf } from '../../http/pages.js';
import { hasCode, messageOf, SOURCE_FAILURES, WorldlockError } from '../../model/errors.js';
import { type FuelResource, inFuelCase, PUBLIC_FUEL_HOSTS } from '../../model/fuel.js';
import { LIMITS } from '../../model/limits.js';
import { type Location, userPath } from '../../model/location.js';
import { isHttpUrl, urlBelow } from '../../model/urls.js';
import type { Session } from '../../session/session.js';

/** The token that Gazebo's own client has for a server, in its `config.yaml`. */
function configuredToken({ host, emit }: Session, origin: string): string | undefined {
  const { GZ_FUEL_CACHE_PATH, IGN_FUEL_CACHE_PATH } = host.variables;
  const schema = z.object({
    servers: z.array(z.object({ url: z.optional(z.string()), 'private-token': z.optional(z.string()) })),
  });
  for (const folder of [GZ_FUEL_CACHE_PATH, IGN_FUEL_CACHE_PATH, '~/.gz/fuel', '~/.ignition/fuel']) {
    const file = folder ? join(userPath(host, folder), 'config.yaml') : undefined;
    try {
      const bytes = file === undefined ? undefined : readSmallFile(file, LIMITS.environmentBytes);
      const servers =
        bytes && schema.safeParse(plainValue(parseYaml(decodeText(bytes).text, file ?? '', 'usage'))).data?.servers;
      const token = servers?.find(({ url = '' }) => isHttpUrl(url) && new URL(url).origin === origin)?.[
        'private-token'
      ];
      if (token && /^[!-~]+$/.test(token)) return token;
    } catch {
      // The parser's own words could quote the token.
      emit({ type: 'warning', message: `${file} cannot be read, so no token is taken from it` });
    }
  }
  return undefined;
}

/** Does some requests to a server, with its token. */
export async function askFuel<T>(session: Session, { target }: Location, work: (http: Http) => Promise<T>): Promise<T> {
  const { origin } = new URL(target);
  const http = await session.http(target);
  const token = session.memo(
    `fuel token ${origin}`,
    () =>
      /^Bearer (.+)/.exec(credentialsByOrigin(session.host).get(origin) ?? '')?.[1] ?? configuredToken(session, origin),
  );
  if (token) http.logIn(`${target}1.0/`, { 'private-token': token });
  return work(http).catch((cause: unknown) => {
    if (![401, 403].includes(answerOf(cause)?.status ?? 0) || /redirects to/.test(messageOf(cause))) throw cause;
    throw new WorldlockError(
      'unauthorized',
      token
        ? `${origin} does not accept the token, or its owner has no access`
        : `it is private on ${origin}, and there is no token`,
      {
        hint: `set WORLDLOCK_CREDENTIALS to ${origin}=<token>, or give that server a \`private-token\` in ~/.gz/fuel/config.yaml`,
        cause,
      },
    );
  });
}

/** The address of a route. */
export function fuelRoute({ target }: Location, ...parts: (string | number)[]): string {
  return urlBelow(`${target}1.0`, parts.join('/'));
}

/** A failure for a name that the server does not have is none. */
function unlessUnknown(error: unknown): undefined {
  if (answerOf(error)?.status !== 404) throw error;
}

/** The highest number of a model or world, if the server has it. */
export async function newestOf(
  session: Session,
  server: Location,
  { owner, kind, name }: Required<Omit<FuelResource, 'number'>>,
): Promise<number | undefined> {
  const schema = z.object({ version: z.int().check(z.minimum(1), z.maximum(100_000)) });
  const url = fuelRoute(server, owner, kind, name);
  return (await askFuel(session, server, (http) => fetchJson(http, url, schema).catch(unlessUnknown)))?.version;
}

/** What a list has, over all its pages. */
export function listOnFuel(
  session: Session,
  server: Location,
  route: string,
  text: string = '',
): Promise<FuelResource[]> {
  const url = `${route}?per_page=100${text && `&q=${encodeURIComponent(text)}`}`;
  return askFuel(session, server, async (http) => {
    const found: FuelResource[] = [];
    try {
      for await (const page of pagesOf(http, url, z.object({ owner: z.string(), name: z.string() })))
        found.push(...page.map(({ owner, name }) => ({ owner: inFuelCase(owner), name: inFuelCase(name) })));
    } catch (error) {
      unlessUnknown(error);
    }
    return found;
  });
}

/** Whether an address is that of a Fuel server. */
export async function isFuelServer(session: Session, { target }: Location): Promise<boolean> {
  if (PUBLIC_FUEL_HOSTS.some((host) => host === new URL(target).host)) return true;
  const server: Location = { kind: 'url', target: target.replace(/(?:\/1\.0)?\/*$/, '/') };
  return askFuel(session, server, (http) =>
    fetchJson(http, `${fuelRoute(server, 'models')}?per_page=1`, z.array(z.unknown())),
  ).then(
    () => true,
    (error: unknown) => (hasCode(error, ...SOURCE_FAILURES) ? false : Promise.reject(error)),
  );
}
