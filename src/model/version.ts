import SemVer from 'semver/classes/semver.js';
import { compareText } from '../collections/order.js';
import { cached } from '../collections/tasks.js';

const SPELLING = /^[0-9A-Za-z](?:[0-9A-Za-z.+_-]{0,126}[0-9A-Za-z])?$/;
const PARTS = /^[vV]?(\d{1,15})(?:\.(\d{1,15}))?(?:\.(\d{1,15}))?((?:\.\d{1,15})*)(?!\d)([^+]*)/;
const meanings = new Map<string, SemVer>();

/** Whether text can be a version: it must also be safe as one segment of a URL or a path. */
export function isVersion(text: string): boolean {
  return SPELLING.test(text);
}

/** Splits a suffix into identifiers, so that `rc10` follows `rc9`. */
function prerelease(suffix: string): string {
  const identifiers = (suffix.match(/[A-Za-z]+|\d+/g) ?? []).map((part) => part.replace(/^0+(?=\d)/, '').toLowerCase());
  return identifiers.length > 0 ? `-${identifiers.slice(0, 16).join('.')}` : '';
}

/**
 * What a version means for ordering and ranges: `v1.10` is 1.10.0, `0.2.2dev` is 0.2.2-dev, a fourth number breaks
 * ties, and a bare word such as `develop` is a prerelease of 0.0.0. The spelling itself is never changed.
 */
export function meaningOf(version: string): SemVer {
  return cached(meanings, version, () => {
    const [, major = '0', minor = '0', patch = '0', more = '', suffix = version] = PARTS.exec(version) ?? [];
    const build = more === '' ? '' : `+${more.slice(1)}`;
    return new SemVer(`${Number(major)}.${Number(minor)}.${Number(patch)}${prerelease(suffix)}${build}`);
  });
}

/** Orders versions from old to new by meaning; two spellings of one version are equal. */
export function compareVersions(a: string, b: string): number {
  return meaningOf(a).compare(meaningOf(b)) || meaningOf(a).compareBuild(meaningOf(b));
}

/** A total order from new to old. */
export function newestFirst(a: string, b: string): number {
  return compareVersions(b, a) || compareText(a, b);
}

/** Whether a version comes before a release, as `1.0-rc1` and `0.2.2dev` do. */
export function isPrerelease(version: string): boolean {
  return meaningOf(version).prerelease.length > 0;
}

/** The version of an engine that has no releases, when the environment names none. */
export const UNVERSIONED = 'any';

/** Whether text is the whole id of a git commit. */
export function isCommitId(text: string): boolean {
  return /^(?:[0-9a-f]{40}|[0-9a-f]{64})$/.test(text);
}

/** A commit as people are shown it. */
export function shortCommit(commit: string): string {
  return commit.slice(0, 7);
}

/** A version for people: `1.2.0`, or `1.2.0 (3f2a9c1)` for one from a commit. */
export function versionWithCommit(version: string, commit: string | undefined): string {
  return commit === undefined ? version : `${version} (${shortCommit(commit)})`;
}
