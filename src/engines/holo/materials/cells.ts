/** Splits `materials.csv` into rows and cells as a spreadsheet saves them. */

import { parse } from 'csv-parse/sync';
import { decimalMarks } from '../../../formats/numbers.js';

/** One row of the file. A quoted cell may make it longer than a line. */
export interface RawRow {
  readonly number: number;
  readonly text: string;
  /** Its line end; empty at the end of the file. */
  readonly end: string;
}

/** The separators, in the order in which they are tried. */
export const SEPARATORS = [',', ';', '\t', '|'];

/** The rows of a text, which together are all of it. */
export function rawRows(text: string): RawRow[] {
  const rows: RawRow[] = [];
  let number = 1;
  for (const [whole, row = '', end = ''] of text.matchAll(
    /((?:(?<=^|[,;\t\n\r])"(?:[^"]|""){0,2000}"(?=[,;\t\r\n]|$)|[^\r\n])*)(\r+\n|\r|\n|$)/g,
  )) {
    if (whole !== '') rows.push({ number, text: row, end });
    number += row.split(/\r+\n|\r|\n/).length;
  }
  return rows;
}

/** A row's cells, trimmed and without their quotes. */
export function cellsOf(text: string, separator: string): string[] {
  if (!text.includes('"')) return text.split(separator).map((cell) => cell.trim());
  try {
    const [cells = []] = parse(text, { delimiter: separator, trim: true, relax_quotes: true }) as string[][];
    return cells.map((cell) => cell.trim());
  } catch {
    return [text];
  }
}

/** Whether a cell is a number in some locale. */
export function isNumberCell(cell: string | undefined): boolean {
  return cell !== undefined && decimalMarks(cell).length > 0;
}
