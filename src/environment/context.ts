/** What every part of an environment file is read against. */

import { placesAt } from '../formats/yaml.js';
import type { YamlMap } from '../formats/yaml-node.js';
import { errorAt, type Place, type WorldlockError } from '../model/errors.js';
import type { Host } from '../model/host.js';
import type { Address } from '../model/location.js';
import { pathProblem, tidyPath } from '../model/names.js';
import type { Platform } from '../model/platform.js';
import { quote } from '../model/words.js';
import { pathAddress, urlAddress } from './paths.js';
import type { Vocabulary } from './schema.js';

/** What it takes to read an environment file. */
export interface EnvironmentReader extends Vocabulary {
  readonly host: Host;
}

/** The keys that lead to a value. */
export type Path = readonly (string | number)[];

/** One file, while it is being read. */
export interface ReadContext extends EnvironmentReader {
  readonly root: YamlMap;
  readonly folder: string;
  readonly platforms: readonly Platform[];
}

/** The place of the key at a path. */
export function keyPlace({ root }: ReadContext, path: Path): Place {
  return placesAt(root, path).key;
}

/** The error for a fault in the file. */
export function invalid(place: Place, message: string, hint: string): WorldlockError {
  return errorAt('environment-invalid', place, message, hint);
}

/** The address that the value at a path gives. */
export function addressAt(reading: ReadContext, kind: 'path' | 'url', text: string, path: Path): Address {
  const place = placesAt(reading.root, path).value;
  return kind === 'url' ? urlAddress(text, place) : pathAddress(reading.host, reading.folder, text, place);
}

/** A base that other paths go below; with or without its last slash, it means the same. */
export function baseAddress(base: Address): Address {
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

/** A folder inside an archive or a repository, as the value at a path names it: with `/`, or `.` for the top. */
export function innerFolder(reading: ReadContext, text: string, path: Path, mayHaveSlash: boolean = true): string {
  const folder = (mayHaveSlash ? tidyPath(text).replace(/^\//, '') : tidyPath(text)) || '.';
  const problem = folder === '.' ? undefined : pathProblem(folder);
  if (problem === undefined) return folder;
  const place = placesAt(reading.root, path).value;
  throw invalid(place, `the folder ${quote(text)} ${problem}`, 'name a folder inside it, such as robots/arm');
}
