/** Reads the entries under `sources`, each by its own type. */

import type { Engine, WrittenSource } from '../engines/engine.js';
import { sha256 } from '../model/files/tree.js';
import { nameProblem } from '../model/names.js';
import { didYouMean } from '../model/suggest.js';
import { listOf, quote } from '../model/words.js';
import type { SourceEntry, SourceSpec, SourceType } from '../sources/source-type.js';
import { addressAt, baseAddress, innerFolder, invalid, keyPlace, type Path, type ReadContext } from './context.js';
import { optionKeys } from './schema.js';

/** The built-in name of an engine's own source. */
export const OFFICIAL = 'official';

/** The one key that says where a source is. Any key that its type does not take is refused. */
function addressKeyOf(reading: ReadContext, at: Path, name: string, type: SourceType, keys: readonly string[]): string {
  const { addressKeys } = type;
  const addressKey = keys.find((key) => addressKeys.includes(key));
  const isOption = (key: string): boolean => addressKey !== undefined && key in type.keys && !addressKeys.includes(key);
  const given = keys.filter((key) => !isOption(key));
  const wrong = given.find((key) => key !== addressKey);
  if (addressKey !== undefined && wrong === undefined) return addressKey;
  if (
    addressKey !== undefined &&
    wrong !== undefined &&
    !reading.sourceTypes.some((one) => one.addressKeys.includes(wrong))
  )
    throw invalid(keyPlace(reading, [...at, wrong]), `a ${type.name} source has no ${quote(wrong)}`, 'remove it');
  const message = `a ${type.name} source takes ${listOf(addressKeys.map(quote), 'or')}${wrong ? `, not ${listOf(given.map(quote))}` : ''}`;
  throw invalid(
    keyPlace(reading, wrong ? [...at, wrong] : at),
    message,
    `say where ${name} is with \`${addressKeys[0]}:\``,
  );
}

/** The source that an entry at a path of the file declares. */
export function readSource(
  reading: ReadContext,
  at: Path,
  name: string,
  written: Partial<WrittenSource>,
  keyInFile: (key: string) => string = String,
): SourceSpec {
  const { type: typeName, engine, ...values } = written;
  const type = reading.sourceTypes.find((one) => one.name === typeName);
  if (!type) throw new Error(`unknown source type ${typeName}`);
  const address: SourceEntry['address'] = (key, kind, text = values[key] ?? '') =>
    addressAt(reading, kind, text, [...at, keyInFile(key)]);
  const entry: SourceEntry = {
    values,
    addressKey: addressKeyOf(reading, at, name, type, Object.keys(values).sort()),
    host: reading.host,
    placeOf: (key) => keyPlace(reading, [...at, keyInFile(key)]),
    folder: (key) => innerFolder(reading, values[key] ?? '', [...at, key]),
    address,
    base: (key, kind) => baseAddress(address(key, kind)),
  };
  return { ...type.declare(entry), name, type, engine };
}

/** The source that a package's entry declares for itself, under the key that is its type's name, or by the scheme of its `url`. */
export function readOwnSource(
  reading: ReadContext,
  at: Path,
  only: string,
  type: SourceType,
  entry: Readonly<Record<string, unknown>>,
): SourceSpec {
  const [addressKey = ''] = type.addressKeys;
  const keyInFile = (key: string): string => (key === addressKey && type.inline ? type.name : key);
  const values = [addressKey, ...optionKeys(type)].flatMap((key) =>
    entry[keyInFile(key)] === undefined ? [] : [[key, String(entry[keyInFile(key)])]],
  );
  const name = `${type.name}+${nameProblem(`${type.name}+${only}`) ? sha256(only).slice(0, 16) : only}`;
  return { ...readSource(reading, at, name, { type: type.name, ...Object.fromEntries(values) }, keyInFile), only };
}

/** Whether a source may be used for an engine. */
export function serves(source: SourceSpec, engine: Engine): boolean {
  return source.engine === undefined ? (source.type.serves?.(engine) ?? true) : source.engine === engine.name;
}

/** Finds a source by the name that stands at a path of the file. */
export type SourceFinder = (name: string, at: Path) => SourceSpec;

/** The sources that an engine entry may name, which include its own `official` unless the file has one. */
export function sourceFinder(reading: ReadContext, sources: readonly SourceSpec[], engine: Engine): SourceFinder {
  const { official } = engine.resolving;
  return (name, at) => {
    const source = sources.find((one) => one.name === name);
    if (source && serves(source, engine)) return source;
    if (name === OFFICIAL && official) return readSource(reading, at, name, { ...official, engine: engine.name });
    const place = keyPlace(reading, at);
    if (source) throw invalid(place, `the source ${quote(name)} does not serve ${engine.name}`, 'name another source');
    const names = [...sources.map((one) => one.name), ...(official ? [OFFICIAL] : [])];
    throw invalid(place, `unknown source ${quote(name)}`, didYouMean(name, names, 'define it under `sources:`'));
  };
}
