import { compareText } from '../collections/order.js';
import type { Value } from '../formats/value.js';
import { formatPlace, hasCode, type Place, WorldlockError } from '../model/errors.js';
import type { Finding } from '../model/results.js';
import { quote } from '../model/words.js';

type Where = Place | { readonly place: Place };

/** What a value may have to be. */
export type Kind = keyof typeof KINDS;

const KINDS = {
  string: { words: 'text', fits: (value: Value): boolean => value.type === 'string' },
  boolean: { words: 'true or false', fits: (value: Value): boolean => value.type === 'boolean' },
  number: { words: 'a number', fits: (value: Value): boolean => value.type === 'number' },
  count: { words: 'a whole number', fits: (value: Value): boolean => value.isInteger && Number(value.number) >= 0 },
  object: { words: 'a table of keys and values', fits: (value: Value): boolean => value.type === 'object' },
  array: { words: 'a list', fits: (value: Value): boolean => value.type === 'array' },
  strings: {
    words: 'a list of texts',
    fits: (value: Value): boolean => value.type === 'array' && value.items.every((item) => item.type === 'string'),
  },
  vector: {
    words: 'a list of three numbers',
    fits: (value: Value): boolean => value.items.length === 3 && value.items.every((item) => item.type === 'number'),
  },
};

/** Collects all that is wrong with a package, so that one run shows it all. */
export class Findings {
  readonly #found = new Map<string, Finding>();

  /** In the order of their files and lines. */
  get all(): Finding[] {
    return [...this.#found.values()].sort(
      (a, b) => compareText(a.file, b.file) || (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0),
    );
  }

  add(severity: Finding['severity'], rule: string, where: Where, message: string, hint: string): undefined {
    const place = 'place' in where ? where.place : where;
    const { file, line = null, column = null } = place;
    this.#found.set(`${formatPlace(place)} ${message}`, { severity, rule, file, line, column, message, hint });
  }

  addAll(findings: readonly Finding[]): void {
    for (const one of findings) this.#found.set(`${one.file} ${one.message}`, one);
  }

  error(rule: string, where: Where, message: string, hint: string): undefined {
    this.add('error', rule, where, message, hint);
  }

  warning(rule: string, where: Where, message: string, hint: string): undefined {
    this.add('warning', rule, where, message, hint);
  }

  /** Reads something. When it is broken, that becomes a finding and the result is undefined. */
  async attempt<T>(rule: string, file: string, read: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await read();
    } catch (error) {
      const isFault = hasCode(error, 'package-invalid', 'archive-invalid', 'limit-exceeded', 'format-too-new');
      if (!(error instanceof WorldlockError && isFault)) throw error;
      const place = error.place ?? { file };
      // The engine's own rules have often said the same in better words.
      if (
        this.all.some((one) => one.severity === 'error' && one.file === place.file && one.line === (place.line ?? null))
      )
        return undefined;
      return this.error(rule, place, error.message.replace(`${formatPlace(place)}: `, ''), error.hint);
    }
  }

  /** The value, if it is of this kind. */
  expect(
    value: Value | undefined,
    kind: Kind,
    what: string,
    severity: Finding['severity'] = 'error',
  ): Value | undefined {
    if (!value || KINDS[kind].fits(value)) return value;
    return this.add(severity, 'wrong-type', value, `${what} must be ${KINDS[kind].words}`, 'correct the value');
  }

  /** A member that may be left out, under the first of its spellings. */
  optional(parent: Value | undefined, keys: string | readonly string[], kind: Kind): Value | undefined {
    const spellings = [keys].flat();
    return this.expect(parent?.get(...spellings), kind, quote(spellings.find((key) => parent?.get(key)) ?? ''));
  }

  /** A member that must be there. */
  required(parent: Value | undefined, keys: string | readonly string[], kind: Kind): Value | undefined {
    const [key = '', ...others] = [keys].flat();
    if (!parent || parent.get(key, ...others)) return this.optional(parent, keys, kind);
    return this.error('missing-key', parent, `${quote(key)} is missing`, `add it, as ${KINDS[kind].words}`);
  }

  /** The items of a list that are tables, as they all must be. */
  tables(list: Value | undefined, what: string): Value[] {
    return (list?.items ?? []).flatMap((item) => this.expect(item, 'object', what) ?? []);
  }

  /** Reports each name that an earlier one of these already has. */
  unique(severity: Finding['severity'], what: string, names: readonly (Value | undefined)[]): void {
    const lines = new Map<string, number | undefined>();
    for (const name of names) {
      if (name?.string === undefined) continue;
      if (!lines.has(name.string)) lines.set(name.string, name.place.line);
      else {
        const message = `the ${what} ${quote(name.string)} is already on line ${lines.get(name.string)}`;
        this.add(severity, 'duplicate-name', name, message, 'give each its own name');
      }
    }
  }
}
