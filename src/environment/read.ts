import { dirname, join, parse } from 'node:path';
import { groupBy, sortedBy } from '../collections/order.js';
import type { Engine } from '../engines/engine.js';
import { checkYaml } from '../formats/schema.js';
import type { Place } from '../model/errors.js';
import { shownPath } from '../model/location.js';
import { nameProblem } from '../model/names.js';
import { PLATFORMS } from '../model/platform.js';
import { ANY } from '../model/range.js';
import { didYouMean } from '../model/suggest.js';
import { isHttpUrl } from '../model/urls.js';
import { listOf, quote } from '../model/words.js';
import type { SourceSpec } from '../sources/source-type.js';
import { addressAt, baseAddress, type EnvironmentReader, invalid, keyPlace, type ReadContext } from './context.js';
import type { EngineRequest, Environment, PackageRequest } from './environment.js';
import { inherit, readEnvironmentText } from './inherit.js';
import { assertOnlyProvided, readPackage } from './packages.js';
import { type EngineEntry, environmentSchema } from './schema.js';
import { OFFICIAL, readSource, serves, sourceFinder } from './sources.js';

/** The engine's own program comes from the entry's sources, and from the official one unless one of those is for it alone. */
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
  const able = sources.filter(({ type }) => type.holds.includes('runtime'));
  return [
    {
      name,
      range: ANY,
      place,
      requires: [],
      sources: able.some(({ type }) => !type.holds.includes('packages')) ? able : [...able, official()],
    },
  ];
}

function readVariable({ title, placing }: Engine, { variable }: EngineEntry, place: Place): string | undefined {
  if (variable === undefined) return undefined;
  if (placing.defaultRoot)
    throw invalid(
      place,
      `${title} has its own variables, so there is no "variable"`,
      'remove it, and choose a root with `root`',
    );
  if (/^[A-Za-z_]\w*$/.test(variable)) return variable;
  throw invalid(place, `${quote(variable)} is not the name of a variable`, 'write it without $, as in MS_ASSET_DIR');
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
  const findSource = sourceFinder(reading, sources, engine);
  const named = entry.sources?.map((name, index) => findSource(name, [...at, 'sources', index]));
  const shared = sources.filter((source) => serves(source, engine));
  const own = named ?? (shared.length > 0 || !engine.resolving.official ? shared : [findSource(OFFICIAL, at)]);
  const packages = runtimeRequest(
    engine,
    entry,
    own,
    () => findSource(OFFICIAL, at),
    keyPlace(reading, [...at, 'runtime']),
  );
  const provided: PackageRequest[] = [];
  for (const [name, written] of Object.entries(entry.packages ?? {})) {
    if (written.provided === 'true') assertOnlyProvided(reading, [...at, 'packages', name], written);
    (written.provided === 'true' ? provided : packages).push(
      readPackage(reading, [...at, 'packages', name], name, written, engine, findSource),
    );
  }
  for (const [name, [, second]] of groupBy(packages, (one) => one.name))
    if (second) throw invalid(second.place, `${name} is listed twice, in two letter cases`, 'keep one entry');
  return {
    label,
    place,
    engine,
    version: { name: engine.name, range: entry.version ?? ANY, place: keyPlace(reading, [...at, 'version']) },
    sources: own,
    root: entry.root === undefined ? undefined : { text: entry.root, place: keyPlace(reading, [...at, 'root']) },
    variable: readVariable(engine, entry, keyPlace(reading, [...at, 'variable'])),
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
  const root = inherit(reader, file, text);
  const written = checkYaml(environmentSchema(reader), root, 'environment-invalid');
  const platforms = PLATFORMS.filter((platform) => (written.platforms ?? ['linux']).includes(platform));
  const reading = {
    host,
    engines: reader.engines,
    sourceTypes: reader.sourceTypes,
    root,
    folder: dirname(file),
    platforms,
  };
  const platformsPlace = keyPlace(reading, ['platforms']);
  if (platforms.length === 0) throw invalid(platformsPlace, 'no platform is listed', `list ${listOf(PLATFORMS, 'or')}`);
  const name = written.name ?? parse(file).name.normalize('NFC');
  const problem = nameProblem(name);
  if (problem) throw invalid({ file: shownPath(host, file) }, `the file's name ${problem}`, 'add `name:` to the file');

  // Objects list keys that look like numbers first, and the order of sources matters.
  const order = root.entries.get('sources');
  const sources = [...(order?.kind === 'map' ? order.entries.keys() : [])].flatMap((key) => {
    const entry = written.sources?.[key];
    return entry ? [readSource(reading, ['sources', key], key, entry)] : [];
  });
  const engines = Object.entries(written.engines ?? {}).map(([label, entry]) =>
    readEngine(reading, sources, label, entry),
  );
  const mirrors = (written.mirrors ?? []).map((mirror, index) =>
    baseAddress(addressAt(reading, isHttpUrl(mirror) ? 'url' : 'path', mirror, ['mirrors', index])),
  );
  const lockFile = lockFileOf(file);
  return { name, file, lockFile, platforms, platformsPlace, mirrors, engines: sortedBy(engines, (one) => one.label) };
}
