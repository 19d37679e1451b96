/** YAML with a place on every node, for messages. */

import type { Place } from '../model/errors.js';

/** A YAML mapping. `keys` has the place of each key. */
export interface YamlMap {
  readonly kind: 'map';
  readonly place: Place;
  readonly entries: Map<string, YamlNode>;
  readonly keys: Map<string, Place>;
}

/** YAML with a place on every node. Every scalar is text as typed, so `1.10` is not `1.1`. */
export type YamlNode =
  | YamlMap
  | { readonly kind: 'list'; readonly place: Place; readonly items: readonly YamlNode[] }
  | { readonly kind: 'text'; readonly place: Place; readonly text: string }
  /** `blank` tells a key with nothing after it from one that says `null`. */
  | { readonly kind: 'null'; readonly place: Place; readonly blank: boolean };

/** A mapping with no entries. */
export function emptyMap(place: Place): YamlMap {
  return { kind: 'map', place, entries: new Map(), keys: new Map() };
}

/** Sets a mapping's entry together with the place of its key. */
export function setEntry(map: YamlMap, key: string, value: YamlNode, keyPlace: Place): void {
  map.entries.set(key, value);
  map.keys.set(key, keyPlace);
}
