/**
 * Reads YAML of the plainest kind, as a lock is written: indented mappings and lists, with one short value to a line. The
 * library takes ten times as long, and reads all else. A test holds the two to the same result.
 */

import type { Place } from '../model/errors.js';
import { emptyMap, setEntry, type YamlMap, type YamlNode } from './yaml-node.js';

const SCALAR = String.raw`"[ !#-[\]-~]*"|[\w./^~](?:[\w./^~+=<>@%&?()-]|:(?=[\w/])| (?=[\w./^~<>(]))*`;
const LINE = new RegExp(`^( *)(- )?(?:(${SCALAR}):(?: +|$))?(${SCALAR})?(?: *|(?: +|(?<= )|^)#[ -~]*)$`);

/** Undefined when the text has anything else, or a mistake. */
export function parsePlainYaml(text: string, file: string): YamlNode | undefined {
  /** What is still open, with its indent. */
  const open: { readonly indent: number; readonly into: YamlMap | YamlNode[] }[] = [];
  let root: YamlNode | undefined;
  /** Takes the mapping or list that the last line has left to follow. */
  let awaited: ((node: YamlNode) => void) | undefined = (node) => (root = node);
  let number = 0;
  const at = (column: number): Place => ({ file, line: number, column: column + 1 });
  const textOf = (typed: string): string | undefined =>
    typed.startsWith('"') ? typed.slice(1, -1) : /^(?:~|null|\.\.\..*)$/i.test(typed) ? undefined : typed;
  const enter = (indent: number, isList: boolean): YamlMap | YamlNode[] | undefined => {
    if (awaited) {
      if (indent <= (open.at(-1)?.indent ?? -1) || open.length > 20) return undefined;
      const into = isList ? [] : emptyMap(at(indent));
      awaited(Array.isArray(into) ? { kind: 'list', place: at(indent), items: into } : into);
      awaited = undefined;
      open.push({ indent, into });
    }
    while (indent < (open.at(-1)?.indent ?? 0)) open.pop();
    return open.at(-1)?.indent === indent ? open.at(-1)?.into : undefined;
  };
  for (const line of text.split('\n')) {
    number++;
    const parts = line.length < 1000 ? LINE.exec(line) : null;
    if (!parts) return undefined;
    const [, spaces = '', dash = '', key, value] = parts;
    if (!dash && key === undefined && value === undefined) continue;
    const start = spaces.length + dash.length;
    let put: (node: YamlNode) => void;
    const items = dash ? enter(spaces.length, true) : undefined;
    if (Array.isArray(items)) awaited = (node) => items.push(node);
    else if (dash || key === undefined) return undefined;
    if (key === undefined) put = awaited as (node: YamlNode) => void;
    else {
      const [map, name, place] = [enter(start, false), textOf(key), at(start)];
      if (!map || Array.isArray(map) || name === undefined || ['__proto__', '<<'].includes(name) || map.keys.has(name))
        return undefined;
      put = (node) => setEntry(map, name, node, place);
    }
    awaited = value === undefined ? put : undefined;
    if (value === undefined && key !== undefined) continue;
    const found = value === undefined ? undefined : textOf(value);
    if (value === undefined || found === undefined) return undefined;
    put({ kind: 'text', place: at(line.indexOf(value, start + (key?.length ?? 0))), text: found });
  }
  return awaited ? undefined : root;
}
