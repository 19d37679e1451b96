/** Numbers as spreadsheets write them, with the marks of any locale. */

/** One of the two marks that may part decimals, or thousands. */
export type Mark = '.' | ',';

/** Spaces and apostrophes only ever part thousands. */
const withoutSpaces = (cell: string): string => cell.replace(/(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))/g, '');

/** Whether text is a number as programs write them. */
export function isPlainNumber(text: string): boolean {
  return /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(text);
}

/** A cell as a plain number, if it is a number where this mark parts the decimals. */
export function plainNumber(cell: string, decimal: Mark): string | undefined {
  const grouped =
    decimal === '.' ? /^[+-]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?![\d,])/ : /^[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?![\d.])/;
  const ungrouped = withoutSpaces(cell).replace(grouped, (whole) => whole.replace(/[.,]/g, ''));
  const plain = ungrouped.replace(decimal, '.');
  return isPlainNumber(plain) && !ungrouped.includes(decimal === '.' ? ',' : '.') ? plain : undefined;
}

/** The marks that can part the decimals of a cell: both for `1650` and for `1.650`, and none for what is no number. */
export function decimalMarks(cell: string): Mark[] {
  return (['.', ','] as const).filter((mark) => plainNumber(cell, mark) !== undefined);
}

/** Whether a cell is two different numbers, as `1.650` is. */
export function isAmbiguous(cell: string): boolean {
  return decimalMarks(cell).length === 2 && /[.,]/.test(cell);
}
