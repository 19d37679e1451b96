import * as z from 'zod/mini';
import { checkYaml, nameText, rangeText, section, versionText } from '../formats/schema.js';
import { assertKnownFormat } from '../formats/stored.js';
import { decodeTextFile } from '../formats/text.js';
import { parseYaml, plainValue } from '../formats/yaml.js';
import { WorldlockError } from '../model/errors.js';
import { nameProblem } from '../model/names.js';
import type { PackageFiles } from '../model/package-files.js';
import type { Platform } from '../model/platform.js';
import { ANY, bothRanges } from '../model/range.js';
import { isVersion } from '../model/version.js';
import { quote } from '../model/words.js';
import type { Engine, Manifest } from './engine.js';

/** The file in which a package says what its native manifest cannot. */
export const SUPPLEMENT = 'worldlock.yaml';

const supplementSchema = section({
  format: z.optional(z.string()),
  name: z.optional(nameText),
  version: z.optional(versionText),
  engine: z.optional(rangeText),
  requires: z.optional(z.record(nameText, rangeText)),
});

async function readSupplement(files: PackageFiles): Promise<z.infer<typeof supplementSchema>> {
  const path = [...files.sizes.keys()].find((name) => /^worldlock\.ya?ml$/i.test(name));
  if (path === undefined) return {};
  const file = `${files.origin}/${path}`;
  const root = parseYaml(decodeTextFile(await files.read(path), file, 'package-invalid'), file, 'package-invalid');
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

/** Reads a package's manifests as one. Undefined when the files are no package of this engine. */
export async function findManifest(engine: Engine, files: PackageFiles): Promise<Manifest | undefined> {
  const native = await engine.readManifest(files);
  if (!native) return undefined;
  const supplement = await readSupplement(files);
  const name = (native.name ?? supplement.name ?? files.stem).normalize('NFC');
  const version = native.version ?? supplement.version ?? '0.0.0';
  const problem = nameProblem(name);
  if (problem || !isVersion(version)) {
    const what = problem ? `the package name ${quote(name)} ${problem}` : `${quote(version)} is not a version`;
    throw new WorldlockError('package-invalid', `${files.origin}: ${what}`, { hint: `correct ${engine.manifestName}` });
  }
  const requires = new Map(native.requires);
  for (const [other, range] of Object.entries(supplement.requires ?? {})) {
    requires.set(other, bothRanges(requires.get(other) ?? ANY, range));
  }
  const engineRange = bothRanges(native.engineRange ?? ANY, supplement.engine ?? ANY);
  return { provides: [], executables: [], ...native, name, version, engineRange, requires };
}

/** As `findManifest`, for files that must be a package. */
export async function describePackage(engine: Engine, files: PackageFiles): Promise<Manifest> {
  const manifest = await findManifest(engine, files);
  if (manifest) return manifest;
  const message = `${files.origin} is not a ${engine.title} package: it has no usable ${engine.manifestName} at its root`;
  throw new WorldlockError('package-invalid', message, { hint: 'check that it is the right folder or archive' });
}

/** The platform whose builds a platform runs. */
export function buildPlatform(engine: Engine, platform: Platform): Platform {
  return engine.buildPlatform?.(platform) ?? platform;
}

/** Whether a package runs on a platform. */
export function runsOn(engine: Engine, manifest: Manifest, platform: Platform): boolean {
  return manifest.platform === undefined || manifest.platform === buildPlatform(engine, platform);
}
