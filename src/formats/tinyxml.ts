/**
 * XML as TinyXML-2 reads it, which is the parser of MuJoCo and of Gazebo. Real models rely on what that forgives, such as a bare `&` or `--` in a
 * comment, so a conforming parser would refuse them.
 */

import { errorAt, type Place } from '../model/errors.js';
import { quote } from '../model/words.js';
import { decodeExactly, syntaxHint } from './text.js';
import { documentOf } from './value.js';

/** One element of a model. */
export interface Tag {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: readonly Tag[];
  /** The first text in it, trimmed. */
  readonly text?: string;
  /** The file that holds it, from the package's folder. */
  readonly file: string;
  readonly place: Place;
}

/** TinyXML-2's own limit. A rope is a chain of bodies, so models do go deep. */
const DEEPEST = 498;

const SPACE = '[ \\t\\n\\v\\f\\r]*';
const NAME = '[A-Za-z_:\\u0080-\\uffff][\\w:.\\u0080-\\uffff-]*';
const OPENING = new RegExp(`<${SPACE}(/?)(${NAME})`, 'y');
const ATTRIBUTE = new RegExp(`${SPACE}(${NAME})${SPACE}=${SPACE}(?:"([^"]*)"|'([^']*)')`, 'y');
const ENDING = new RegExp(`${SPACE}(/?)>`, 'y');
const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/** What is passed over, by how it starts and ends. */
const SKIPPED = [
  ['<?', '?>'],
  ['<!--', '-->'],
  ['<![CDATA[', ']]>'],
  ['<!', '>'],
] as const;

/** Text with its entities spelled out. */
export function withoutEntities(value: string): string {
  return value.replace(
    /&(?:(amp|lt|gt|quot|apos)|#(\d{1,7}|x[\dA-Fa-f]{1,5}));/g,
    (whole, name?: string, number?: string) => {
      const point = Number(`0${number}`);
      return ENTITIES[name ?? ''] ?? (point <= 0x10ffff ? String.fromCodePoint(point) : whole);
    },
  );
}

/** The first element of a file, with all below it. `reader` is the simulator, `file` its path in the package, and `shown` that for messages. */
export function parseModelXml(reader: string, bytes: Buffer, file: string, shown: string): Tag {
  if (decodeExactly(bytes.subarray(0, 4)).encoding === 'utf-16')
    throw errorAt(
      'package-invalid',
      { file: shown },
      `this file is UTF-16, which ${reader} does not read`,
      'save it as UTF-8',
    );
  // Bytes that are not UTF-8 do no harm, except in a file's name, which then matches none.
  const text = bytes
    .toString('utf8')
    .replace(/^\uFEFF/, '')
    .replace(/\0.*/s, '')
    .replace(/\r\n?/g, '\n');
  const { at } = documentOf(text, shown);
  const fail = (offset: number, why: string, hint: string = syntaxHint(text, offset, 'utf-8')): never => {
    throw errorAt('package-invalid', at(offset), `this is not XML that ${reader} reads: ${why}`, hint);
  };
  const match = (pattern: RegExp, offset: number): RegExpExecArray | null => {
    pattern.lastIndex = offset;
    return pattern.exec(text);
  };
  const roots: Tag[] = [];
  const open: { tag: Tag & { text?: string }; children: Tag[] }[] = [];
  let isFirst = true;
  for (let position = 0; ; ) {
    const start = text.indexOf('<', position);
    const stray = text.slice(position, start < 0 ? undefined : start).search(/[^ \t\n\v\f]/);
    if (start < 0 && stray >= 0 && open.length === 0) fail(position + stray, 'there is text outside its elements');
    if (start < 0) break;
    const inner = open.at(-1)?.tag;
    if (inner && stray >= 0) inner.text ??= withoutEntities(text.slice(position, start).trim());
    const [begin, end] = SKIPPED.find(([one]) => text.startsWith(one, start)) ?? [];
    if (begin === '<?' && (!isFirst || stray >= 0))
      fail(start, 'something comes before this declaration', 'move it to the very top');
    isFirst &&= begin === '<?';
    if (begin && end) {
      position = text.indexOf(end, start + begin.length) + end.length;
      if (position < end.length) fail(start, `this ${begin} has no ${end}`);
      if (inner && end === ']]>') inner.text ??= text.slice(start + begin.length, position - end.length).trim();
      continue;
    }
    const [head = '', closes, name = ''] =
      match(OPENING, start) ??
      fail(start, text.startsWith('<<<<<<<', start) ? 'it has an unresolved merge conflict' : 'no name follows this <');
    const attributes: Record<string, string> = Object.create(null);
    position = start + head.length;
    for (let found = match(ATTRIBUTE, position); found; found = match(ATTRIBUTE, position)) {
      const [whole, key = '', double, single] = found;
      if (key in attributes)
        fail(position + whole.indexOf(key), `the attribute ${quote(key)} is repeated`, 'keep one of the two');
      attributes[key] = withoutEntities(double ?? single ?? '');
      position += whole.length;
    }
    const [tail = '', isEmpty] =
      match(ENDING, position) ??
      fail(
        position + Math.max(0, text.slice(position, position + 200).search(/[^ \t\n]/)),
        `<${name}> needs name="value" or its end here`,
      );
    position += tail.length;
    if (closes && !isEmpty) {
      const opened = open.pop()?.tag;
      // The parser stops, without a word, at an end tag that closes nothing.
      if (!opened) break;
      if (opened.name !== name) fail(start, `</${name}> closes <${opened.name}> of line ${opened.place.line}`);
      continue;
    }
    const children: Tag[] = [];
    const tag = { name, attributes, children, file, place: at(start) };
    (open.at(-1)?.children ?? roots).push(tag);
    if (!isEmpty && open.push({ tag, children }) > DEEPEST)
      fail(start, `it is nested more than ${DEEPEST} levels deep`, 'use fewer');
  }
  const unclosed = open.at(-1)?.tag;
  if (unclosed)
    throw errorAt(
      'package-invalid',
      unclosed.place,
      `this is not XML that ${reader} reads: <${unclosed.name}> is not closed`,
      'add its end tag, or get the whole file',
    );
  return roots[0] ?? fail(0, 'it has no element', 'get the whole file');
}

/** An element and all below it, in document order, each with the element that holds it. */
export function descendants(top: Tag): { tag: Tag; parent: Tag }[] {
  const found: { tag: Tag; parent: Tag }[] = [];
  for (const pending = [{ tag: top, parent: top }]; pending.length > 0; ) {
    const next = pending.pop() as (typeof found)[number];
    found.push(next);
    for (const tag of next.tag.children.toReversed()) pending.push({ tag, parent: next.tag });
  }
  return found;
}
