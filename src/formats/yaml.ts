import { type Document, isAlias, isMap, isNode, isScalar, isSeq, parseDocument, type YAMLError } from 'yaml';
import { type ErrorCode, errorAt, type Place, type WorldlockError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { quote } from '../model/words.js';
import { parsePlainYaml } from './plain-yaml.js';
import { assertFewValues, positionsIn } from './text.js';
import { emptyMap, setEntry, type YamlMap, type YamlNode } from './yaml-node.js';

const QUOTE_IT = 'a value that starts with *, >, |, !, @, % or ` must be in quotes, such as "*" or ">=1.2"';

function syntaxError(error: YAMLError, line: string, place: Place, code: ErrorCode): WorldlockError {
  const message = error.message.replace(/\.$/, '').replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase());
  if (/:\s+[*>|!@%`]/.test(line)) return errorAt(code, place, 'this value is not valid YAML', QUOTE_IT);
  if (error.code === 'TAB_AS_INDENT')
    return errorAt(code, place, 'this line is indented with a tab', 'indent with spaces');
  if (error.code === 'MULTIPLE_DOCS') return errorAt(code, place, 'a second YAML document starts here', 'remove it');
  return errorAt(code, place, message, 'check the indentation, brackets and quotes on this line and the one before');
}

/** The parser recurses, so a hostile depth is refused from the text alone. */
function assertShallow(text: string, file: string): void {
  let brackets = 0;
  for (const [index, line] of text.split('\n').entries()) {
    const lead = /^[ ]*(?:[-?:][ ]+)*/.exec(line)?.[0] ?? '';
    let deepest = Math.max(lead.length / 8, lead.replaceAll(' ', '').length);
    for (const bracket of line.replace(/(?:^|\s)#[^[{]*$/, '').match(/[[\]{}]/g) ?? []) {
      brackets = Math.max(0, brackets + ('[{'.includes(bracket) ? 1 : -1));
      deepest = Math.max(deepest, brackets);
    }
    if (deepest > LIMITS.nesting && line.trim() !== '') throw tooComplex({ file, line: index + 1 });
  }
}

function tooComplex(place: Place): WorldlockError {
  const limits = `${LIMITS.nesting} levels or ${LIMITS.documentValues} values`;
  return errorAt(
    'limit-exceeded',
    place,
    `this YAML has more than ${limits}`,
    'look for an alias that repeats too much',
  );
}

/** Text that was copied from a web page has no-break spaces where it was indented or padded. Offsets stay the same. */
export function withPlainSpaces(text: string): string {
  return text.includes('\u00a0')
    ? text.replace(/[ \u00a0]+/g, (run, at: number) =>
        /\w/.test(text.charAt(at - 1)) && /\w/.test(text.charAt(at + run.length)) ? run : ' '.repeat(run.length),
      )
    : text;
}

/** A mapping with its own keys in lower case, for one whose keys are all ours. */
export function withLowerKeys(map: YamlMap, code: ErrorCode): YamlMap {
  const lower = emptyMap(map.place);
  for (const [key, value] of map.entries) {
    const [name, place] = [key.toLowerCase(), map.keys.get(key) ?? map.place];
    if (lower.keys.has(name))
      throw errorAt(
        code,
        place,
        `${quote(key)} is already set on line ${lower.keys.get(name)?.line}`,
        'keep one of the two',
      );
    setEntry(lower, name, value, place);
  }
  return lower;
}

/** Whether text holds the markers that git leaves at a merge conflict. */
export function hasConflictMarkers(text: string): boolean {
  return /^<{7}(?: |$)/m.test(text) && /^>{7}(?: |$)/m.test(text);
}

/** Parses one YAML document, with aliases and `<<` expanded. Faults are thrown with `code` and their place. */
export function parseYaml(saved: string, file: string, code: ErrorCode): YamlNode {
  assertFewValues(saved, file, /[\n,[{]|- /g);
  return parsePlainYaml(saved, file) ?? parseAnyYaml(saved, file, code);
}

/** The same, by the library. */
export function parseAnyYaml(saved: string, file: string, code: ErrorCode): YamlNode {
  const text = withPlainSpaces(saved);
  const position = positionsIn(text);
  const at = (offset: number): Place => ({ file, ...position(offset) });
  if (hasConflictMarkers(text)) {
    throw errorAt(
      code,
      at(text.search(/^<{7}/m)),
      'this file has an unresolved merge conflict',
      'merge the two sides by hand, and delete the marker lines',
    );
  }
  const fence = text.search(/^```/m);
  if (fence >= 0)
    throw errorAt(
      code,
      at(fence),
      'this line is a Markdown fence',
      'delete the lines with ``` that came with the pasted text',
    );
  assertShallow(text, file);
  const document: Document = parseDocument(text, { schema: 'failsafe', uniqueKeys: false, prettyErrors: false });
  const [error] = document.errors;
  if (error) {
    const place = at(error.pos[0]);
    throw syntaxError(error, text.split('\n')[(place.line ?? 1) - 1] ?? '', place, code);
  }

  let nodes = 0;
  const anchors = new Map<string, { node: YamlNode; nodes: number }>();
  const build = (node: unknown, place: Place, depth: number): YamlNode => {
    if (isAlias(node)) {
      const anchor = anchors.get(node.source);
      if (!anchor) throw errorAt(code, place, `there is no anchor named ${quote(node.source)}`, QUOTE_IT);
      nodes += anchor.nodes;
      return anchor.node;
    }
    if (isSeq(node)) return { kind: 'list', place, items: node.items.map((item) => convert(item, place, depth + 1)) };
    if (isMap(node)) return buildMap(node.items, place, depth + 1);
    if (!isScalar(node)) return { kind: 'null', place, blank: true };
    if (node.tag?.startsWith('!')) throw errorAt(code, place, 'YAML tags are not supported', QUOTE_IT);
    const value = String(node.value ?? '');
    if (node.type === 'PLAIN' && /^(?:|~|null)$/i.test(value)) return { kind: 'null', place, blank: value === '' };
    return { kind: 'text', place, text: value };
  };
  const convert = (node: unknown, fallback: Place, depth: number): YamlNode => {
    const place = isNode(node) && node.range ? at(node.range[0]) : fallback;
    const before = nodes++;
    const result = build(node, place, depth);
    if (nodes > 2 * LIMITS.documentValues || depth > LIMITS.nesting) throw tooComplex(place);
    if (isNode(node) && !isAlias(node) && node.anchor)
      anchors.set(node.anchor, { node: result, nodes: nodes - before });
    return result;
  };
  const buildMap = (pairs: readonly { key: unknown; value: unknown }[], place: Place, depth: number): YamlMap => {
    const map = emptyMap(place);
    const merged: YamlNode[] = [];
    for (const pair of pairs) {
      const key = convert(pair.key, place, depth);
      if (key.kind !== 'text') throw errorAt(code, key.place, 'a key must be text', 'put the key in quotes');
      const name = key.text.normalize('NFC');
      if (name === '__proto__')
        throw errorAt(code, key.place, `the key ${quote(name)} is reserved`, 'use another name');
      const first = map.keys.get(name);
      if (first) {
        throw errorAt(code, key.place, `${quote(name)} is already set on line ${first.line}`, 'keep one of the two');
      }
      const value = convert(pair.value, key.place, depth);
      if (name === '<<') merged.push(...(value.kind === 'list' ? value.items : [value]));
      else setEntry(map, name, value, key.place);
    }
    for (const other of merged) {
      if (other.kind !== 'map') throw errorAt(code, other.place, '<< needs a mapping', 'point it at one');
      for (const [name, value] of other.entries) {
        if (!map.entries.has(name)) setEntry(map, name, value, other.keys.get(name) ?? place);
      }
    }
    return map;
  };
  return convert(document.contents, at(0), 0);
}

/** The node as plain objects, arrays and strings. Keys whose value is null are left out. */
export function plainValue(node: YamlNode): unknown {
  if (node.kind === 'text') return node.text;
  if (node.kind === 'list') return node.items.filter((item) => item.kind !== 'null').map(plainValue);
  if (node.kind === 'null') return undefined;
  const present = [...node.entries].filter(([, value]) => value.kind !== 'null');
  return Object.fromEntries(present.map(([key, value]) => [key, plainValue(value)]));
}

/** The places of the key and the value at a path, or of the nearest ones above it that exist. */
export function placesAt(root: YamlNode, path: readonly PropertyKey[]): { key: Place; value: Place } {
  let node = root;
  let key = root.place;
  for (const step of path) {
    const items = node.kind === 'list' ? node.items.filter((item) => item.kind !== 'null') : [];
    const next = node.kind === 'map' ? node.entries.get(String(step)) : items[Number(step)];
    if (!next) return { key, value: key };
    key = (node.kind === 'map' ? node.keys.get(String(step)) : undefined) ?? next.place;
    node = next;
  }
  return { key, value: node.place };
}
