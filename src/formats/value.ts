import type { Node } from 'jsonc-parser';
import type { Place } from '../model/errors.js';
import { positionsIn } from './text.js';

/** The text that values were read from. */
export interface Document {
  readonly text: string;
  at(offset: number): Place;
}

/** A text whose offsets can be named as places in a file. */
export function documentOf(text: string, file: string): Document {
  const position = positionsIn(text);
  return { text, at: (offset) => ({ file, ...position(offset) }) };
}

/** A JSON or TOML value that knows where it is. Of a repeated key, the last counts, as in Python and JavaScript. */
export class Value {
  readonly #node: Node;
  readonly #document: Document;
  readonly #key: Node | undefined;
  #members: Map<string, Value> | undefined;

  constructor(node: Node, document: Document, key?: Node) {
    this.#node = node;
    this.#document = document;
    this.#key = key;
  }

  get type(): Node['type'] {
    return this.#node.type;
  }

  get place(): Place {
    return this.#document.at(this.#node.offset);
  }

  /** The place of its key, if it is a member. */
  get keyPlace(): Place {
    return this.#document.at((this.#key ?? this.#node).offset);
  }

  /** The value, if it is a string. */
  get string(): string | undefined {
    return this.type === 'string' ? String(this.#node.value) : undefined;
  }

  /** The value, if it is a number. */
  get number(): number | undefined {
    return this.type === 'number' ? Number(this.#node.value) : undefined;
  }

  /** Whether it is a number that was written as an integer: `1.0` is not. */
  get isInteger(): boolean {
    return this.type === 'number' && /^(?:[+-]?[\d_]+|0[xob]\w+)$/.test(this.spelling ?? '');
  }

  /** A string, or a number as it was typed: `1.10` is not `1.1`. */
  get spelling(): string | undefined {
    const { offset, length } = this.#node;
    return this.type === 'number' ? this.#document.text.slice(offset, offset + length) : this.string;
  }

  /** The items of an array; none for any other value. */
  get items(): Value[] {
    return (this.type === 'array' ? (this.#node.children ?? []) : []).map((child) => new Value(child, this.#document));
  }

  /** The members of an object; none for any other value. */
  get members(): ReadonlyMap<string, Value> {
    this.#members ??= new Map(
      (this.type === 'object' ? (this.#node.children ?? []) : []).flatMap(({ children: [key, value] = [] }) =>
        key && value ? [[String(key.value), new Value(value, this.#document, key)] as const] : [],
      ),
    );
    return this.#members;
  }

  /** The value as plain data. */
  get plain(): unknown {
    if (this.type === 'array') return this.items.map((item) => item.plain);
    return this.type === 'object' ? this.without() : this.#node.value;
  }

  /** An object as plain data, without some of its members. */
  without(...keys: readonly string[]): Record<string, unknown> {
    const kept = [...this.members].filter(([key]) => !keys.includes(key));
    return Object.fromEntries(kept.map(([key, value]) => [key, value.plain]));
  }

  /** The first of these members that it has. */
  get(...keys: readonly string[]): Value | undefined {
    return keys.map((key) => this.members.get(key)).find((value) => value !== undefined);
  }
}
