/** Where things are: on disk or at a URL, and as people and files name them. */

import { join, relative, resolve, sep } from 'node:path';
import type { Place } from './errors.js';
import type { Host } from './host.js';
import { publicUrl, urlBelow } from './urls.js';

/** A folder or file on disk, or something at a URL. */
export interface Location {
  readonly kind: 'path' | 'url';
  readonly target: string;
  /** The folder inside it that is the package, with `/`; `.` for its very top. */
  readonly from?: string;
  /** Whether a file is an archive to unpack, where its name does not decide that. */
  readonly unpack?: boolean;
}

/** A location that an environment names. Its `target` is an absolute path, or a whole URL. */
export interface Address extends Location {
  /** The form for a lock: the same on every machine, and without secrets. */
  readonly portable: string;
  readonly place: Place;
}

/** The location of a path below a folder or a base URL. */
export function locationBelow({ kind, target }: Location, path: string): Location {
  return { kind, target: kind === 'url' ? urlBelow(target, path) : join(target, path) };
}

/** A path as a user would type it from the current folder. */
export function shownPath(host: Host, path: string): string {
  const nearby = relative(host.cwd, path);
  return nearby.split(sep).filter((segment) => segment === '..').length > 2 || nearby === '' ? path : nearby;
}

/** A location, for messages. */
export function shownLocation(host: Host, { kind, target }: Location): string {
  return kind === 'url' ? publicUrl(target) : shownPath(host, target);
}

/** Expands a leading `~`. */
export function expandHome(host: Host, path: string): string {
  return /^~(?:$|[\\/])/.test(path) ? join(host.userHome, path.slice(1)) : path;
}

/** A path from an option or a variable, made absolute. */
export function userPath(host: Host, path: string): string {
  return resolve(host.cwd, expandHome(host, path));
}

/** The place in the real repository that a path in a written-out commit stands for. */
export function originalPath({ checkout }: Host, path: string): string {
  return checkout ? resolve(checkout.standsFor, relative(checkout.at, path)) : path;
}
