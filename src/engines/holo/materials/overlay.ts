/** Lays an overlay's `materials.csv` over a package's. Locks hold the digest of the result, so its bytes must never change. */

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

/** The overlay's rows, then the shipped ones that it lacks: without a row, a material would reflect all sound. */
export function layOver(shippedBytes: Buffer, overlay: Buffer): Buffer {
  const [table, shipped] = [parseMaterials(overlay), parseMaterials(shippedBytes)];
  const own = materialsOf(table, 'meant');
  const lacking = [...materialsOf(shipped, 'meant')].flatMap(([key, row]) => (own.has(key) ? [] : row));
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
  return Buffer.from(`${[headerText(table, shipped), ...lines, ...lacking.map(rowText)].join('\n')}\n`);
}
