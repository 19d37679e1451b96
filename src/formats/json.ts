import { createScanner, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import { type ErrorCode, errorAt, type Place } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { assertFewValues, decodeText, type Encoding, syntaxHint } from './text.js';
import { documentOf, Value } from './value.js';

/** A JSON file, with what a strict reader would refuse in it. */
export interface JsonFile {
  readonly root: Value;
  readonly encoding: Encoding;
  /** The first comment or trailing comma. */
  readonly leniency: Place | undefined;
}

/** Python writes and reads these. Each becomes a number of the same length, so that positions stay. */
const PYTHON_NUMBERS: Readonly<Record<string, string>> = { NaN: '0e0', Infinity: '1e999999' };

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
  const { text: saved, encoding } = decodeText(bytes);
  assertFewValues(saved, file, /[,[{]/g);
  const text = /NaN|Infinity/.test(saved)
    ? saved.replace(/(?<=[:,[]\s{0,64}-?)(?:NaN|Infinity)(?=\s*[,\]}])/g, (word) => PYTHON_NUMBERS[word] ?? word)
    : saved;
  const document = documentOf(text, file);
  const { at } = document;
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
    throw errorAt(
      code,
      at(error?.offset ?? 0),
      `this is not valid JSON: ${why}`,
      syntaxHint(text, error?.offset ?? 0, encoding),
    );
  }
  const leniency = strictErrors[0] && at(strictErrors[0].offset);
  return { root: new Value(node, document), encoding, leniency };
}
