/** Changes one value in a YAML text, and leaves every other character where it is. The text has `\n` line ends. */

import { isAlias, isMap, isScalar, isSeq, type Node, type Pair, parseDocument, type YAMLMap, type YAMLSeq } from 'yaml';
import { withPlainSpaces } from '../formats/yaml.js';
import { ANY } from '../model/range.js';

/** A value to write. */
export type Written = string | null | { readonly [key: string]: Written };

type Item = Pair<Node, Node | null>;

/** JSON is YAML too, and a file that is JSON stays so. */
function isJson(text: string): boolean {
  try {
    return typeof JSON.parse(text) === 'object';
  } catch {
    return false;
  }
}

function scalar(text: string, quoted: boolean = false): string {
  const isPlain = !quoted && /^[\p{L}\d^~.][\p{L}\d_./^~+-]*$/u.test(text) && !/^(?:null|~)$/i.test(text);
  return isPlain ? text : JSON.stringify(text);
}

function flow(value: Written, quoted: boolean = false): string {
  if (value === null || typeof value === 'string') return value === null ? 'null' : scalar(value, quoted);
  const entries = Object.entries(value).map(([key, member]) => `${scalar(key, quoted)}: ${flow(member, quoted)}`);
  return entries.length > 0 ? `{ ${entries.join(', ')} }` : '{}';
}

/** The keys of a path as nested blocks, with the value on the last one's line. */
function block(path: readonly string[], value: Written, indent: string, step: string): string {
  const keys = path.map((key, depth) => `\n${indent}${step.repeat(depth)}${scalar(key)}:`);
  return `${keys.join('')} ${flow(value)}`;
}

function nested(path: readonly string[], value: Written): Written {
  return path.reduceRight((inner: Written, key) => ({ [key]: inner }), value);
}

const startOf = (node: Node): number => node.range?.[0] ?? 0;
const isBlank = (node: Node | null): boolean =>
  node === null || (isScalar(node) && node.type === 'PLAIN' && /^(?:|~|null)$/i.test(String(node.value ?? '')));
const hasText = (node: Node | null): node is Node =>
  node !== null && !(isScalar(node) && node.range?.[0] === node.range?.[1]);

/** One text, with the places of its nodes. */
class Page {
  readonly root: Node | null;
  readonly text: string;

  constructor(text: string) {
    this.text = text;
    this.root = parseDocument(withPlainSpaces(text), { schema: 'failsafe' }).contents;
  }

  /** Where the last character of a node's own content is, before any comment. */
  endOf(node: Node | Item): number {
    if ('key' in node)
      return hasText(node.value) ? this.endOf(node.value) : this.text.indexOf(':', this.endOf(node.key)) + 1;
    const last =
      (isMap(node) || isSeq(node)) && !node.flow ? (node.items.at(-1) as Node | Item | undefined) : undefined;
    return last ? this.endOf(last) : (node.range?.[1] ?? 0);
  }

  lineStart(offset: number): number {
    return this.text.lastIndexOf('\n', offset - 1) + 1;
  }

  lineEnd(offset: number): number {
    return `${this.text}\n`.indexOf('\n', offset);
  }

  indentAt(offset: number): string {
    return ' '.repeat(offset - this.lineStart(offset));
  }

