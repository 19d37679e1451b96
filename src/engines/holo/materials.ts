import { parse } from 'csv-parse/sync';
import { decodeText, type Encoding } from '../../formats/text.js';

/** One material's acoustic properties. */
export interface Material {
  readonly name: string;
  readonly density: string;
  readonly speed: string;
}

/** One line of `materials.csv` after the first, which the engine always skips. */
export interface MaterialLine {
  readonly number: number;
  readonly text: string;
  /** What the engine reads: it splits at commas and wants three fields. */
  readonly read: Material | undefined;
  /** What the user meant, also with a spreadsheet's semicolons, tabs, quotes and decimal commas. */
  readonly meant: Material | undefined;
}

/** A `materials.csv`, without its empty rows. */
export interface MaterialTable {
  readonly header: MaterialLine;
  readonly lines: readonly MaterialLine[];
  readonly encoding: Encoding;
}

/** Whether a field is a number as the engine reads them. */
export function isNumeric(field: string): boolean {
  return /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(field);
}

function material(fields: readonly string[]): Material | undefined {
  const [name, density, speed] = fields.map((field) => field.trim());
  return fields.length === 3 && name && density && speed ? { name, density, speed } : undefined;
}

function spreadsheetRow(text: string): Material | undefined {
  const delimiter = [';', '\t'].find((candidate) => text.includes(candidate)) ?? ',';
  let fields: string[];
  try {
    fields = parse(text, { delimiter, trim: true, relax_quotes: true })[0] ?? [];
  } catch {
    return undefined;
  }
  // Only where the comma is not the separator is it surely a decimal mark: "3,200" may be three thousand.
  const decimal = (field: string, index: number): string =>
    index > 0 && delimiter === ';' ? field.replace(/^(\d+),(\d+)$/, '$1.$2') : field;
  const row = material(fields.filter((field) => field !== '').map(decimal));
  return row && isNumeric(row.density) && isNumeric(row.speed) && !row.name.includes(',') ? row : undefined;
}

function readLine(text: string, index: number): MaterialLine {
  const read = material(text.split(',').filter((field) => field !== ''));
  const plain = read && isNumeric(read.density) && isNumeric(read.speed) && !/[";\t]/.test(read.name);
  return { number: index + 1, text, read, meant: plain ? read : spreadsheetRow(text) };
}

/** Reads `materials.csv`. Nothing in it is an error: the engine skips what it cannot read. */
export function parseMaterials(bytes: Buffer): MaterialTable {
  const { text, encoding } = decodeText(bytes);
  const [header = readLine('', 0), ...rest] = text.split('\n').map(readLine);
  return { header, lines: rest.filter((line) => /[^\s,;]/.test(line.text)), encoding };
}

/** Materials by name. Of two rows for one material, the later counts. */
export function materialsByName(table: MaterialTable, view: 'read' | 'meant'): Map<string, Material> {
  return new Map(table.lines.flatMap(({ [view]: row }): [string, Material][] => (row ? [[row.name, row]] : [])));
}

/** A material's values, in one spelling for equal numbers. */
export function valuesOf(row: Material | undefined): string | undefined {
  return row && [row.density, row.speed].map((field) => (isNumeric(field) ? Number(field) : field)).join(', ');
}

/** Whether this is the row that the engine appends for a material that it does not know. */
export function isPlaceholder(row: Material | undefined): boolean {
  return valuesOf(row) === '10000, 10000';
}
