/** Lays an overlay's `materials.csv` over a package's. Locks hold the digest of the result, so its bytes must never change. */

import { asWindows1252 } from '../../../formats/text.js';
import {
  isBlank,
  isReadAsMeant,
  keyOf,
  type Material,
  type MaterialLine,
  type MaterialTable,
  materialsOf,
  parseMaterials,
  rowText,
  valuesOf,
} from './table.js';

const HEADER = 'Material, Density, Speed';

/** A row that the engine can read, spaced as its author's was. */
function textOf(line: MaterialLine, row: Material): string {
  if (isReadAsMeant(line) && valuesOf(line.meant) === valuesOf(row)) return line.text;
  const isTight =
    (line.isRearranged || /"[\d,.]*,[\d,.]*"/.test(line.text)) && !/[;\t]|, /.test(line.text.replace(/"[^"]*"/g, ''));
  return isTight ? rowText(row).replaceAll(', ', ',') : rowText(row);
}

function headerText({ header, lines }: MaterialTable, shipped: MaterialTable): string {
  if (!header) return shipped.header?.text ?? HEADER;
  const { text, cells = [], columns } = header;
  const isMoved = columns && lines.some(({ isRearranged }) => isRearranged);
  return (isMoved ? columns.map((index) => cells[index]).join(/^[^"]*, /.test(text) ? ', ' : ',') : text).replace(
    /\s*[\r\n]\s*/g,
    ' ',
  );
}

/** A package's own rows as lines, by their keys. Each stays what it is to the engine, in its own code page. */
function shippedRows({ lines, encoding }: MaterialTable): [string, Buffer][] {
  const rows = lines.flatMap(({ read, meant, problem, text }): [string, Buffer][] => {
    const isRead = read && /^\d/.test(read.density) && /^\d/.test(read.speed) && (problem || read.name === meant?.name);
    const row = isRead ? read : meant;
    const line = `${row && !problem ? rowText(row) : text}\n`;
    return row
      ? [[keyOf(row), encoding === 'windows-1252' ? Buffer.from(asWindows1252(line)) : Buffer.from(line)]]
      : [];
  });
  return [...new Map(rows)];
}

/** The overlay's rows, then the shipped ones that it lacks: without a row, a material would reflect all sound. */
export function layOver(shippedBytes: Buffer, overlay: Buffer): Buffer {
  const [table, shipped] = [parseMaterials(overlay), parseMaterials(shippedBytes)];
  const own = materialsOf(table, 'meant');
  const lacking = shippedRows(shipped).flatMap(([key, bytes]) => (own.has(key) ? [] : bytes));
  const isReadable = (line: MaterialLine): boolean =>
    !line.meant ||
    (line.read !== undefined &&
      isReadAsMeant(line) &&
      (table.encoding !== 'windows-1252' || /^[ -~]*$/.test(line.meant.name)));
  if (lacking.length === 0 && (table.header?.number ?? 1) === 1 && table.lines.every(isReadable)) return overlay;
  const written = new Set<string>();
  const lines = table.lines.flatMap((line) => {
    if (isBlank(line) || line.number <= (table.header?.number ?? 0)) return [];
    if (!line.meant) return line.text.replace(/[\r\n]+/g, ' ');
    const key = keyOf(line.meant);
    return written.has(key) || !written.add(key) ? [] : textOf(line, own.get(key) as Material);
  });
  return Buffer.concat([Buffer.from(`${[headerText(table, shipped), ...lines].join('\n')}\n`), ...lacking]);
}
