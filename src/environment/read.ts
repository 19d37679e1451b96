import { dirname, join, parse } from 'node:path';
import { sortedBy } from '../collections/order.js';
import type { Engine } from '../engines/engine.js';
import { checkYaml } from '../formats/schema.js';
import { placesAt, type YamlMap } from '../formats/yaml.js';
import { isRepositoryName } from '../http/github.js';
import { errorAt, type Place, type WorldlockError } from '../model/errors.js';
import type { Host } from '../model/host.js';
import type { Address } from '../model/location.js';
import { shownPath } from '../model/location.js';
import { nameProblem } from '../model/names.js';
import { type ByPlatform, PLATFORMS, type Platform } from '../model/platform.js';
import { ANY } from '../model/range.js';
import { didYouMean } from '../model/suggest.js';
import { isHttpUrl } from '../model/urls.js';
import { listOf, quote } from '../model/words.js';
import type { EngineRequest, Environment, PackageRequest, SourceSpec, SourceType } from './environment.js';
import { inherit, readEnvironmentText } from './inherit.js';
import { pathAddress, urlAddress } from './paths.js';
import type { Vocabulary } from './schema.js';
import { type EngineEntry, environmentSchema, type PackageEntry, type SourceEntry } from './schema.js';

const OFFICIAL = 'official';

/** The keys that can say where each type of source is. */
const ADDRESS_KEYS: Readonly<Record<SourceType, readonly ('path' | 'url' | 'repo')[]>> = {
  folder: ['path'],
  backend: ['url'],
  bucket: ['url'],
  registry: ['url', 'path'],
  github: ['repo'],
};

type Path = readonly (string | number)[];

/** What it takes to read an environment file. */
export interface EnvironmentReader extends Vocabulary {
  readonly host: Host;
}

/** What every part of one file is read against. */
interface ReadContext extends EnvironmentReader {
  readonly root: YamlMap;
  readonly folder: string;
  readonly platforms: readonly Platform[];
}

function keyPlace({ root }: ReadContext, path: Path): Place {
  return placesAt(root, path).key;
}

function invalid(place: Place, message: string, hint: string): WorldlockError {
  return errorAt('environment-invalid', place, message, hint);
}

function address(reading: ReadContext, kind: 'path' | 'url', text: string, path: Path): Address {
  const place = placesAt(reading.root, path).value;
  return kind === 'url' ? urlAddress(text, place) : pathAddress(reading.host, reading.folder, text, place);
}

