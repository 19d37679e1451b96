import Range from 'semver/classes/range.js';
import { cached } from '../collections/tasks.js';
import { LIMITS } from './limits.js';
import { compareVersions, isPrerelease, isVersion, meaningOf } from './version.js';

/** The range that allows every version. */
export const ANY = '*';

const VERSION_TOKEN = /(?<![\w.+-])[vV]?\d[\w.+*-]*/g;
const PARTIAL = /^[vV]?\d+(?:\.(?:\d+|[xX*])){0,2}$/;
const parsed = new Map<string, { npm: Range; withPrereleases: Range } | undefined>();

function parse(range: string): { npm: Range; withPrereleases: Range } | undefined {
  return cached(parsed, range, () => {
    if (range.length > LIMITS.rangeLength) return undefined;
    const standard = range.replace(VERSION_TOKEN, (token) =>
      PARTIAL.test(token) || !isVersion(token) ? token.replace(/^[vV]/, '') : meaningOf(token).version,
    );
    try {
      return { npm: new Range(standard), withPrereleases: new Range(standard, { includePrerelease: true }) };
    } catch {
      return undefined;
    }
  });
}

/** Whether text is an npm range, in which versions may be spelled as real packages spell them. */
export function isRange(text: string): boolean {
  return parse(text) !== undefined;
}

/** One spelling for all the ways to write a range, to tell whether its meaning has changed. */
export function canonicalRange(range: string): string {
  return exactVersion(range) ?? (parse(range)?.npm.range || ANY);
}

/** The one version that a range such as `2.1.0` or `=0.2.2dev` asks for. */
export function exactVersion(range: string): string | undefined {
  const text = range.trim().replace(/^=?\s*[vV]?/, '');
  return isVersion(text) && /^\d+\.\d+(?:\.\d|-?[A-Za-wyzA-WYZ])/.test(text) ? text : undefined;
}

/**
 * Whether a version lies within a range's bounds, prerelease or not. Whether a prerelease may be chosen at all is a
 * separate question: see `namesPrerelease`.
 */
export function allows(range: string, version: string): boolean {
  return cached(tests, range, () => testFor(range))(version);
}

const tests = new Map<string, (version: string) => boolean>();

/** Compares by hand, since `semver` parses a version again for each bound that it is tested against. */
function testFor(range: string): (version: string) => boolean {
  const exact = exactVersion(range);
  if (exact !== undefined && meaningOf(exact).build.length > 0)
    return (version) => compareVersions(exact, version) === 0;
  const alternatives = parse(range)?.withPrereleases.set ?? [];
  return (version) => {
    const meaning = meaningOf(version);
    return alternatives.some((bounds) =>
      bounds.every(({ value, operator, semver }) => {
        const order = value === '' ? 0 : meaning.compareMain(semver) || meaning.comparePre(semver);
        return order === 0 ? operator !== '<' && operator !== '>' : operator.startsWith(order < 0 ? '<' : '>');
      }),
    );
  };
}

/** Whether a range asks for this prerelease by npm's rule: it holds a prerelease of the same three numbers. */
export function namesPrerelease(range: string, version: string): boolean {
  return isPrerelease(version) && (parse(range)?.npm.test(meaningOf(version)) ?? false);
}

/** A range that allows only what both allow. */
export function bothRanges(a: string, b: string): string {
  if (canonicalRange(a) === canonicalRange(b) || canonicalRange(b) === ANY) return a;
  if (canonicalRange(a) === ANY) return b;
  const alternatives = (range: string): string[] => canonicalRange(range).split('||');
  return alternatives(a)
    .flatMap((left) => alternatives(b).map((right) => `${left} ${right}`))
    .join(' || ');
}
