/** XML as elements with places. The parser knows only the five built-in entities, and never opens a file or URL. */

import { parseXml, XmlElement, XmlError } from '@rgrove/parse-xml';
import { type ErrorCode, errorAt, type Place } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { assertFewValues, decodeDeclared, type Encoding } from './text.js';
import { documentOf } from './value.js';

/** One element. */
export interface Element {
  readonly name: string;
  readonly place: Place;
  readonly attributes: Readonly<Record<string, string>>;
  /** Its own text, trimmed. */
  readonly text: string;
  readonly children: readonly Element[];
}

/** An XML file. Some formats have several roots. */
export interface XmlFile {
  readonly roots: readonly Element[];
  /** Set when its bytes are not in the encoding that it declares, which stops a strict reader. */
  readonly undeclared: Encoding | undefined;
}

/** An element's first child of a name. */
export function child(element: Element | undefined, name: string): Element | undefined {
  return element?.children.find((one) => one.name === name);
}

const WRAPPER = '<_>';
const PROLOG = /^(?:\s|<\?[\s\S]*?\?>|<!--[\s\S]*?-->|<!DOCTYPE[^[>]*(?:\[[\s\S]*?\]\s*)?>)*/;

/** Parses XML in any common encoding. */
export function parseXmlFile(bytes: Buffer, file: string, code: ErrorCode): XmlFile {
  const { text, encoding } = decodeDeclared(
    bytes,
    /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(bytes.toString('latin1', 0, 200))?.[1],
  );
  assertFewValues(text, file, /<(?!\/)|=/g);
  const document = documentOf(text, file);
  const prolog = PROLOG.exec(text)?.[0] ?? '';
  const at = (offset: number): Place =>
    document.at(Math.min(text.length, Math.max(0, offset - WRAPPER.length) + prolog.length));
  const tooDeep = (place: Place): Error =>
    errorAt(
      'limit-exceeded',
      place,
      `this XML is nested more than ${LIMITS.nesting} levels deep`,
      'check that it is the right file',
    );
  const convert = (element: XmlElement, depth: number): Element => {
    const place = at(element.start);
    if (depth > LIMITS.nesting) throw tooDeep(place);
    const inner = element.children.filter((one) => one instanceof XmlElement);
    const children = inner.map((one) => convert(one, depth + 1));
    return {
      name: element.name,
      place,
      attributes: element.attributes,
      text: inner.length > 0 ? '' : element.text.trim(),
      children,
    };
  };
  const invalid = (place: Place, why: string): Error =>
    errorAt(
      code,
      place,
      `this is not valid XML: ${why}`,
      /entity/.test(why) ? 'entities are never loaded: write the text itself' : 'correct the file at that place',
    );
  try {
    const { root } = parseXml(`${WRAPPER}${text.slice(prolog.length)}</_>`, { includeOffsets: true });
    const roots = root ? convert(root, 0).children : [];
    if (roots.length === 0) throw invalid(at(0), 'it has no element');
    const declaresOther = /^\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf-?8)/i.test(prolog);
    return { roots, undeclared: encoding === 'windows-1252' && !declaresOther ? encoding : undefined };
  } catch (error) {
    if (error instanceof RangeError) throw tooDeep({ file });
    if (!(error instanceof XmlError)) throw error;
    const why = error.message.replace(/ \(line \d+[\s\S]*/, '').replace('element _', 'the last element');
    throw invalid(at(error.pos), why.charAt(0).toLowerCase() + why.slice(1));
  }
}
