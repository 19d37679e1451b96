import * as z from 'zod/mini';
import { checkYaml, nameText, packageText, rangeText, section, versionText } from '../formats/schema.js';
import { assertKnownFormat } from '../formats/stored.js';
import { decodeTextFile } from '../formats/text.js';
import { parseYaml, plainValue, withLowerKeys } from '../formats/yaml.js';
import { errorAt, hasCode } from '../model/errors.js';
import { stemOf } from '../model/files/kinds.js';
import { LFS_HINT, LFS_POINTER, lfsPointersIn } from '../model/files/lfs.js';
import type { PackageFiles } from '../model/files/package-files.js';
import { baseName, folderOf, packageNameProblem, parentsOf } from '../model/names.js';
import type { Platform } from '../model/platform.js';
import { ANY, bothRanges } from '../model/range.js';
import { isVersion } from '../model/version.js';
import { quote } from '../model/words.js';
import type { Engine, Runtime } from './engine.js';
import type { Manifest } from './format.js';

/** The file in which a package says what its native manifest cannot. */
export const SUPPLEMENT = 'worldlock.yaml';

/** Whether a file is that one, in any of its spellings. */
export function isSupplement(path: string): boolean {
  return /^worldlock\.ya?ml$/i.test(path);
}

const supplementSchema = section({
  format: z.optional(z.string()),
  name: z.optional(nameText),
  version: z.optional(versionText),
  engine: z.optional(rangeText),
  requires: z.optional(z.record(packageText, rangeText)),
});

/** What a package's `worldlock.yaml` says, if it has one. */
export async function readSupplement(files: PackageFiles): Promise<z.infer<typeof supplementSchema>> {
  const path = [...files.sizes.keys()].find(isSupplement);
  if (path === undefined) return {};
  const file = files.shown(path);
  const parsed = parseYaml(decodeTextFile(await files.read(path), file, 'package-invalid'), file, 'package-invalid');
  const root = parsed.kind === 'map' ? withLowerKeys(parsed, 'package-invalid') : parsed;
  const format = root.kind === 'map' ? root.entries.get('format') : undefined;
  assertKnownFormat(file, Number(format && plainValue(format)), 1);
  const requires = root.kind === 'map' ? root.entries.get('requires') : undefined;
  if (requires?.kind === 'map') {
    // A name with nothing after it is still required.
    for (const [name, { kind, place }] of requires.entries) {
      if (kind === 'null') requires.entries.set(name, { kind: 'text', text: ANY, place });
    }
  }
  return checkYaml(supplementSchema, root, 'package-invalid');
}

function folderName({ reading }: Engine, { wrapper, stem }: PackageFiles): string {
  return (reading.holdsModel && wrapper) || stem;
}

/** The name and any version of a package that has no manifest. */
export async function identityOfFolder(files: PackageFiles): Promise<Defaults & { name: string }> {
  const { name = files.wrapper ?? files.stem, version } = await readSupplement(files);
  return { name: name.normalize('NFC'), ...(version !== undefined && { version }) };
}

/** What a package is called and numbered when its own files do not say. */
export type Defaults = Partial<Pick<Manifest, 'name' | 'version'>>;

