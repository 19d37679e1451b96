import type { Engine } from '../engines/engine.js';
import { allows, exactVersion, namesPrerelease } from '../model/range.js';
import { compareVersions, isPrerelease, newestFirst } from '../model/version.js';

function meaning(engine: Engine, version: string): string {
  return engine.releaseMeanings?.get(version) ?? version;
}

/** Whether a range allows an engine version, by its spelling or by the release that it stands for. */
export function engineAllows(engine: Engine, range: string, version: string): boolean {
  return allows(range, meaning(engine, version)) || namesPrerelease(range, version);
}

/** The engine versions that may be chosen, newest first: known releases, and those that any of the ranges spells out. */
export function engineVersions(engine: Engine, ranges: readonly string[], locked: string | undefined): string[] {
  const versions: string[] = [];
  const isSame = (known: string, other: string): boolean =>
    compareVersions(known, other) === 0 || compareVersions(meaning(engine, known), other) === 0;
  for (const version of [...engine.releases, locked, ...ranges.map(exactVersion)]) {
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
