import { LFS_HINT, LFS_POINTER, lfsPointersIn } from '../model/files/lfs.js';
import type { PackageFiles } from '../model/files/package-files.js';
import { baseName } from '../model/names.js';
import { describePackage, identityOfFolder, readSupplement } from './describe.js';
import type { Engine } from './engine.js';
import { Findings } from './findings.js';
import type { Manifest, SiblingPackages } from './format.js';
import { unlessBroken } from './outline.js';

/** For a package that is looked at on its own. */
export const ALONE: SiblingPackages = { isWhole: false, members: new Map(), files: async () => undefined };

/** The checks of the files themselves. */
export async function checkFiles(
  engine: Engine,
  files: PackageFiles,
  findings: Findings,
  siblings: SiblingPackages,
): Promise<void> {
  const format = await engine.reading.format();
  await findings.attempt('syntax', files.origin, async () => {
    const pointers = await lfsPointersIn(files);
    for (const path of pointers) findings.error('lfs-pointer', { file: files.shown(path) }, LFS_POINTER, LFS_HINT);
    if (pointers.length === 0) return format.check(files, findings, siblings);
    // What the engine says of a pointer would only repeat that it is not what it should be.
    const others = new Findings();
    await unlessBroken(() => format.check(files, others, siblings));
    findings.addAll(
      others.all.filter(
        ({ file, message }) => !pointers.some((path) => file === files.shown(path) || message.includes(baseName(path))),
      ),
    );
  });
}

/** Runs every check on a package, and gives its manifest if that can be read. */
export async function checkPackage(
  engine: Engine,
  files: PackageFiles,
  findings: Findings,
  siblings: SiblingPackages,
): Promise<Manifest | undefined> {
  findings.addAll(files.findings ?? []);
  const named = engine.reading.liesAtAnyDepth && (await unlessBroken(() => identityOfFolder(files)));
  await checkFiles(engine, named ? { ...files, stem: named.name } : files, findings, siblings);
  const supplement = await findings.attempt('supplement', files.origin, () => readSupplement(files));
  if (!supplement) return undefined;
  if (!findings.all.some(({ severity }) => severity === 'error')) {
    return findings.attempt('identity', files.origin, () => describePackage(engine, files));
  }
  // What stops the manifest from being read has been reported by now.
  return describePackage(engine, files).catch(() => undefined);
}
