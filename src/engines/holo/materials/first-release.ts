/** How the first release laid one `materials.csv` over another. It misread some tables, and its locks hold what it made of them. */

import { parse } from 'csv-parse/sync';
import { isPlainNumber } from '../../../formats/numbers.js';
import { decodeText } from '../../../formats/text.js';
import { type Material, rowText, valuesOf } from './table.js';

interface Line {
  readonly text: string;
  readonly read: Material | undefined;
  readonly meant: Material | undefined;
}

function material(fields: readonly string[]): Material | undefined {
  const [name, density, speed, ...more] = fields.filter((field) => field !== '').map((field) => field.trim());
  return more.length === 0 && name && density && speed ? { name, density, speed } : undefined;
}

const hasNumbers = (row: Material | undefined): row is Material =>
  row !== undefined && isPlainNumber(row.density) && isPlainNumber(row.speed);

function meantBy(text: string, read: Material | undefined): Material | undefined {
  if (hasNumbers(read) && !/[";\t]/.test(read.name)) return read;
  const delimiter = [';', '\t'].find((candidate) => text.includes(candidate)) ?? ',';
  try {
    const fields = (parse(text, { delimiter, trim: true, relax_quotes: true })[0] ?? []).filter(
      (field) => field !== '',
    );
    const row = material(
      fields.map((field, at) => (at > 0 && delimiter === ';' ? field.replace(/^(\d+),(\d+)$/, '$1.$2') : field)),
    );
    return hasNumbers(row) && !row.name.includes(',') ? row : undefined;
  } catch {
    return undefined;
  }
}

function linesOf(bytes: Buffer): [Line, ...Line[]] {
  const texts = decodeText(bytes)
    .text.split('\n')
    .filter((text, at) => at === 0 || /[^\s,;]/.test(text));
  return texts.map((text) => {
    const read = material(text.split(','));
    return { text, read, meant: meantBy(text, read) };
  }) as [Line, ...Line[]];
}

const byName = (lines: readonly Line[]): Map<string, Material> =>
  new Map(lines.flatMap(({ meant }): [string, Material][] => (meant ? [[meant.name, meant]] : [])));

/** The bytes that the first release installed. */
export function layOverAsAtFirst(shipped: Buffer | undefined, overlay: Buffer): Buffer {
  if (!shipped) return overlay;
  const [[first, ...rest], [shippedHeader, ...shippedLines]] = [linesOf(overlay), linesOf(shipped)];
  const [header, lines] = first.meant ? [shippedHeader, [first, ...rest]] : [first, rest];
  const own = byName(lines);
  const lacking = [...byName(shippedLines).values()].filter(({ name }) => !own.has(name));
  const isReadable = lines.every(({ read, meant }) => !meant || (read && rowText(read) === rowText(meant)));
  if (lacking.length === 0 && isReadable && !first.meant) return overlay;
  const texts = lines.flatMap(({ text, read, meant }) => {
    const row = meant && own.get(meant.name);
    if (!row) return meant ? [] : text;
    own.delete(row.name);
    return read?.name === row.name && valuesOf(read) === valuesOf(row) ? text : rowText(row);
  });
  return Buffer.from(`${[header.text, ...texts, ...lacking.map(rowText)].join('\n')}\n`);
}