/** A base that other paths go below; with or without its last slash, it means the same. */
function baseAddress(base: Address): Address {
  if (base.kind === 'path') return base;
  if (new URL(base.target).search !== '') {
    throw invalid(
      base.place,
      'the URL of a source or mirror cannot have a query',
      'credentials go in ~/.netrc or WORLDLOCK_CREDENTIALS',
    );
  }
  const url = base.portable.replace(/\/*$/, '/');
  return { ...base, target: url, portable: url };
}

function readSource(reading: ReadContext, name: string, entry: SourceEntry): SourceSpec {
  const at = ['sources', name];
  const allowed = ADDRESS_KEYS[entry.type];
  const given = (['path', 'url', 'repo'] as const).filter(
    (key) => entry[key] !== undefined && !(key === 'url' && entry.type === 'github' && entry.repo),
  );
  const [key] = given;
  const wrong = given.find((other) => other !== key || !allowed.includes(other));
  if (key === undefined || wrong !== undefined) {
    const message = `a ${entry.type} source takes ${listOf(allowed.map(quote), 'or')}${wrong ? `, not ${listOf(given.map(quote))}` : ''}`;
    throw invalid(
      keyPlace(reading, wrong ? [...at, wrong] : at),
      message,
      `say where ${name} is with \`${allowed[0]}:\``,
    );
  }
  const text = entry[key] ?? '';
  const source = { name, type: entry.type, engine: entry.engine };
  if (entry.type === 'bucket') return { ...source, address: address(reading, 'url', text, [...at, key]) };
  if (key !== 'repo') return { ...source, address: baseAddress(address(reading, key, text, [...at, key])) };
  const place = keyPlace(reading, [...at, key]);
  if (!isRepositoryName(text)) throw invalid(place, `${quote(text)} is not a repository`, 'write owner/name');
  const api =
    entry.url === undefined ? undefined : baseAddress(address(reading, 'url', entry.url, [...at, 'url'])).target;
  return {
    ...source,
    api,
    address: { kind: 'url', target: text, portable: api ? `${api}repos/${text}` : text, place },
  };
}

function serves(source: SourceSpec, engine: Engine): boolean {
  if (source.engine !== undefined) return source.engine === engine.name;
  if (source.type === 'bucket') return engine.resolving.runtime !== undefined;
  return source.type !== 'backend' || engine.resolving.backendLayouts !== undefined;
}

/** The sources that an engine entry may name, which include its own `official` unless the file has one. */
function sourceFinder(sources: readonly SourceSpec[], engine: Engine): (name: string, place: Place) => SourceSpec {
  return (name, place) => {
    const source = sources.find((one) => one.name === name);
    if (source && serves(source, engine)) return source;
    if (name === OFFICIAL && engine.resolving.official) {
      return {
        name,
        type: engine.resolving.official.type,
        engine: engine.name,
        address: urlAddress(engine.resolving.official.url, place),
      };
    }
    if (source) throw invalid(place, `the source ${quote(name)} does not serve ${engine.name}`, 'name another source');
    const names = [...sources.map((one) => one.name), ...(engine.resolving.official ? [OFFICIAL] : [])];
    throw invalid(place, `unknown source ${quote(name)}`, didYouMean(name, names, 'define it under `sources:`'));
  };
}

function readInline(
  reading: ReadContext,
  kind: 'path' | 'url',
  given: string | ByPlatform<string>,
  at: Path,
): ByPlatform<Address> {
  const entries = reading.platforms.map((platform) => {
    const text = typeof given === 'string' ? given : given[platform];
    if (text === undefined) {
      throw invalid(
        keyPlace(reading, at),
        `there is no ${kind} for ${platform}`,
        `add one, or drop ${platform} from \`platforms\``,
      );
    }
    return [platform, address(reading, kind, text, typeof given === 'string' ? at : [...at, platform])];
  });
  return Object.fromEntries(entries);
}

function readPackage(
  reading: ReadContext,
  at: Path,
  [name, entry]: [string, PackageEntry],
  findSource: (name: string, place: Place) => SourceSpec,
): PackageRequest {
  const placeOf = (...path: Path): Place => keyPlace(reading, [...at, name, ...path]);
  const [origin, second] = (['source', 'url', 'path'] as const).filter((key) => entry[key] !== undefined);
  if (second) throw invalid(placeOf(second), `${name} has both "${origin}" and "${second}"`, 'keep one of them');
  const given = entry.url ?? entry.path;
  const kind = entry.url === undefined ? 'path' : 'url';
  return {
    name,
    range: entry.version ?? ANY,
    place: placeOf('version'),
    source: entry.source === undefined ? undefined : findSource(entry.source, placeOf('source')),
    inline: given === undefined ? undefined : readInline(reading, kind, given, [...at, name, kind]),
    requires: Object.entries(entry.requires ?? {}).map(([other, range]) => ({
      name: other,
      range,
      place: placeOf('requires', other),
    })),
    overlay:
      entry.overlay === undefined ? undefined : address(reading, 'path', entry.overlay, [...at, name, 'overlay']),
  };
}

/** The engine's own program comes from the entry's bucket or registries, and else from the official bucket. */
function runtimeRequest(
  engine: Engine,
  entry: EngineEntry,
  sources: readonly SourceSpec[],
  official: () => SourceSpec,
  place: Place,
): PackageRequest[] {
  if (!engine.resolving.runtime && entry.runtime === 'true')
    throw invalid(place, `worldlock does not install ${engine.title} itself`, 'remove `runtime`');
  if (!engine.resolving.runtime || entry.runtime === 'false') return [];
  const { name } = engine.resolving.runtime;
  if (entry.packages?.[name])
    throw invalid(
      place,
      `${quote(name)} is not a package to list`,
      'it is installed unless the entry has `runtime: false`',
    );
  const able = sources.filter(({ type }) => type !== 'folder');
  return [
    {
      name,
      range: ANY,
      place,
      requires: [],
      sources: able.some(({ type }) => type === 'bucket') ? able : [...able, official()],
    },
  ];
}

function assertOnlyProvided(reading: ReadContext, at: Path, entry: PackageEntry): void {
  const extra = (['source', 'url', 'path', 'requires', 'overlay'] as const).find((key) => entry[key] !== undefined);
  if (extra)
    throw invalid(
      keyPlace(reading, [...at, extra]),
      `a provided package is not installed, so it has no "${extra}"`,
      'remove one of the two',
    );
}

function readEngine(
  reading: ReadContext,
  sources: readonly SourceSpec[],
  label: string,
  entry: EngineEntry,
): EngineRequest {
  const at = ['engines', label];
  const place = keyPlace(reading, at);
  const engine = reading.engines.find(entry.engine ?? label);
  if (!engine) {
    const fallback = `use ${listOf(reading.engines.names, 'or')}, or keep this label and add \`engine: <name>\``;
    throw invalid(place, `unknown engine ${quote(label)}`, didYouMean(label, reading.engines.names, fallback));
  }
  const findSource = sourceFinder(sources, engine);
  const named = entry.sources?.map((name, index) => findSource(name, keyPlace(reading, [...at, 'sources', index])));
  const shared = sources.filter((source) => serves(source, engine));
  const own = named ?? (shared.length > 0 || !engine.resolving.official ? shared : [findSource(OFFICIAL, place)]);
  const packages = runtimeRequest(
    engine,
    entry,
    own,
    () => findSource(OFFICIAL, place),
    keyPlace(reading, [...at, 'runtime']),
  );
  const provided: PackageRequest[] = [];
  for (const [name, written] of Object.entries(entry.packages ?? {})) {
    if (written.provided === 'true') assertOnlyProvided(reading, [...at, 'packages', name], written);
    (written.provided === 'true' ? provided : packages).push(
      readPackage(reading, [...at, 'packages'], [name, written], findSource),
    );
  }
  return {
    label,
    place,
    engine,
    version: { name: engine.name, range: entry.version ?? ANY, place: keyPlace(reading, [...at, 'version']) },
    sources: own,
    root: entry.root === undefined ? undefined : { text: entry.root, place: keyPlace(reading, [...at, 'root']) },
    packages: sortedBy(packages, (one) => one.name),
    provided: sortedBy(provided, (one) => one.name),
  };
}

/** Where an environment file's lock is. */
function lockFileOf(file: string): string {
  return join(dirname(file), `${parse(file).name}.lock`);
}

/** Reads and checks an environment file, or `text` in its place. */
export function readEnvironment(
  reader: EnvironmentReader,
  file: string,
  text: string = readEnvironmentText(reader.host, file),
): Environment {
  const { host } = reader;
  const root = inherit(host, file, text);
  const written = checkYaml(environmentSchema(reader), root, 'environment-invalid');
  const platforms = PLATFORMS.filter((platform) => (written.platforms ?? ['linux']).includes(platform));
  const reading = { host, engines: reader.engines, root, folder: dirname(file), platforms };
  const platformsPlace = keyPlace(reading, ['platforms']);
  if (platforms.length === 0) throw invalid(platformsPlace, 'no platform is listed', `list ${listOf(PLATFORMS, 'or')}`);
  const name = written.name ?? parse(file).name.normalize('NFC');
  const problem = nameProblem(name);
  if (problem) throw invalid({ file: shownPath(host, file) }, `the file's name ${problem}`, 'add `name:` to the file');

  // Objects list keys that look like numbers first, and the order of sources matters.
  const order = root.entries.get('sources');
  const sources = [...(order?.kind === 'map' ? order.entries.keys() : [])].flatMap((key) => {
    const entry = written.sources?.[key];
    return entry ? [readSource(reading, key, entry)] : [];
  });
  const engines = Object.entries(written.engines ?? {}).map(([label, entry]) =>
    readEngine(reading, sources, label, entry),
  );
  const mirrors = (written.mirrors ?? []).map((mirror, index) =>
    baseAddress(address(reading, isHttpUrl(mirror) ? 'url' : 'path', mirror, ['mirrors', index])),
  );
  const lockFile = lockFileOf(file);
  return { name, file, lockFile, platforms, platformsPlace, mirrors, engines: sortedBy(engines, (one) => one.label) };
}
