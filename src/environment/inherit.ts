/** Follows `extends`, and merges the files into one tree in which every value still knows its own file and line. */

import { readSmallFile } from '../disk/files.js';
import { realPath } from '../disk/places.js';
import { assertKnownFormat } from '../formats/stored.js';
import { decodeTextFile } from '../formats/text.js';
import { parseYaml, plainValue, withLowerKeys } from '../formats/yaml.js';
import { emptyMap, setEntry, type YamlMap, type YamlNode } from '../formats/yaml-node.js';
import { errorAt, type Place, WorldlockError } from '../model/errors.js';
import type { Host } from '../model/host.js';
import { LIMITS } from '../model/limits.js';
import { shownPath } from '../model/location.js';
import { ANY } from '../model/range.js';
import type { EnvironmentReader } from './context.js';
import { resolveFrom } from './paths.js';
import { ENVIRONMENT_FORMAT, originKeys, type Vocabulary } from './schema.js';

const INVALID = 'environment-invalid';
/** The places that take a list, or one item by itself. */
export const LISTS = ['platforms', 'mirrors', 'engines/*/sources'];
const SECTIONS = ['sources', 'engines', 'engines/*/packages', 'engines/*/packages/*/requires'];
/** The place of a package's entry, which may be its range alone. */
export const PACKAGE = 'engines/*/packages/*';

/** The kind of place that a key has below another, with `*` for each name that the user chose. */
function below(slot: string, key: string): string {
  if (SECTIONS.includes(slot)) return `${slot}/*`;
  return slot === '' ? key : `${slot}/${key}`;
}

function mapOf(place: Place, entries: Iterable<readonly [string, YamlNode]>): YamlMap {
  const map = emptyMap(place);
  for (const [key, value] of entries) setEntry(map, key, value, value.place);
  return map;
}

/** Spells out `Harbor: ^1.2`, `platforms: linux` and a list of package names. */
function longhand(node: YamlNode, slot: string): YamlNode {
  if (node.kind === 'text' && slot === PACKAGE) return mapOf(node.place, [['version', node]]);
  if (node.kind === 'text' && LISTS.includes(slot)) return { kind: 'list', place: node.place, items: [node] };
  if (node.kind === 'list' && slot === 'engines/*/packages' && node.items.every((item) => item.kind === 'text')) {
    return mapOf(
      node.place,
      node.items.map((item) => [item.text, emptyMap(item.place)]),
    );
  }
  return node.kind === 'map' && !SECTIONS.includes(slot) ? withLowerKeys(node, INVALID) : node;
}

/** A name with nothing after it still asks for that thing, unless it is inherited. */
function meaningOfBlank(slot: string, place: Place): YamlNode | undefined {
  if (slot === `${PACKAGE}/requires/*`) return { kind: 'text', text: ANY, place };
  return slot.endsWith('/*') ? emptyMap(place) : undefined;
}

/** The inherited keys that still apply: a new origin or source type replaces the old one whole. */
function stillInherited(
  parent: YamlNode | undefined,
  child: YamlMap,
  slot: string,
  vocabulary: Vocabulary,
): [string, YamlNode][] {
  if (parent?.kind !== 'map') return [];
  const sets = (keys: readonly string[]): boolean => keys.some((key) => child.entries.get(key)?.kind.match(/text|map/));
  const type = (map: YamlMap): unknown => plainValue(map.entries.get('type') ?? map);
  if (slot === 'sources/*' && sets(['type']) && type(parent) !== type(child)) return [];
  const origins = originKeys(vocabulary);
  const own = slot === PACKAGE || slot === 'sources/*' ? [...origins.keys()].find((key) => sets([key])) : undefined;
  // What goes with an origin stays when that is only given another value, as for a fork of a repository.
  const options = slot === PACKAGE && !parent.entries.has(own ?? '') ? [...origins.values()].flat() : [];
  const replaced = own === undefined ? [] : [...origins.keys(), ...options];
  return [...parent.entries].filter(
    ([key]) => !replaced.includes(key) && !(slot === '' && ['name', 'default'].includes(key)),
  );
}

