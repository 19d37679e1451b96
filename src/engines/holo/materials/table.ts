/** Reads `materials.csv` in two ways: as the engine does, and as its author meant it. */

import { decimalMarks, isAmbiguous, isPlainNumber, type Mark, plainNumber } from '../../../formats/numbers.js';
import { decodeExactly, type Encoding } from '../../../formats/text.js';
import { listOf, quote } from '../../../model/words.js';
import { cellsOf, isNumberCell, type RawRow, rawRows, SEPARATORS } from './cells.js';
import { asHeader, type Header, namesAValue } from './header.js';

/** One material's acoustic properties. */
export interface Material {
  readonly name: string;
  readonly density: string;
  readonly speed: string;
}

/** Why a row that is meant as a material cannot be read as one for sure. */
export interface Problem {
  readonly message: string;
  readonly hint: string;
}

/** One row of the file. With neither `meant` nor `problem`, it is a title, a header, a comment or empty. */
export interface MaterialLine extends RawRow {
  /** What the engine reads. It skips line 1, splits at commas, wants three fields and trims no name. */
  readonly read: Material | undefined;
  /** What its author meant, also with a spreadsheet's separators, quotes, columns and numbers. */
  readonly meant?: Material;
  readonly problem?: Problem;
  /** Set when it has other columns than the engine's three, or those in another order. */
  readonly isRearranged?: boolean;
}

/** A `materials.csv`. */
export interface MaterialTable {
  readonly lines: readonly MaterialLine[];
  /** The row that names the columns, or else a first line that is no material. */
  readonly header: (MaterialLine & Partial<Header>) | undefined;
  readonly encoding: Encoding;
}

/** A row's name and its two numbers, still as they were typed. */
interface Picked {
  readonly separator: string;
  readonly cells: readonly [string, string, string];
  readonly rest: readonly string[];
  readonly isRearranged: boolean;
}

/** The engine compares names without their letter case. */
export function keyOf({ name }: Pick<Material, 'name'>): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

