/** Reads the entries under `packages`. */

import type { Engine } from '../engines/engine.js';
import type { Place } from '../model/errors.js';
import type { Address } from '../model/location.js';
import { STATE_FOLDER, spelledName } from '../model/names.js';
import type { ByPlatform } from '../model/platform.js';
import { ANY } from '../model/range.js';
import { listOf, quote } from '../model/words.js';
import { addressAt, innerFolder, invalid, keyPlace, type Path, type ReadContext } from './context.js';
import type { PackageRequest } from './environment.js';
import { originKeys, type PackageEntry } from './schema.js';
import { readOwnSource, type SourceFinder } from './sources.js';

function readInline(
  reading: ReadContext,
  kind: 'path' | 'url',
  given: string | ByPlatform<string>,
  at: Path,
  part: Pick<Address, 'from' | 'unpack'>,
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
    return [
      platform,
      { ...addressAt(reading, kind, text, typeof given === 'string' ? at : [...at, platform]), ...part },
    ];
  });
  return Object.fromEntries(entries);
}

/** The one key that says where a package comes from, if there is one. Keys that go with another are refused. */
function originKeyOf(reading: ReadContext, at: Path, name: string, entry: PackageEntry): string | undefined {
  const origins = originKeys(reading);
  const [origin, second] = [...origins.keys()].filter((key) => entry[key] !== undefined);
  if (second)
    throw invalid(
      keyPlace(reading, [...at, second]),
      `${name} has both "${origin}" and "${second}"`,
      'keep one of them',
    );
  const stray = [...origins.values()]
    .flat()
    .find((key) => entry[key] !== undefined && !origins.get(origin ?? '')?.includes(key));
  if (stray === undefined) return origin;
  const partners = [...origins].flatMap(([key, options]) => (options.includes(stray) ? [quote(key)] : []));
  throw invalid(
    keyPlace(reading, [...at, stray]),
    `${quote(stray)} goes with ${listOf(partners, 'or')}, which ${name} does not have`,
    `remove it, or set it on the source under \`sources:\``,
  );
}

function readInto(
  reading: ReadContext,
  at: Path,
  name: string,
  text: string | undefined,
  engine: Engine,
): string | undefined {
  if (text === undefined) return undefined;
  const place = keyPlace(reading, at);
  if (!engine.placing.sharesFolders)
    throw invalid(
      place,
      `${engine.title} decides where its packages go, so there is no "into"`,
      'remove it, and choose the whole root with `root`',
    );
  if (/^~(?:$|[\\/])|\$\{/.test(text))
    throw invalid(place, `the folder ${quote(text)} is not one below the root`, '`~` and variables go in `root`');
  const into = innerFolder(reading, text, at, false);
  if (into.toLowerCase().startsWith(STATE_FOLDER))
    throw invalid(place, `${quote(into)} is worldlock's own`, 'name another folder');
  return into === name ? undefined : into;
}

/** The request that the entry at a path makes. */
export function readPackage(
  reading: ReadContext,
  at: Path,
  name: string,
  entry: PackageEntry,
  engine: Engine,
  findSource: SourceFinder,
): PackageRequest {
  const placeOf = (...path: Path): Place => keyPlace(reading, [...at, ...path]);
  for (const [one, ...path] of [
    [name],
    ...Object.keys(entry.requires ?? {}).map((other) => [other, 'requires', other]),
  ])
    if (one?.includes('/') && !engine.resolving.hasOwners)
      throw invalid(placeOf(...path), `the name ${quote(one)} has a slash`, 'use a name that a folder can have');
  const origin = originKeyOf(reading, at, name, entry);
  const ownType = reading.sourceTypes.find(
    (type) =>
      (type.inline && type.name === origin) || (type.scheme && String(entry.url).toLowerCase().startsWith(type.scheme)),
  );
  const given = ownType ? undefined : (entry.url ?? entry.path);
  const kind = entry.url === undefined ? 'path' : 'url';
  const from = entry.from === undefined ? undefined : innerFolder(reading, entry.from, [...at, 'from']);
  const unpack = entry.unpack === undefined ? undefined : entry.unpack === 'true';
  if (unpack === false && from !== undefined)
    throw invalid(placeOf('from'), 'a file that stays packed has no folder to take', 'remove `from` or `unpack`');
  const named = entry.source === undefined ? undefined : findSource(entry.source, [...at, 'source']);
  return {
    name: spelledName(name),
    key: name,
    range: entry.version ?? ANY,
    place: placeOf('version'),
    source: ownType ? readOwnSource(reading, at, spelledName(name), ownType, entry) : named,
    inline: given === undefined ? undefined : readInline(reading, kind, given, [...at, kind], { from, unpack }),
    requires: Object.entries(entry.requires ?? {}).map(([other, range]) => ({
      name: spelledName(other),
      range,
      place: placeOf('requires', other),
    })),
    into: readInto(reading, [...at, 'into'], name, entry.into, engine),
    overlay: entry.overlay === undefined ? undefined : addressAt(reading, 'path', entry.overlay, [...at, 'overlay']),
  };
}

/** Refuses what a package that comes with the engine cannot have. */
export function assertOnlyProvided(reading: ReadContext, at: Path, entry: PackageEntry): void {
  const extra = [...originKeys(reading).keys(), 'requires', 'overlay'].find((key) => entry[key] !== undefined);
  if (extra)
    throw invalid(
      keyPlace(reading, [...at, extra]),
      `a provided package is not installed, so it has no "${extra}"`,
      'remove one of the two',
    );
}
