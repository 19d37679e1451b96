import { allows, exactVersion, namesPrerelease } from '../model/range.js';
import { compareVersions, isPrerelease, newestFirst, UNVERSIONED } from '../model/version.js';
import type { Engine } from './engine.js';

function meaning(engine: Engine, version: string): string {
  return engine.resolving.releaseMeanings?.get(version) ?? version;
}

/** Whether a range allows an engine version, by its spelling or by the release that it stands for. */
export function engineAllows(engine: Engine, range: string, version: string): boolean {
  return version === UNVERSIONED || allows(range, meaning(engine, version)) || namesPrerelease(range, version);
}

/** The one version that a range spells out. Where an engine's releases have two numbers, `0.6` is one too. */
function spelledOut(engine: Engine, range: string): string | undefined {
  const isShort = (text: string): boolean => /^\d+\.\d+$/.test(text);
  return (
    exactVersion(range) ??
    (isShort(range) && engine.resolving.releases.every((one) => isShort(one.replace(/-.*/, ''))) ? range : undefined)
  );
}

/**
 * The engine versions that may be chosen, newest first: known releases, those that sources list, and those that any of
 * the ranges spells out. The first range is the environment's.
 */
export function engineVersions(
  engine: Engine,
  ranges: readonly string[],
  locked: string | undefined,
  listed: readonly string[] = [],
): string[] {
  if (engine.resolving.releases.length === 0) return [spelledOut(engine, ranges[0] ?? '') ?? UNVERSIONED];
  const versions: string[] = [];
  const isSame = (known: string, other: string): boolean =>
    compareVersions(known, other) === 0 || compareVersions(meaning(engine, known), other) === 0;
  for (const version of [
    ...engine.resolving.releases,
    ...listed,
    locked,
    ...ranges.map((range) => spelledOut(engine, range)),
  ]) {
    if (version !== undefined && !versions.some((known) => isSame(known, version))) versions.push(version);
  }
  const isRelease = (version: string): boolean => !isPrerelease(meaning(engine, version));
  const named = (version: string): boolean =>
    version === locked || ranges.some((range) => namesPrerelease(range, version));
  const admitted = versions.some(isRelease)
    ? versions.filter((version) => isRelease(version) || named(version))
    : versions;
  return admitted.sort(newestFirst);
}
