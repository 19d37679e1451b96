import { join } from 'node:path';

const SIGNATURE = /^(?:x-amz-|x-goog-|awsaccesskeyid$|sig$|.*signature$|.*token$|.*secret$|api_?key$|jwt$|password$)/i;

/** A URL without credentials or a signature: the form for locks, messages and logs. */
export function publicUrl(address: string): string {
  if (!URL.canParse(address)) return address.replace(/\/\/.*@/, '//');
  const url = new URL(address);
  url.username = '';
  url.password = '';
  url.hash = '';
  if ([...url.searchParams.keys()].some((key) => SIGNATURE.test(key))) url.search = '';
  return url.href;
}

/** Whether text is an http or https address. */
export function isHttpUrl(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}

/** The address of a path below a base, with each segment escaped. */
export function urlBelow(base: string, path: string): string {
  return `${base.replace(/\/*$/, '/')}${path.split('/').map(encodeURIComponent).join('/')}`;
}

/** A folder or file on disk, or something at a URL. */
export interface Location {
  readonly kind: 'path' | 'url';
  readonly target: string;
}

/** The location of a path below a folder or a base URL. */
export function locationBelow({ kind, target }: Location, path: string): Location {
  return { kind, target: kind === 'url' ? urlBelow(target, path) : join(target, path) };
}
