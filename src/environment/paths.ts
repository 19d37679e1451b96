import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import { inspect } from '../disk/files.js';
import { isWithin, repositoryOf } from '../disk/places.js';
import { errorAt, type Place } from '../model/errors.js';
import { sha256 } from '../model/files/tree.js';
import type { Host } from '../model/host.js';
import type { Address } from '../model/location.js';
import { expandHome, originalPath } from '../model/location.js';
import { isHttpUrl, publicUrl } from '../model/urls.js';
import { quote } from '../model/words.js';

/** A path that stands in a file, made absolute. Either slash works everywhere, since the file is shared. */
export function resolveFrom(host: Host, place: Place, text: string): string {
  return resolve(host.cwd, dirname(place.file), expandHome(host, text.replaceAll('\\', '/')));
}

function isRelative(text: string): boolean {
  return !/^(?:[\\/]|~(?:$|[\\/])|[A-Za-z]:)/.test(text);
}

/** A folder or file named in an environment whose lock goes in `lockFolder`. */
export function pathAddress(host: Host, lockFolder: string, text: string, place: Place): Address {
  if (isHttpUrl(text)) throw errorAt('environment-invalid', place, 'this is a URL, not a path', 'use the key `url`');
  const target = resolveFrom(host, place, text);
  const fromLock = relative(lockFolder, target);
  // A lock holds no absolute path, but must still notice when one is changed.
  const portable =
    !isRelative(text) || isAbsolute(fromLock)
      ? `absolute:${sha256(text.replaceAll('\\', '/').replace(/\/+$/, '')).slice(0, 16)}`
      : fromLock.split(sep).join('/').normalize('NFC') || '.';
  // What a commit does not hold, such as a folder beside the repository or one that git ignores, is where it always was.
  const isCommitted = !host.checkout || (isWithin(host.checkout.at, target) && inspect(target));
  return {
    kind: 'path',
    target: isCommitted || !isRelative(text) ? target : originalPath(host, target),
    portable,
    place,
  };
}

/** A URL named in an environment. */
export function urlAddress(text: string, place: Place): Address {
  if (!isHttpUrl(text)) {
    const message = `${quote(publicUrl(text))} is not an http or https URL`;
    throw errorAt('environment-invalid', place, message, 'for a folder or file on disk, use the key `path`');
  }
  const url = new URL(text);
  if (url.username !== '' || url.password !== '') {
    const hint = 'this file is shared, so put them in ~/.netrc or WORLDLOCK_CREDENTIALS instead';
    throw errorAt('environment-invalid', place, 'this URL holds a user name or password', hint);
  }
  return { kind: 'url', target: text.trim(), portable: publicUrl(url.href), place };
}

/** The folder that a `root:` names on this machine, with `${VAR}` and `${VAR:-default}` expanded. */
export function expandRoot(host: Host, { text, place }: { text: string; place: Place }): string {
  const expanded = text.replace(/\$\{([^}]*)\}?/g, (whole, inside: string) => {
    const [, name = '', fallback] = /^([A-Za-z_]\w*)(?::-(.*))?$/.exec(inside) ?? [];
    if (name === '' || !whole.endsWith('}')) {
      throw errorAt(
        'environment-invalid',
        place,
        `${quote(whole)} is not a variable`,
        `write \${NAME} or \${NAME:-default}`,
      );
    }
    const value = host.variables[name] || fallback;
    if (value !== undefined) return value;
    const hint = `set ${name}, or give a default as in \${${name}:-local}`;
    throw errorAt('environment-invalid', place, `root uses \${${name}}, which is not set`, hint);
  });
  const root = resolveFrom(host, place, expanded);
  return isRelative(expanded) ? originalPath(host, root) : root;
}

/** A path from the command line, as the file must say it. */
export function pathInFile(host: Host, file: string, typed: string): string {
  const target = resolve(host.cwd, expandHome(host, typed));
  const top = repositoryOf(dirname(file)) ?? dirname(dirname(file));
  const isOutside = !isWithin(top, target);
  return (isOutside && (isAbsolute(typed) || typed.startsWith('~')) ? typed : relative(dirname(file), target) || '.')
    .split(sep)
    .join('/');
}