  get step(): string {
    return /^ +(?=[^\s#])/m.exec(this.text)?.[0] ?? '  ';
  }

  splice(start: number, end: number, insert: string): string {
    return this.text.slice(0, start) + insert + this.text.slice(end);
  }

  /** Adds an item to the end of a flow collection, on a line of its own if the others have theirs. */
  appendInFlow(node: YAMLMap | YAMLSeq, item: string): string {
    const last = node.items.at(-1) as Node | Item | undefined;
    if (!last) return this.splice(startOf(node) + 1, this.endOf(node) - 1, isMap(node) ? ` ${item} ` : item);
    const start = startOf('key' in last ? last.key : last);
    const end = this.endOf(last);
    if (this.lineStart(start) <= startOf(node)) return this.splice(end, end, `, ${item}`);
    // The new item goes below the last one's comma and comment.
    const [, comma = '', comment = ''] = /^([ \t]*,)?([ \t]+#.*)?/.exec(this.text.slice(end)) ?? [];
    return this.splice(
      end,
      end + comma.length + comment.length,
      `${comma || ','}${comment}\n${this.indentAt(start)}${item}${comma && ','}`,
    );
  }

  /** Follows a path as far as it goes through mappings. */
  descend(path: readonly string[]): { map: YAMLMap | undefined; item: Item | undefined; depth: number } {
    let reached: ReturnType<Page['descend']> = { map: undefined, item: undefined, depth: 0 };
    let node = this.root;
    for (const [index, key] of path.entries()) {
      const item = isMap(node)
        ? (node.items as Item[]).find(
            (one) => isScalar(one.key) && String(one.key.value).normalize('NFC').toLowerCase() === key.toLowerCase(),
          )
        : undefined;
      if (!item || !isMap(node)) break;
      reached = { map: node, item, depth: index + 1 };
      node = item.value;
      if (index < path.length - 1 && (isAlias(node) || node?.anchor)) throw new SharedByAlias(key);
    }
    return reached;
  }
}

/** Thrown where an edit would change other places too. */
export class SharedByAlias extends Error {}

/** Turns a list of names into a mapping, so that one of them can have a range. */
function listAsMapping(page: Page, key: Node, list: YAMLSeq): string {
  const names = (list.items as Node[]).map((node) => ({
    node,
    text: page.text.slice(startOf(node), page.endOf(node)),
  }));
  if (list.flow) {
    const inside = names.reduceRight(
      (text, { node }) => `${text.slice(0, page.endOf(node))}: "*"${text.slice(page.endOf(node))}`,
      page.text.slice(0, page.endOf(list) - 1),
    );
    return page.splice(startOf(list), page.endOf(list), `{${inside.slice(startOf(list) + 1)}}`);
  }
  const indent = page.indentAt(startOf(key)) + page.step;
  return names.reduceRight(
    (text, { node, text: name }) =>
      `${text.slice(0, page.lineStart(startOf(node)))}${indent}${name}: "*"${text.slice(page.endOf(node))}`,
    page.text,
  );
}

/** The text with a value set at a path. The mappings on the way are made where they are missing. */
export function withValue(text: string, path: readonly string[], value: Written): string {
  const page = new Page(text);
  const { map, item, depth } = page.descend(path);
  const node = item ? item.value : page.root;
  const rest = path.slice(depth);
  const [key = ''] = rest;
  const quoted = isJson(text) || (rest.length === 0 && isScalar(node) && node.type === 'QUOTE_DOUBLE');
  if (item && rest.length > 0 && isSeq(node)) {
    if (rest.length > 1 || value !== ANY) return withValue(listAsMapping(page, item.key, node), path, value);
    if ((node.items as Node[]).some((one) => isScalar(one) && one.value === key)) return text;
    if (node.flow) return page.appendInFlow(node, scalar(key, quoted));
    const end = page.lineEnd(page.endOf(node));
    return page.splice(end, end, `\n${page.indentAt(startOf(node))}- ${scalar(key)}`);
  }
  if (rest.length > 0 && isMap(node)) {
    if (node.flow)
      return page.appendInFlow(node, `${scalar(key, quoted)}: ${flow(nested(rest.slice(1), value), quoted)}`);
    const end = page.lineEnd(page.endOf(node));
    return page.splice(end, end, block(rest, value, page.indentAt(startOf(node)), page.step));
  }
  if (!item) return `${text.trimEnd()}${block(rest, value, '', page.step)}\n`.trimStart();
  const colon = text.indexOf(':', page.endOf(item.key)) + 1;
  if (rest.length === 0 || map?.flow || !isBlank(node))
    return page.splice(colon, page.endOf(item), ` ${flow(nested(rest, value), quoted)}`);
  const end = page.lineEnd(page.endOf(item));
  return (
    text.slice(0, colon) +
    text.slice(page.endOf(item), end) +
    block(rest, value, page.indentAt(startOf(item.key)) + page.step, page.step) +
    text.slice(end)
  );
}

/** The text without the entry, or the name in a list, at a path. Comments on lines of their own stay. */
export function withoutValue(text: string, path: readonly string[]): string {
  const page = new Page(text);
  const { map, item, depth } = page.descend(path);
  const list = depth === path.length - 1 && isSeq(item?.value) ? item.value : undefined;
  const holder = list ?? (depth === path.length ? map : undefined);
  const items = (holder?.items ?? []) as (Node | Item)[];
  const index = list
    ? items.findIndex((one) => isScalar(one) && one.value === path.at(-1))
    : items.indexOf(item as Item);
  const [before, own, after] = [items[index - 1], items[index], items[index + 1]];
  if (!holder || !own) return text;
  const begin = (one: Node | Item): number => startOf('key' in one ? one.key : one);
  const hasOwnLine =
    text.slice(page.lineStart(begin(own)), begin(own)).trim() === '' &&
    /^\s*,?\s*(?:#.*)?$/.test(text.slice(page.endOf(own), page.lineEnd(page.endOf(own))));
  if (holder.flow && hasOwnLine && before && !after && isJson(text))
    return page.splice(page.endOf(before), page.endOf(own), '');
  if (!holder.flow || hasOwnLine) return page.splice(page.lineStart(begin(own)), page.lineEnd(page.endOf(own)) + 1, '');
  if (after) return page.splice(begin(own), begin(after), '');
  return before
    ? page.splice(
        text.slice(page.endOf(before), begin(own)).includes('#') ? begin(own) : page.endOf(before),
        page.endOf(own),
        '',
      )
    : page.splice(startOf(holder) + 1, page.endOf(holder) - 1, '');
}

/** What is written at a path in this text itself. */
export function writtenAt(text: string, path: readonly string[]): 'nothing' | 'text' | 'mapping' {
  const { item, depth } = new Page(text).descend(path);
  if (depth < path.length || !item || isBlank(item.value)) return 'nothing';
  return isMap(item.value) ? 'mapping' : 'text';
}
