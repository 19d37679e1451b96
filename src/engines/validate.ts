import type { PackageFiles } from '../model/package-files.js';
import { describePackage, readSupplement } from './describe.js';
import type { Engine } from './engine.js';
import type { Findings } from './findings.js';
import type { Manifest, SiblingPackages } from './format.js';

/** For a package that is looked at on its own. */
export const ALONE: SiblingPackages = { isWhole: false, members: new Map(), files: async () => undefined };

/** Runs every check on a package, and gives its manifest if that can be read. */
export async function checkPackage(
  engine: Engine,
  files: PackageFiles,
  findings: Findings,
  siblings: SiblingPackages,
): Promise<Manifest | undefined> {
  const format = await engine.reading.format();
  await findings.attempt('syntax', files.origin, () => format.check(files, findings, siblings));
  const supplement = await findings.attempt('supplement', files.origin, () => readSupplement(files));
  if (!supplement) return undefined;
  if (!findings.all.some(({ severity }) => severity === 'error')) {
    return findings.attempt('identity', files.origin, () => describePackage(engine, files));
  }
  // What stops the manifest from being read has been reported by now.
  return describePackage(engine, files).catch(() => undefined);
}