/** Whether a line holds nothing but separators. */
export function isBlank({ text }: RawRow): boolean {
  return !/[^\s,;"]/.test(text);
}

function readByEngine(text: string): Material | undefined {
  const [name = '', density, speed, ...more] = text.split(',');
  return name === '' || density === undefined || speed === undefined || more.length > 0
    ? undefined
    : { name, density: density.trim(), speed: speed.trim() };
}

function pick(text: string, header: Header | undefined, separators: readonly string[]): Picked | undefined {
  for (const separator of separators) {
    const all = cellsOf(text, separator);
    const filled = all.flatMap((cell, index) => (cell === '' ? [] : index));
    const only = filled.length === 1 ? (all[filled[0] as number] as string) : text;
    // A spreadsheet that expects semicolons takes a row with commas for one cell.
    if (only.length < text.trim().length && only.includes(',')) return pick(only, header, [',']);
    const named = header?.separator === separator ? header.columns : undefined;
    // The engine appends rows in its own order, whatever the header says.
    for (const columns of named ? [named, ...(all.length === 3 ? [filled] : [])] : [filled.slice(0, 3)]) {
      const [name = '', density = '', speed = ''] = columns.map((index) => all[index]);
      if (name === '' || /[;\t]/.test(name) || !isNumberCell(density) || !isNumberCell(speed)) continue;
      if (separator !== ',' && /,\s*\d|,$/.test(name)) continue;
      const isNamed = (index: number): boolean => columns === named && index < (header?.cells.length ?? 0);
      const rest = filled
        .filter((index) => !columns.includes(index) && !isNamed(index))
        .map((index) => all[index] as string);
      return { separator, cells: [name, density, speed], rest, isRearranged: columns.join() !== filled.join() };
    }
  }
  return undefined;
}

/** Whether a row is one that the engine takes as it is, so that its numbers are what they seem. */
function isPlain({ separator, cells: [, density, speed] }: Picked, text: string): boolean {
  return (
    separator === ',' &&
    isPlainNumber(density) &&
    isPlainNumber(speed) &&
    !text.includes(`"${density}"`) &&
    !text.includes(`"${speed}"`)
  );
}

/** The mark of decimals that a table's numbers show. No sound is slower than 10 m/s, so a speed of `1.700` shows it too. */
function markShown(rows: readonly Picked[]): Mark | undefined {
  const shown = rows.flatMap(({ cells: [, density, speed] }) => [
    ...[density, speed].map(decimalMarks).flatMap((marks) => (marks.length === 1 ? marks : [])),
    ...(isAmbiguous(speed) && speed.length === 5 ? [speed.includes('.') ? ',' : '.'] : []),
  ]);
  return new Set(shown).size === 1 ? (shown[0] as Mark) : undefined;
}

function interpret(
  { separator, cells, rest, isRearranged }: Picked,
  mark: Mark | undefined,
): Pick<MaterialLine, 'meant' | 'problem' | 'isRearranged'> {
  const [name, ...numbers] = cells;
  const problem = (message: string, hint: string): { problem: Problem } => ({ problem: { message, hint } });
  if (/[,\r\n]/.test(name))
    return problem(
      `the engine cannot read the comma or line break in ${quote(name)}`,
      "write the material's name as Unreal has it",
    );
  if (namesAValue(name))
    return problem('this table has a column for each material', 'give each material a row: name, density, speed');
  if (/[?\uFFFD]/.test(name))
    return problem(
      `the name ${quote(name)} has lost letters that the file's encoding lacks`,
      'type it again, and save the file as "CSV UTF-8"',
    );
  if (rest.some(isNumberCell))
    return separator === ','
      ? problem(
          'this row has more than two numbers: a thousands separator or a decimal comma may have split one, or there is another column',
          'write numbers as 3100 or 1.2, and name the columns Material, Density and Speed',
        )
      : problem(
          'this row has more than two numbers, and the header does not tell which columns count',
          'name the columns Material, Density and Speed',
        );
  // A spreadsheet parts cells with semicolons where commas part decimals.
  const markOf = (cell: string): Mark | undefined =>
    isAmbiguous(cell) ? (mark ?? (separator === ';' && cell.includes(',') ? ',' : undefined)) : decimalMarks(cell)[0];
  const unsure = numbers.find((cell) => markOf(cell) === undefined);
  if (unsure !== undefined)
    return problem(
      `${quote(unsure)} may have a thousands separator, or decimals`,
      `write ${unsure.replace(/[.,]/, '')} or ${unsure}0, and save numbers without a thousands separator`,
    );
  const [density = '', speed = ''] = numbers.map((cell) => plainNumber(cell, markOf(cell) as Mark));
  return { meant: { name, density, speed }, isRearranged };
}

function undecided(rivals: readonly string[]): Problem {
  return {
    message: `the header does not tell which of the columns ${listOf(rivals.map(quote), 'and', 3)} counts`,
    hint: 'name the columns Material, Density and Speed, and any others differently',
  };
}

/** Why a line is no material, where it seems to be meant as one. */
function problemWith({ text }: RawRow, isBelowHeader: boolean): Problem | undefined {
  const [cells = []] = SEPARATORS.map((separator) => cellsOf(text, separator).filter((cell) => cell !== '')).sort(
    (a, b) => b.length - a.length,
  );
  const [name = '', ...values] = cells;
  const hint = 'write: name, density in kg/m^3, speed of sound in m/s, without units';
  if (/^(?:#|\/\/)/.test(name) || (!isBelowHeader && !/^\S+$/.test(name))) return undefined;
  if (values.length === 0)
    return /^\S+(?:\s+[\d.,]+){2}$/.test(name)
      ? { message: 'the cells of this row are not parted by commas', hint }
      : undefined;
  if (!isBelowHeader && !values.some(isNumberCell) && values.filter((cell) => /^\d/.test(cell)).length < 2)
    return undefined;
  if (values.some((cell) => /^\d+[^ -~]\d{3}\b/.test(cell) && !isNumberCell(cell)))
    return {
      message: 'this row has a thousands separator in an encoding that is not UTF-8',
      hint: 'save numbers without one',
    };
  return values.length === 1
    ? { message: `${quote(name)} lacks its density or its speed`, hint }
    : { message: `the density and speed of ${quote(name)} must be numbers`, hint };
}

/** Reads `materials.csv`. Nothing in it is thrown as an error: the engine skips what it cannot read. */
export function parseMaterials(bytes: Buffer): MaterialTable {
  const { text, encoding } = decodeExactly(bytes);
  const rows = rawRows(text.replace(/^\uFEFF+/, ''));
  const separators = [...(/^"?sep=(.)/i.exec(rows[0]?.text ?? '')?.[1] ?? ''), ...SEPARATORS];
  // The header is the last such row above the first material. A row of units below it does not take its place.
  let named: (Header & { readonly at: number }) | undefined;
  for (const [at, row] of rows.entries()) {
    if (pick(row.text, named, separators)) break;
    const found = asHeader(row.text, encoding === 'windows-1252');
    if (found && (found.columns || found.rivals || !named)) named = { ...found, at };
  }
  const picked = rows.map((row) => (/^\s*#/.test(row.text) ? undefined : pick(row.text, named, separators)));
  const typed = picked.filter((one, at): one is Picked => one !== undefined && !isPlain(one, rows[at]?.text ?? ''));
  const [mark, first] = [markShown(typed), picked.findIndex((one) => one)];
  // A plain row is read as the engine reads it, unless it shows otherwise itself, or a row like it does.
  const isInDoubt = picked.some((one) => one?.separator === ',' && markShown([one]) === ',');
  const plainMark = (one: Picked): Mark | undefined => markShown([one]) ?? (isInDoubt ? undefined : '.');
  const lines = rows.map((row, at): MaterialLine => {
    const [cells, read] = [picked[at], at === 0 || encoding === 'utf-16' ? undefined : readByEngine(row.text)];
    if (named?.rivals && at > named.at && /\d/.test(row.text))
      return { ...row, read, problem: undecided(named.rivals) };
    if (cells) return { ...row, read, ...interpret(cells, isPlain(cells, row.text) ? plainMark(cells) : mark) };
    const isUnits = (first < 0 || at < first) && /m\/s/.test(row.text) && !/(?<![\^m])\d/.test(row.text);
    const isHeading = at <= (named?.at ?? -1) || isUnits;
    return { ...row, read, problem: isHeading ? undefined : problemWith(row, at > 0) };
  });
  const [top] = lines;
  const header = named
    ? { ...(lines[named.at] as MaterialLine), ...named }
    : top?.meant || top?.problem
      ? undefined
      : top;
  return { lines, header, encoding };
}

/** Materials by their keys. Of two rows for one material, the later counts. */
export function materialsOf({ lines }: MaterialTable, view: 'read' | 'meant'): Map<string, Material> {
  return new Map(lines.flatMap(({ [view]: row }): [string, Material][] => (row ? [[keyOf(row), row]] : [])));
}

/** A material's values, in one spelling for equal numbers. */
export function valuesOf(row: Material | undefined): string | undefined {
  return row && [row.density, row.speed].map((field) => (isPlainNumber(field) ? Number(field) : field)).join(', ');
}

/** A row as the engine itself writes it. */
export function rowText({ name, density, speed }: Material): string {
  return `${name}, ${density}, ${speed}`;
}

/** Whether the engine would read a line as it is meant, if it were not the first and had the right encoding. */
export function isReadAsMeant({ text, meant }: MaterialLine): boolean {
  const read = readByEngine(text);
  return meant !== undefined && read?.name === meant.name && valuesOf(read) === valuesOf(meant);
}

/** Whether this is the row that the engine appends for a material that it does not know. */
export function isPlaceholder(row: Material | undefined): boolean {
  return valuesOf(row) === '10000, 10000';
}

/** A table in which a name is a problem where only the file's code page could tell its letters, unless it is one of `known`. */
export function withSureNames(table: MaterialTable, known: ReadonlySet<string>): MaterialTable {
  const sure = (line: MaterialLine): MaterialLine => {
    if (!line.meant || /^[ -~]*$/.test(line.meant.name) || known.has(keyOf(line.meant))) return line;
    const message = `this file is not UTF-8, and its encoding does not tell the letters of ${quote(line.meant.name)}`;
    return { ...line, meant: undefined, problem: { message, hint: 'save it as "CSV UTF-8"' } };
  };
  return table.encoding === 'windows-1252' ? { ...table, lines: table.lines.map(sure) } : table;
}
