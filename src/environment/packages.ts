/** Reads the entries under `packages`. */

import type { Place } from '../model/errors.js';
import type { Address } from '../model/location.js';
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
  from: string | undefined,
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
    return [platform, { ...addressAt(reading, kind, text, typeof given === 'string' ? at : [...at, platform]), from }];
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

/** The request that the entry at a path makes. */
export function readPackage(
  reading: ReadContext,
  at: Path,
  name: string,
  entry: PackageEntry,
  findSource: SourceFinder,
): PackageRequest {
  const placeOf = (...path: Path): Place => keyPlace(reading, [...at, ...path]);
  const origin = originKeyOf(reading, at, name, entry);
  const ownType = reading.sourceTypes.find((type) => type.inline && type.name === origin);
  const given = entry.url ?? entry.path;
  const kind = entry.url === undefined ? 'path' : 'url';
  const from = entry.from === undefined ? undefined : innerFolder(reading, entry.from, [...at, 'from']);
  const named = entry.source === undefined ? undefined : findSource(entry.source, [...at, 'source']);
  return {
    name,
    range: entry.version ?? ANY,
    place: placeOf('version'),
    source: ownType ? readOwnSource(reading, at, name, ownType, entry) : named,
    inline: given === undefined ? undefined : readInline(reading, kind, given, [...at, kind], from),
    requires: Object.entries(entry.requires ?? {}).map(([other, range]) => ({
      name: other,
      range,
      place: placeOf('requires', other),
    })),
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
