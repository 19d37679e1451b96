/** Splits `materials.csv` into rows and cells as a spreadsheet saves them, and finds its header and columns. */

import { parse } from 'csv-parse/sync';
import { decimalMarks } from '../../../formats/numbers.js';

/** One row of the file. A quoted cell may make it longer than a line. */
export interface RawRow {
  readonly number: number;
  readonly text: string;
  /** Its line end; empty at the end of the file. */
  readonly end: string;
}

/** Where a row has its name, density and speed. */
export type Columns = readonly [number, number, number];

/** The separators, in the order in which they are tried. */
export const SEPARATORS = [',', ';', '\t', '|'];

const DENSITY = /dens|dicht|rho|ρ|kg|volumique|gęsto|hustot|tiheys|плотн|密度|밀도/i;
const SPEED = /speed|sound|veloc|geschw|schall|vitesse|célérité|snelheid|hastig|prędko|rychlost|m\/s|скорост|速|속도/i;
const NAME = /mat[eé]ri|name|nom|stoff|материал|назван|名|材|재료/i;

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

/** A row that names the columns. */
export interface Header {
  readonly separator: string;
  readonly cells: readonly string[];
  /** Absent when its words are not known, so that the columns are taken in the engine's order. */
  readonly columns: Columns | undefined;
}

/** The header that a row is, if it has three cells of text and no number. */
export function asHeader(text: string): Header | undefined {
  const headers = SEPARATORS.flatMap((separator): Header[] => {
    const cells = cellsOf(text, separator);
    if (cells.filter((cell) => cell !== '').length < 3 || cells.some(isNumberCell)) return [];
    const only = (words: RegExp): number[] => cells.flatMap((cell, index) => (words.test(cell) ? index : []));
    // "Material density" is a density, and "Impedance (kg/m²/s)" comes after it.
    const [speed] = only(SPEED);
    const [density] = only(DENSITY).filter((index) => index !== speed);
    const [name] = [...only(NAME), ...only(/./)].filter((index) => index !== speed && index !== density);
    const isKnown = name !== undefined && density !== undefined && speed !== undefined;
    return [{ separator, cells, columns: isKnown ? [name, density, speed] : undefined }];
  });
  // "Density, kg/m3" in a row with semicolons also splits at commas.
  return headers.findLast(({ columns }) => columns) ?? headers.at(-1);
}
