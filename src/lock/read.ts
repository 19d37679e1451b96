import * as z from 'zod/mini';
import { sortedBy } from '../collections/order.js';
import { readSmallFile } from '../disk/files.js';
import type { Engines } from '../engines/engines.js';
import {
  checkedText,
  checkYaml,
  commitText,
  digestText,
  folderText,
  nameText,
  oneOf,
  packageText,
  pathText,
  rangeText,
  section,
  versionText,
} from '../formats/schema.js';
import { assertKnownFormat } from '../formats/stored.js';
import { decodeTextFile } from '../formats/text.js';
import { parseYaml, placesAt } from '../formats/yaml.js';
import type { YamlNode } from '../formats/yaml-node.js';
import { errorAt, WorldlockError } from '../model/errors.js';
import type { Host } from '../model/host.js';
import { LIMITS } from '../model/limits.js';
import { shownPath } from '../model/location.js';
import { pathProblem } from '../model/names.js';
import { PLATFORMS, platformEntries } from '../model/platform.js';
import { ANY } from '../model/range.js';
import { isHttpUrl } from '../model/urls.js';
import { quote } from '../model/words.js';
import { dependenciesOf, fingerprintOf, type Lock, type LockedPackage } from './lock.js';

/** The newest format of lock. */
export const LOCK_FORMAT = 1;

const REMEDY = 'restore the lock from git, or delete it and run `worldlock lock`';

const whole = z.pipe(
  checkedText((text) =>
    /^\d{1,15}$/.test(text) ? undefined : { message: `${quote(text)} is not a whole number`, hint: REMEDY },
  ),
  z.transform(Number),
);
const urlText = checkedText((text) =>
  isHttpUrl(text) ? undefined : { message: 'this is not an http or https URL', hint: REMEDY },
);
const ranges = z.optional(z.record(packageText, rangeText));

const buildSchema = section({
  url: z.optional(urlText),
  index: z.optional(urlText),
  commit: z.optional(commitText),
  path: z.optional(z.string()),
  from: z.optional(folderText),
  unpack: z.optional(
    z.pipe(
      oneOf('answer', ['true', 'false']),
      z.transform((answer) => answer === 'true'),
    ),
  ),
  archive: z.optional(section({ size: whole, sha256: digestText })),
  size: whole,
  tree: digestText,
  installed: z.optional(section({ size: whole, tree: digestText, transform: whole })),
  assets: z._default(z.array(section({ path: pathText, url: urlText, size: whole, sha256: digestText })), []),
  links: z.optional(z.record(z.string(), pathText)),
  executables: z._default(z.array(pathText), []),
  provides: z._default(z.array(z.string()), []),
});

const packageSchema = section({
  title: z.optional(z.string()),
  version: versionText,
  requested: z.optional(
    section({ version: rangeText, source: z.optional(nameText), into: z.optional(folderText), requires: ranges }),
  ),
  source: z.optional(nameText),
  offeredFor: z.optional(versionText),
  engine: z.optional(rangeText),
  requires: ranges,
  dependencies: z.optional(z.record(packageText, versionText)),
  overlay: z.optional(digestText),
  platforms: section({
    linux: z.optional(buildSchema),
    macos: z.optional(buildSchema),
    windows: z.optional(buildSchema),
  }),
});

function lockSchema(engines: Engines) {
  const engineSchema = section({
    engine: oneOf('engine', engines.names),
    version: versionText,
    requested: rangeText,
    sources: z._default(
      z.array(
        section({
          name: nameText,
          type: z.string(),
          location: z.string(),
          options: z.optional(z.record(z.string(), z.string())),
        }),
      ),
      [],
    ),
    aliases: z._default(z.record(nameText, nameText), {}),
    provided: ranges,
    packages: z._default(z.record(packageText, packageSchema), {}),
  });
  return section({
    format: whole,
    platforms: z.array(oneOf('platform', PLATFORMS)),
    fingerprints: z.record(z.string(), digestText),
    engines: z._default(z.record(nameText, engineSchema), {}),
  });
}

