/** TOML 1.0, with the positions that findings and small edits need. */

import type { Node } from 'jsonc-parser';
import { type AST, ParseError, parseTOML } from 'toml-eslint-parser';
import type { Place } from '../model/errors.js';
import { type ErrorCode, errorAt, type WorldlockError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { assertFewValues, decodeExactly, type Encoding, syntaxHint } from './text.js';
import { type Document, documentOf, Value } from './value.js';

type Segment = AST.TOMLKey['keys'][number];

/** A TOML file. */
export interface TomlFile {
  readonly root: Value;
  readonly encoding: Encoding;
  /** The file's text with a string set in each of these tables, which must not be empty. All else stays as it is. */
  withStrings(edits: readonly { table: readonly string[]; key: string; value: string }[]): string;
}

function nameOf(segment: Segment): string {
  return segment.type === 'TOMLBare' ? segment.name : segment.value;
}

function tooDeep(place: Place): WorldlockError {
  return errorAt(
    'limit-exceeded',
    place,
    `this TOML is nested more than ${LIMITS.nesting} levels deep`,
    'check that it is the right file',
  );
}

/** Builds the tree of values, and notes for each member the line that made it. */
class Builder {
  readonly root: Node = { type: 'object', offset: 0, length: 0, children: [] };
  readonly members = new Map<Node, Map<string, Node>>();
  /** For each table, the first `key = value` that put something in it, with the part of the key that did. */
  readonly firsts = new Map<Node, { pair: AST.TOMLKeyValue; segment: Segment }>();
  readonly #document: Document;

  constructor(document: Document) {
    this.#document = document;
  }

  addTable({ kind, key: { keys } }: AST.TOMLTable): Node {
    let table = this.root;
    for (const [depth, segment] of keys.entries()) {
      const isList = kind === 'array' && depth === keys.length - 1;
      const member = this.#member(table, segment, () => this.#empty(segment, isList ? 'array' : 'object', depth));
      if (isList) member.children?.push(this.#empty(segment, 'object', depth));
      table = member.type === 'array' ? (member.children?.at(-1) ?? member) : member;
    }
    return table;
  }

  addPair(into: Node, pair: AST.TOMLKeyValue, depth: number): void {
    let table = into;
    for (const [index, segment] of pair.key.keys.entries()) {
      if (!this.firsts.has(table)) this.firsts.set(table, { pair, segment });
      const isLast = index === pair.key.keys.length - 1;
      table = this.#member(table, segment, () =>
        isLast ? this.#value(pair.value, depth + index + 1) : this.#empty(segment, 'object', depth + index),
      );
    }
  }

  #member(table: Node, segment: Segment, make: () => Node): Node {
    const members = this.members.get(table) ?? new Map<string, Node>();
    this.members.set(table, members);
    const known = members.get(nameOf(segment));
    if (known) return known;
    const [value, span] = [make(), { offset: segment.range[0], length: 0 }];
    members.set(nameOf(segment), value);
    table.children?.push({
      type: 'property',
      ...span,
      children: [{ type: 'string', ...span, value: nameOf(segment) }, value],
    });
    return value;
  }

  #empty({ range }: AST.TOMLNode, type: 'object' | 'array', depth: number): Node {
    if (depth <= LIMITS.nesting) return { type, offset: range[0], length: range[1] - range[0], children: [] };
    throw tooDeep(this.#document.at(range[0]));
  }

  #value(node: AST.TOMLContentNode, depth: number): Node {
    if (node.type === 'TOMLValue') {
      const kinds: Partial<Record<string, Node['type']>> = {
        string: 'string',
        boolean: 'boolean',
        integer: 'number',
        float: 'number',
      };
      const [offset, end] = node.range;
      return { type: kinds[node.kind] ?? 'null', offset, length: end - offset, value: node.value };
    }
    const container = this.#empty(node, node.type === 'TOMLArray' ? 'array' : 'object', depth);
    if (node.type === 'TOMLArray')
      for (const item of node.elements) container.children?.push(this.#value(item, depth + 1));
    else for (const pair of node.body) this.addPair(container, pair, depth);
    return container;
  }
}

function edited(text: string, builder: Builder, edits: Parameters<TomlFile['withStrings']>[0]): string {
  const patches = edits.flatMap(({ table: path, key, value }) => {
    const table = path.reduce<Node | undefined>(
      (node, name) => node && builder.members.get(node)?.get(name),
      builder.root,
    );
    const old = table && builder.members.get(table)?.get(key);
    if (old)
      return old.value === value
        ? []
        : [{ start: old.offset, end: old.offset + old.length, text: JSON.stringify(value) }];
    const first = table && builder.firsts.get(table);
    if (!first) return [];
    // The new key goes before the table's first, in the same style: inline, dotted or on a line of its own.
    const [start] = first.pair.range;
    const indent = text.slice(text.lastIndexOf('\n', start) + 1, start);
    const gap =
      first.pair.parent.type === 'TOMLInlineTable' ? ', ' : `${text.includes('\r\n') ? '\r\n' : '\n'}${indent}`;
    return [
      {
        start,
        end: start,
        text: `${text.slice(start, first.segment.range[0])}${key} = ${JSON.stringify(value)}${gap}`,
      },
    ];
  });
  return patches
    .sort((a, b) => b.start - a.start)
    .reduce((result, patch) => result.slice(0, patch.start) + patch.text + result.slice(patch.end), text);
}

/** Parses TOML in any common encoding. */
export function parseToml(bytes: Buffer, file: string, code: ErrorCode): TomlFile {
  const { text, encoding } = decodeExactly(bytes);
  assertFewValues(text, file, /[=,.[{]/g);
  const document = documentOf(text, file);
  const builder = new Builder(document);
  try {
    for (const item of parseTOML(text, { tomlVersion: '1.0.0' }).body[0].body) {
      const table = item.type === 'TOMLTable' ? builder.addTable(item) : builder.root;
      for (const pair of item.type === 'TOMLTable' ? item.body : [item]) builder.addPair(table, pair, 0);
    }
  } catch (error) {
    if (error instanceof RangeError) throw tooDeep({ file });
    if (!(error instanceof ParseError)) throw error;
    const why = error.message.replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase());
    throw errorAt(
      code,
      document.at(error.index),
      `this is not valid TOML: ${why}`,
      syntaxHint(text, error.index, encoding),
    );
  }
  return { root: new Value(builder.root, document), encoding, withStrings: (edits) => edited(text, builder, edits) };
}
