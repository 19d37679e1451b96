/** Runs the checks of `validate` on what is about to be locked, so that a broken package is caught in review. */

import { cached } from '../collections/tasks.js';
import { Findings } from '../engines/findings.js';
import type { SiblingPackages } from '../engines/format.js';
import { reportFindings } from '../engines/refuse.js';
import { checkFiles } from '../engines/validate.js';
import { dependenciesOf, type LockedPackage, rangeNeeded } from '../lock/lock.js';
import { hasCode } from '../model/errors.js';
import type { PackageFiles } from '../model/files/package-files.js';
import type { Platform } from '../model/platform.js';
import type { Finding } from '../model/results.js';
import { listOf } from '../model/words.js';
import type { PinContext, Pinned } from './pin.js';

function needsOf(locked: LockedPackage): Map<string, string> {
  return new Map(dependenciesOf(locked).map((name) => [name, rangeNeeded(locked, name)]));
}

function siblingsOf(all: readonly Pinned[], platform: Platform): SiblingPackages {
  const byName = new Map(all.map((one) => [one.locked.name, one]));
  const opened = new Map<string, Promise<PackageFiles | undefined>>();
  // A package that stays as it was locked need not be within reach for the others to change.
  const unlessAway = (error: unknown): undefined => {
    if (!hasCode(error, 'offline', 'source-unavailable', 'not-found', 'origin-changed', 'unauthorized', 'git'))
      throw error;
  };
  return {
    isWhole: true,
    members: new Map(
      all.map(({ locked }) => [locked.name, { provides: [], ...locked.builds[platform], requires: needsOf(locked) }]),
    ),
    files: (name) => cached(opened, name, async () => byName.get(name)?.files(platform).catch(unlessAway)),
  };
}

/** Refuses packages with errors, and passes on their warnings. */
export async function checkPinned(
  { session, request: { engine }, platforms, previous }: PinContext,
  all: readonly Pinned[],
): Promise<void> {
  const format = await engine.reading.format();
  const findings = new Findings();
  const broken = new Set<string>();
  const errors = (): Finding[] => findings.all.filter(({ severity }) => severity === 'error');
  const hasMoved = all.some(({ changed }) => changed.length > 0) || all.length !== previous?.packages.length;
  const seen = new Set<string>();
  for (const platform of platforms) {
    const siblings = siblingsOf(all, platform);
    for (const { locked, changed, origins } of all) {
      const key = `${locked.name} ${locked.builds[platform]?.tree}`;
      const isDue =
        !seen.has(key) && (changed.includes(platform) || (hasMoved && format.isAffectedByOthers?.(needsOf(locked))));
      const files = isDue && (await siblings.files(locked.name));
      if (!files) continue;
      seen.add(key);
      const before = errors().length;
      for (const origin of origins) findings.addAll((await origin.findings?.()) ?? []);
      await checkFiles(engine, files, findings, siblings);
      if (errors().length > before) broken.add(`${locked.title ?? locked.name} ${locked.version}`);
    }
  }
  reportFindings(
    session,
    findings,
    `${listOf([...broken])} cannot be used with ${engine.title}`,
    '; an overlay can mend a package that is not yours',
  );
}