function merge(
  parent: YamlNode | undefined,
  written: YamlNode,
  slot: string,
  vocabulary: Vocabulary,
): YamlNode | undefined {
  const child = longhand(written, slot);
  if (child.kind === 'null') {
    if (!child.blank) return undefined;
    if (SECTIONS.includes(slot)) return parent;
    if (!parent) return meaningOfBlank(slot, child.place);
    throw errorAt(
      INVALID,
      child.place,
      'this name has nothing after it, and is also inherited',
      'delete the line to keep what is inherited, or write `null` to drop it',
    );
  }
  if (child.kind !== 'map') return child;
  const inherited = new Map(stillInherited(parent, child, slot, vocabulary));
  const merged = emptyMap(child.place);
  // A file's own sources come before inherited ones, and one that it only changes keeps its rank.
  const own = [...child.entries.keys()].filter((key) => !inherited.has(key));
  for (const key of [...own, ...inherited.keys()]) {
    const override = child.entries.get(key);
    const value = override ? merge(inherited.get(key), override, below(slot, key), vocabulary) : inherited.get(key);
    const keyPlace = child.keys.get(key) ?? (parent?.kind === 'map' ? parent.keys.get(key) : undefined);
    if (value) setEntry(merged, key, value, keyPlace ?? value.place);
  }
  return merged;
}

/** The text of an environment file. */
export function readEnvironmentText(host: Host, file: string, namedAt?: Place): string {
  const { environmentText, ...plain } = host;
  if (environmentText) return environmentText(file, () => readEnvironmentText(plain, file, namedAt));
  const shown = shownPath(host, file);
  const bytes = readSmallFile(file, LIMITS.environmentBytes, shown);
  if (bytes) return decodeTextFile(bytes, shown, INVALID);
  throw errorAt(
    INVALID,
    namedAt ?? { file: shown },
    `there is no file ${shown}`,
    'a path is relative to the file that holds it',
  );
}

/** An environment file's text, with all that it extends merged in. `below` lists the files that extend it. */
export function inherit(
  reader: EnvironmentReader,
  file: string,
  text: string,
  extenders: readonly string[] = [],
): YamlMap {
  const { host } = reader;
  const shown = shownPath(host, file);
  const parsed = parseYaml(text, shown, INVALID);
  const root = parsed.kind === 'null' ? emptyMap({ file: shown }) : longhand(parsed, '');
  if (root.kind !== 'map') {
    throw errorAt(INVALID, root.place, 'an environment file must be a mapping', 'start with a key such as `engines:`');
  }
  const format = root.entries.get('format');
  if (format?.kind === 'text') assertKnownFormat(shown, Number(format.text), ENVIRONMENT_FORMAT);

  const named = root.entries.get('extends');
  if (named?.kind !== 'text') return merge(undefined, root, '', reader) as YamlMap;
  const parentFile = resolveFrom(host, named.place, named.text);
  const chain = [...extenders, file];
  if (chain.length > LIMITS.extendsDepth || chain.some((other) => realPath(other) === realPath(parentFile))) {
    const path = [...chain, parentFile].map((one) => shownPath(host, one)).join(' -> ');
    const why =
      chain.length > LIMITS.extendsDepth ? `is more than ${LIMITS.extendsDepth} files deep` : 'goes in a circle';
    throw errorAt(INVALID, named.place, `extends ${why}: ${path}`, 'remove one of these `extends` lines');
  }
  const parent = inherit(reader, parentFile, readEnvironmentText(host, parentFile, named.place), chain);
  return merge(parent, root, '', reader) as YamlMap;
}

/** What a file itself says at its top level. One that cannot be read says nothing. */
export function ownKey(host: Host, file: string, key: string): string | undefined {
  try {
    const root = longhand(parseYaml(readEnvironmentText(host, file), file, INVALID), '');
    const node = root.kind === 'map' ? root.entries.get(key) : undefined;
    return node?.kind === 'text' ? node.text : undefined;
  } catch (error) {
    if (error instanceof WorldlockError) return undefined;
    throw error;
  }
}
