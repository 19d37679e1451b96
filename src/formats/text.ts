import { type ErrorCode, errorAt } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';

/** How a text file was saved. */
export type Encoding = 'utf-8' | 'utf-8 with a byte-order mark' | 'utf-16' | 'windows-1252';

// Node 20 decodes the label windows-1252 as Latin-1, which differs from it in these 32 places.
const WINDOWS_1252 = '€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ';

function utf16Order(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes.length < 2) return undefined;
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return 'utf-16le';
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0)) return 'utf-16be';
  return undefined;
}

/** As `decodeText`, with the line ends as they are. */
export function decodeExactly(bytes: Buffer): { text: string; encoding: Encoding } {
  const order = utf16Order(bytes);
  if (order) return { text: new TextDecoder(order).decode(bytes), encoding: 'utf-16' };
  try {
    const text = new TextDecoder('utf-8', { fatal: true }).decode(bytes);
    return { text, encoding: bytes.toString('hex', 0, 3) === 'efbbbf' ? 'utf-8 with a byte-order mark' : 'utf-8' };
  } catch {
    const text = bytes
      .toString('latin1')
      .replace(/[\u0080-\u009f]/g, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80));
    return { text, encoding: 'windows-1252' };
  }
}

/** Reads text as people save it: any line end, and UTF-8, UTF-16 or Windows-1252. The result has `\n` line ends. */
export function decodeText(bytes: Buffer): { text: string; encoding: Encoding } {
  const { text, encoding } = decodeExactly(bytes);
  return { text: text.replace(/^\uFEFF+/, '').replace(/\r+\n|\r/g, '\n'), encoding };
}

/** Text in the encoding of a file as it was. Windows-1252 has a character for each byte, so any code page comes back whole. */
export function encodeAs(original: Buffer, text: string): Buffer {
  const { encoding } = decodeExactly(original);
  if (encoding === 'utf-16') {
    const bytes = Buffer.from(`\uFEFF${text}`, 'utf16le');
    return utf16Order(original) === 'utf-16be' ? bytes.swap16() : bytes;
  }
  const narrow = asWindows1252(text);
  if (encoding === 'windows-1252' && narrow.every((byte) => byte < 256)) return Buffer.from(narrow);
  return Buffer.from(encoding === 'utf-8 with a byte-order mark' ? `\uFEFF${text}` : text);
}

/** Text with `\n` line ends, in the encoding and with the line ends of a file as it was. */
export function encodeLike(original: Buffer, text: string): Buffer {
  return encodeAs(original, text.replaceAll('\n', /\r\n?|\n/.exec(decodeExactly(original).text)?.[0] ?? '\n'));
}

/** As `decodeText`, for a file that is refused when it is not text at all. */
export function decodeTextFile(bytes: Buffer, file: string, code: ErrorCode): string {
  const { text } = decodeText(bytes);
  if (text.includes('\0'))
    throw errorAt(code, { file }, 'this is not a text file that can be read', 'save it as UTF-8');
  return text;
}

/** A function from an offset in the text to its line and column. */
export function positionsIn(text: string): (offset: number) => { line: number; column: number } {
  const starts = [0];
  for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', end + 1)) starts.push(end + 1);
  return (offset) => {
    let low = 0;
    for (let high = starts.length - 1; low < high; ) {
      const middle = (low + high + 1) >> 1;
      if ((starts[middle] ?? 0) <= offset) low = middle;
      else high = middle - 1;
    }
    return { line: low + 1, column: offset - (starts[low] ?? 0) + 1 };
  };
}

/** Refuses a document with too many values, going by the characters that part them, before a parser spends memory on it. */
export function assertFewValues(text: string, file: string, separator: RegExp): void {
  let values = 0;
  for (const _ of text.length > LIMITS.documentValues ? text.matchAll(separator) : []) {
    if (++values <= LIMITS.documentValues) continue;
    throw errorAt(
      'limit-exceeded',
      { file },
      `this file has more than ${LIMITS.documentValues} values`,
      'check that it is the right file',
    );
  }
}

/** The next step after a syntax error at an offset. What cannot be seen in an editor is named. */
export function syntaxHint(text: string, offset: number, encoding: Encoding): string {
  const near = text.slice(Math.max(0, offset - 2), offset + 3);
  if (near.includes('\u00a0')) return 'there is a no-break space here: type a plain one';
  if (/\r(?!\n|$)/.test(near)) return 'a line ends in CR alone here: save the file with LF or CRLF';
  if (/[“”‘’]/.test(near)) return 'there is a typographic quote here: type a plain one';
  if (near.includes('``')) return 'delete the lines with ``` that came with the pasted text';
  return encoding === 'windows-1252'
    ? 'this file is not UTF-8: save it as that, then look at this place'
    : 'correct the file at that place';
}

/** As `decodeText`, but bytes that are not Unicode are read in the code page that the file declares, if Node knows it. */
export function decodeDeclared(bytes: Buffer, label: string | undefined): { text: string; encoding: Encoding } {
  const decoded = decodeText(bytes);
  try {
    const decoder = decoded.encoding === 'windows-1252' && label ? new TextDecoder(label) : undefined;
    return !decoder || /^utf|1252$/.test(decoder.encoding)
      ? decoded
      : { ...decoded, text: decoder.decode(bytes).replace(/\r\n?/g, '\n') };
  } catch {
    return decoded;
  }
}

const CODE_PAGES = ['windows-1251', 'windows-1250', 'gbk', 'shift_jis', 'euc-kr', 'big5', 'ibm866', 'macintosh'];

/** What text that was read as Windows-1252 says in the other common code pages. */
export function otherReadings(text: string): string[] {
  const bytes = Buffer.from(asWindows1252(text));
  return CODE_PAGES.map((label) => new TextDecoder(label).decode(bytes));
}

/** The byte of each character in Windows-1252, or a larger number where it has none. */
export function asWindows1252(text: string): number[] {
  return [...text].map((character) =>
    WINDOWS_1252.includes(character) ? 0x80 + WINDOWS_1252.indexOf(character) : (character.codePointAt(0) ?? 0),
  );
}
