import { join } from 'node:path';
import { readSmallFile } from '../disk/files.js';
import { decodeText } from '../formats/text.js';
import { WorldlockError } from '../model/errors.js';
import type { Host } from '../model/host.js';
import { LIMITS } from '../model/limits.js';

function basic(login: string): string {
  return `Basic ${Buffer.from(login).toString('base64')}`;
}

/** `WORLDLOCK_CREDENTIALS` holds `origin=token` or `origin=user:password`, with spaces between entries. */
export function credentialsByOrigin(host: Host): Map<string, string> {
  const entries = (host.variables.WORLDLOCK_CREDENTIALS ?? '').split(/\s+/).filter((entry) => entry !== '');
  return new Map(
    entries.map((entry, index) => {
      const [, origin = '', secret = ''] = /^(https?:\/\/[^/=@]+)\/?=(.+)$/i.exec(entry) ?? [];
      if (!URL.canParse(origin) || !/^[!-~]+$|:/.test(secret)) {
        throw new WorldlockError('usage', `entry ${index + 1} of WORLDLOCK_CREDENTIALS cannot be read`, {
          hint: 'write https://host=token or https://host=user:password, with spaces between entries',
        });
      }
      return [new URL(origin).origin, secret.includes(':') ? basic(secret) : `Bearer ${secret}`];
    }),
  );
}

/** Logins by machine. `default` is ignored: it would go to any host that a lock names. */
function fromNetrc(host: Host): Map<string, string> {
  const files = host.variables.NETRC
    ? [host.variables.NETRC]
    : ['.netrc', '_netrc'].map((name) => join(host.userHome, name));
  const bytes = files.map((file) => readSmallFile(file, LIMITS.environmentBytes)).find((found) => found);
  const text = decodeText(bytes ?? Buffer.alloc(0))
    .text.replace(/^[ \t]*#.*/gm, '')
    .replace(/^[ \t]*macdef\b.*(?:\n.+)*/gm, '');
  const words = (text.match(/"(?:[^"\\]|\\.)*"|\S+/g) ?? []).map((word) =>
    /^".*"$/s.test(word) ? word.slice(1, -1).replace(/\\(.)/g, '$1') : word,
  );
  const machines = new Map<string, Map<string, string>>();
  let fields = new Map<string, string>();
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === 'machine' || word === 'default') fields = new Map();
    if (!['machine', 'login', 'password', 'account'].includes(word)) continue;
    const value = words.shift() ?? '';
    if (word !== 'machine') fields.set(word, value);
    else if (!machines.has(value.toLowerCase())) machines.set(value.toLowerCase(), fields);
  }
  return new Map(
    [...machines].map(([name, login]) => [name, basic(`${login.get('login') ?? ''}:${login.get('password') ?? ''}`)]),
  );
}

/**
 * Gives the `Authorization` header for a request. After a redirect to another origin, only what the user set for
 * exactly that origin is sent: `.netrc` goes by host name, and would follow to another port or to plain http.
 */
export function readCredentials(host: Host): (url: URL, redirectedAway: boolean) => string | undefined {
  const byOrigin = credentialsByOrigin(host);
  const byMachine = fromNetrc(host);
  return (url, redirectedAway) =>
    byOrigin.get(url.origin) ?? (redirectedAway ? undefined : (byMachine.get(url.host) ?? byMachine.get(url.hostname)));
}