/** Reads a package's manifests as one. Undefined when the files are no package of this engine. */
export async function findManifest(
  engine: Engine,
  files: PackageFiles,
  defaults: Defaults = {},
): Promise<Manifest | undefined> {
  // Which folders are other packages depends on what this one is called.
  const named = engine.reading.holdsModel && {
    stem: (await readSupplement(files)).name ?? defaults.name ?? folderName(engine, files),
    wrapper: undefined,
  };
  const assertNoPointer = async (): Promise<undefined> => {
    const [pointer] = await lfsPointersIn(files, (path) => engine.reading.marksPackage(path));
    if (pointer) throw errorAt('package-invalid', { file: files.shown(pointer) }, LFS_POINTER, LFS_HINT);
  };
  const native = await (await engine.reading.format()).readManifest({ ...files, ...named }, defaults.version).then(
    (found) => found ?? assertNoPointer(),
    async (error: unknown) => (hasCode(error, 'package-invalid') && (await assertNoPointer())) || Promise.reject(error),
  );
  if (!native) return undefined;
  const supplement = await readSupplement(files);
  const name = (native.name ?? supplement.name ?? defaults.name ?? folderName(engine, files)).normalize('NFC');
  const version = native.version ?? supplement.version ?? defaults.version ?? '0.0.0';
  const problemWith = (one: string): string | undefined => packageNameProblem(one, engine.resolving.hasOwners === true);
  const problem = problemWith(name);
  if (problem || !isVersion(version)) {
    const what = problem ? `the package name ${quote(name)} ${problem}` : `${quote(version)} is not a version`;
    throw errorAt('package-invalid', { file: files.origin }, what, `correct ${engine.reading.manifestName}`);
  }
  const requires = new Map(native.requires);
  for (const [other, range] of Object.entries(supplement.requires ?? {})) {
    requires.set(other, bothRanges(requires.get(other) ?? ANY, range));
  }
  const unnameable = [...requires.keys()].find(problemWith);
  if (unnameable !== undefined) {
    const message = `it requires ${quote(unnameable)}, which ${problemWith(unnameable)}`;
    throw errorAt(
      'package-invalid',
      native.requiredAt?.get(unnameable) ?? { file: files.origin },
      message,
      'correct that name',
    );
  }
  const engineRange = bothRanges(native.engineRange ?? ANY, supplement.engine ?? ANY);
  return { provides: [], executables: [], worlds: [], ...native, name, version, engineRange, requires };
}

/** What to say of files in which `findManifest` finds nothing. */
export function notAPackage({ title, reading }: Engine): string {
  return `not a package for ${title}: it has no usable ${reading.manifestName} at its root`;
}

/** As `findManifest`, for files that must be a package. */
export async function describePackage(engine: Engine, files: PackageFiles, defaults?: Defaults): Promise<Manifest> {
  const manifest = await findManifest(engine, files, defaults);
  if (manifest) return manifest;
  const paths = [...files.sizes.keys()];
  const deeper = paths.find((path) => path.includes('/') && engine.reading.marksPackage(baseName(path)));
  const inner = paths.find((path) => stemOf(path) !== path);
  const hint = deeper
    ? `if the package is its folder ${quote(folderOf(deeper))}, name that, or give it as \`from\``
    : inner
      ? `if the package is the ${quote(inner)} in it, take that out`
      : paths.length === 1 && engine.reading.isLoneFile?.(paths[0] ?? '')
        ? "for a model's file, name its folder"
        : 'check that it is the right folder or archive';
  throw errorAt('package-invalid', { file: files.origin }, notAPackage(engine), hint);
}

/** What the engine's own program is for a platform. It has no manifest of its own. */
export function runtimeManifest({ name, executable }: Runtime, version: string, platform: Platform): Manifest {
  const executables = [executable(platform)];
  return { name, version, platform, engineRange: ANY, requires: new Map(), provides: [], worlds: [], executables };
}

/** Whether a path of a package is one of the files that are installed for it. */
export async function ownFiles(engine: Engine, files: PackageFiles): Promise<(path: string) => boolean> {
  const foreign = new Set([
    ...(engine.reading.ignoredFolders ?? []),
    ...((await engine.reading.nestedPackages?.(files)) ?? []),
  ]);
  return (path) => foreign.size === 0 || !parentsOf(path).some((parent) => foreign.has(parent));
}

/** The platform whose builds a platform runs. */
export function buildPlatform(engine: Engine, platform: Platform): Platform {
  return engine.resolving.buildPlatform?.(platform) ?? platform;
}

/** Whether a package runs on a platform. */
export function runsOn(engine: Engine, manifest: Manifest, platform: Platform): boolean {
  return manifest.platform === undefined || manifest.platform === buildPlatform(engine, platform);
}
