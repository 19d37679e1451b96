import * as z from 'zod/mini';
import { checkYaml, nameText, rangeText, section, versionText } from '../formats/schema.js';
import { assertKnownFormat } from '../formats/stored.js';
import { decodeTextFile } from '../formats/text.js';
import { parseYaml, plainValue, withLowerKeys } from '../formats/yaml.js';
import { errorAt } from '../model/errors.js';
import { nameProblem, parentsOf } from '../model/names.js';
import type { PackageFiles } from '../model/package-files.js';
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
  requires: z.optional(z.record(nameText, rangeText)),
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
  const native = await (await engine.reading.format()).readManifest({ ...files, ...named });
  if (!native) return undefined;
  const supplement = await readSupplement(files);
  const name = (native.name ?? supplement.name ?? defaults.name ?? folderName(engine, files)).normalize('NFC');
  const version = native.version ?? supplement.version ?? defaults.version ?? '0.0.0';
  const problem = nameProblem(name);
  if (problem || !isVersion(version)) {
    const what = problem ? `the package name ${quote(name)} ${problem}` : `${quote(version)} is not a version`;
    throw errorAt('package-invalid', { file: files.origin }, what, `correct ${engine.reading.manifestName}`);
  }
  const requires = new Map(native.requires);
  for (const [other, range] of Object.entries(supplement.requires ?? {})) {
    requires.set(other, bothRanges(requires.get(other) ?? ANY, range));
  }
  const unnameable = [...requires.keys()].find(nameProblem);
  if (unnameable !== undefined) {
    const message = `it requires ${quote(unnameable)}, which ${nameProblem(unnameable)}`;
    throw errorAt('package-invalid', { file: files.origin }, message, 'correct that name');
  }
  const engineRange = bothRanges(native.engineRange ?? ANY, supplement.engine ?? ANY);
  return { provides: [], executables: [], worlds: [], ...native, name, version, engineRange, requires };
}

/** As `findManifest`, for files that must be a package. */
export async function describePackage(engine: Engine, files: PackageFiles, defaults?: Defaults): Promise<Manifest> {
  const manifest = await findManifest(engine, files, defaults);
  if (manifest) return manifest;
  const message = `not a package for ${engine.title}: it has no usable ${engine.reading.manifestName} at its root`;
  throw errorAt('package-invalid', { file: files.origin }, message, 'check that it is the right folder or archive');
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