function toPackage([name, data]: [string, z.infer<typeof packageSchema>]): LockedPackage {
  const { title, version, requested, source, offeredFor, overlay } = data;
  return {
    name,
    title,
    version,
    requested: requested && { ...requested, requires: new Map(Object.entries(requested.requires ?? {})) },
    source,
    offeredFor,
    engineRange: data.engine ?? ANY,
    requires: new Map(Object.entries(data.requires ?? {})),
    overlay,
    builds: data.platforms,
  };
}

/** What the schema cannot see: that the parts of a lock fit together. */
function assertWhole(known: Engines, lock: Lock, root: YamlNode): void {
  for (const { label, engine, sources, packages, provided } of lock.engines) {
    const names = new Set(packages.map((one) => one.name));
    for (const locked of packages) {
      const refuse = (why: string): never => {
        const place = placesAt(root, ['engines', label, 'packages', locked.name]).key;
        throw errorAt('lock-invalid', place, `${locked.name} ${why}`, REMEDY);
      };
      if (locked.name.includes('/') && !known.named(engine).resolving.hasOwners) refuse('has a slash');
      for (const name of dependenciesOf(locked))
        if (!names.has(name) && !provided.has(name)) refuse(`needs ${name}, which is not in the lock`);
      for (const platform of lock.platforms) if (!locked.builds[platform]) refuse(`has no build for ${platform}`);
      if (locked.source !== undefined && !sources.some(({ name }) => name === locked.source))
        refuse('has an unknown source');
      for (const [, { url, path }] of platformEntries(locked.builds)) {
        if ((url === undefined) === (path === undefined)) refuse('must have either a url or a path');
        if (locked.source !== undefined && path !== undefined && path !== '.' && pathProblem(path)) {
          refuse(`has a path that ${pathProblem(path)}`);
        }
      }
    }
  }
}

/** A lock as it stands in a file. */
export interface LockFile {
  readonly lock: Lock;
  /** Set when its fingerprints are not those of its content, as after a merge or an edit by hand. */
  readonly edited: boolean;
}

/** Advice on writing YAML is no help for a file that nobody writes by hand. */
function parseLockYaml(text: string, file: string): YamlNode {
  try {
    return parseYaml(text, file, 'lock-invalid');
  } catch (error) {
    if (!(error instanceof WorldlockError)) throw error;
    throw new WorldlockError(error.code, error.message, { hint: REMEDY, place: error.place });
  }
}

/** Parses and checks a lock's text. One side of a merge conflict need not be whole. */
export function parseLock(known: Engines, text: string, file: string, mustBeWhole: boolean = true): LockFile {
  const root = parseLockYaml(text, file);
  const format = root.kind === 'map' ? root.entries.get('format') : undefined;
  if (format?.kind !== 'text')
    throw errorAt('lock-invalid', { file }, 'this is not a lock: it states no format', REMEDY);
  assertKnownFormat(file, Number(format.text), LOCK_FORMAT);
  const data = checkYaml(lockSchema(known), root, 'lock-invalid', REMEDY);
  const engines = Object.entries(data.engines).map(([label, engine]) => ({
    ...engine,
    label,
    aliases: new Map(Object.entries(engine.aliases)),
    provided: new Map(Object.entries(engine.provided ?? {})),
    packages: sortedBy(Object.entries(engine.packages).map(toPackage), (one) => one.name),
  }));
  const platforms = PLATFORMS.filter((platform) => data.platforms.includes(platform));
  const lock = { platforms, engines: sortedBy(engines, (engine) => engine.label) };
  if (mustBeWhole) assertWhole(known, lock, root);
  return { lock, edited: platforms.some((platform) => data.fingerprints[platform] !== fingerprintOf(lock, platform)) };
}

/** The text of a lock file, if there is one. */
export function readLockText(host: Host, file: string): string | undefined {
  const shown = shownPath(host, file);
  const bytes = readSmallFile(file, LIMITS.lockBytes, shown);
  return bytes && decodeTextFile(bytes, shown, 'lock-invalid');
}
