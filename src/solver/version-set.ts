/**
 * A set of outcomes for one package, as bits. Bit 0 is "not installed" and bit n + 1 is the package's version n.
 * With absence as a member, PubGrub's positive and negative terms are both plain sets, and negation is `~`.
 */
export type VersionSet = bigint;

/** The outcome in which the package is not installed. */
export const ABSENT: VersionSet = 1n;

/** Every outcome. */
export const ANYTHING: VersionSet = -1n;

/** The set of one version. */
export function only(index: number): VersionSet {
  return 2n << BigInt(index);
}

/** The set of the versions that pass a test. */
export function setWhere<T>(versions: readonly T[], test: (version: T) => boolean): VersionSet {
  return BigInt(
    `0b${versions
      .map((version) => Number(test(version)))
      .reverse()
      .join('')}0`,
  );
}

/** The lowest version index in a set, which is the most preferred version; undefined when it has none. */
export function firstIn(set: VersionSet): number | undefined {
  const versions = set >> 1n;
  return versions === 0n ? undefined : (versions & -versions).toString(2).length - 1;
}

/** Whether every outcome of `a` is one of `b`. */
export function isSubset(a: VersionSet, b: VersionSet): boolean {
  return (a & ~b) === 0n;
}
