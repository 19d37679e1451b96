import { createScanner, type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import { type ErrorCode, errorAt, type Place } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { decodeText, type Encoding, positionsIn } from './text.js';

/** A JSON value that knows where it is. Of a repeated key, the last value counts, as it does in Python and JavaScript. */
export class JsonValue {
  readonly #node: Node;
  readonly #text: string;
  readonly #at: (offset: number) => Place;

  constructor(node: Node, text: string, at: (offset: number) => Place) {
    this.#node = node;
    this.#text = text;
    this.#at = at;
  }

  get type(): Node['type'] {
    return this.#node.type;
  }

  get place(): Place {
    return this.#at(this.#node.offset);
  }

  /** The value, if it is a string. */
  get string(): string | undefined {
    return this.type === 'string' ? String(this.#node.value) : undefined;
  }

  /** The value, if it is a number. */
  get number(): number | undefined {
    return this.type === 'number' ? Number(this.#node.value) : undefined;
  }

  /** A string, or a number as it was typed: `1.10` is not `1.1`. */
  get spelling(): string | undefined {
    const { offset, length } = this.#node;
    return this.type === 'number' ? this.#text.slice(offset, offset + length) : this.string;
  }

  /** The items of an array; none for any other value. */
  get items(): JsonValue[] {
    return this.type === 'array' ? (this.#node.children ?? []).map((child) => this.#wrap(child)) : [];
  }

  /** The members of an object; none for any other value. */
  get members(): Map<string, JsonValue> {
    const members = new Map<string, JsonValue>();
    for (const property of this.type === 'object' ? (this.#node.children ?? []) : []) {
      const [key, value] = property.children ?? [];
      if (key && value) members.set(String(key.value), this.#wrap(value));
    }
    return members;
  }

  /** The value as plain data. */
  get plain(): unknown {
    if (this.type === 'array') return this.items.map((item) => item.plain);
    if (this.type !== 'object') return this.#node.value;
    return Object.fromEntries([...this.members].map(([key, value]) => [key, value.plain]));
  }

  get(key: string): JsonValue | undefined {
    return this.members.get(key);
  }

  #wrap(node: Node): JsonValue {
    return new JsonValue(node, this.#text, this.#at);
  }
}

/** A JSON file, with what a strict reader would refuse in it. */
export interface JsonFile {
  readonly root: JsonValue;
  readonly encoding: Encoding;
  /** The first comment or trailing comma. */
  readonly leniency: Place | undefined;
}

function assertShallow(text: string, at: (offset: number) => Place): void {
  const scanner = createScanner(text, true);
  let depth = 0;
  for (scanner.scan(); scanner.getTokenOffset() < text.length; scanner.scan()) {
    const first = text.charAt(scanner.getTokenOffset());
    depth = Math.max(0, depth + Number('[{'.includes(first)) - Number(']}'.includes(first)));
    if (depth > LIMITS.nesting) {
      const message = `this JSON is nested more than ${LIMITS.nesting} levels deep`;
      throw errorAt('limit-exceeded', at(scanner.getTokenOffset()), message, 'check that it is the right file');
    }
  }
}

/** Parses JSON as people save it, with comments, trailing commas and any common encoding. */
export function parseJson(bytes: Buffer, file: string, code: ErrorCode): JsonFile {
  const { text, encoding } = decodeText(bytes);
  const position = positionsIn(text);
  const at = (offset: number): Place => ({ file, ...position(offset) });
  assertShallow(text, at);
  const strictErrors: ParseError[] = [];
  const errors: ParseError[] = [];
  let node = parseTree(text, strictErrors, { disallowComments: true });
  if (strictErrors.length > 0) node = parseTree(text, errors, { allowTrailingComma: true });
  const [error] = errors;
  if (error || !node) {
    const why = error
      ? printParseErrorCode(error.error)
          .replace(/\B[A-Z]/g, ' $&')
          .toLowerCase()
      : 'it is empty';
    throw errorAt(code, at(error?.offset ?? 0), `this is not valid JSON: ${why}`, 'correct the file at that place');
  }
  const leniency = strictErrors[0] && at(strictErrors[0].offset);
  return { root: new JsonValue(node, text, at), encoding, leniency };
}
