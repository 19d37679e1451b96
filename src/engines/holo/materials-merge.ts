import { compareText } from '../../collections/order.js';
import type { EditableFormat, Merged, MergeInput } from '../format.js';
import {
  isPlaceholder,
  type Material,
  type MaterialTable,
  materialsByName,
  parseMaterials,
  valuesOf,
} from './materials.js';

function rowText({ name, density, speed }: Material): string {
  return `${name}, ${density}, ${speed}`;
}

function rowsIn(bytes: Buffer | undefined): Map<string, Material> {
  return bytes ? materialsByName(parseMaterials(bytes), 'meant') : new Map();
}

/** Writes rows in the order and spelling of `model`; new ones and `extraLines` follow. The engine appends to the end. */
function write(model: MaterialTable, rows: ReadonlyMap<string, Material>, extraLines: readonly string[]): Buffer {
  const written = new Set<string>();
  const lines = model.lines.flatMap(({ text, read, meant }) => {
    if (!meant) return [text];
    const row = rows.get(meant.name);
    if (!row || written.has(row.name)) return [];
    written.add(row.name);
    return [read?.name === row.name && valuesOf(read) === valuesOf(row) ? text : rowText(row)];
  });
  const added = [...rows.values()].filter((row) => !written.has(row.name)).map(rowText);
  return Buffer.from(`${[model.header.text, ...lines, ...added, ...extraLines].join('\n')}\n`);
}

/** An overlay may start with a row, which must not take the place of the line that the engine skips. */
function overlayTable(overlay: Buffer, shipped: MaterialTable): MaterialTable {
  const table = parseMaterials(overlay);
  return table.header.meant ? { ...table, header: shipped.header, lines: [table.header, ...table.lines] } : table;
}

/** The overlay's rows, then the shipped ones that it lacks: without a row, a material would reflect all sound. */
function layOver(shipped: Buffer, overlay: Buffer): Buffer {
  const table = overlayTable(overlay, parseMaterials(shipped));
  const own = materialsByName(table, 'meant');
  const lacking = [...rowsIn(shipped)].filter(([name]) => !own.has(name));
  const readable = table.lines.every(({ read, meant }) => !meant || (read && rowText(read) === rowText(meant)));
  return lacking.length === 0 && readable && !parseMaterials(overlay).header.meant
    ? overlay
    : write(table, new Map([...own, ...lacking]), []);
}

function edits(installed: Buffer, current: Buffer): string[] {
  const before = materialsByName(parseMaterials(installed), 'read');
  const after = materialsByName(parseMaterials(current), 'read');
  // A missing row and a placeholder mean the same to the engine.
  const effect = (row: Material | undefined): string =>
    row && !isPlaceholder(row) ? String(valuesOf(row)) : 'default';
  return [...new Set([...before.keys(), ...after.keys()])]
    .filter((name) => effect(before.get(name)) !== effect(after.get(name)))
    .map((name) => `${name}: ${effect(after.get(name))}`)
    .sort(compareText);
}

/** By material: the overlay's row wins, then the user's edit, and a placeholder yields to a shipped row. */
function merge(input: MergeInput): Merged {
  const current = parseMaterials(input.current);
  const next = parseMaterials(input.next);
  const base = rowsIn(input.base);
  const overlay = materialsByName(overlayTable(input.overlay ?? Buffer.alloc(0), next), 'meant');
  const [mine, rows] = [materialsByName(current, 'meant'), materialsByName(next, 'meant')];
  const usersLosses: string[] = [];
  const packagesLosses: string[] = [];

  for (const [name, row] of mine) {
    const shipped = rows.get(name);
    if (valuesOf(row) === valuesOf(base.get(name)) || valuesOf(row) === valuesOf(shipped)) continue;
    if (shipped && (overlay.has(name) || isPlaceholder(row))) {
      const whose = overlay.has(name) ? "the overlay's" : "the package's";
      usersLosses.push(
        `${isPlaceholder(row) ? 'the placeholder' : 'your'} row "${rowText(row)}" gave way to ${whose} ${valuesOf(shipped)}`,
      );
      continue;
    }
    if (shipped && valuesOf(shipped) !== valuesOf(base.get(name))) {
      packagesLosses.push(`the package's new row "${rowText(shipped)}" gave way to your ${valuesOf(row)}`);
    }
    rows.set(name, row);
  }
  const unread = current.lines.filter((line) => !line.meant);
  for (const [name, row] of base) {
    const deleted = !mine.has(name) && !unread.some((line) => line.text.includes(name));
    if (deleted && !overlay.has(name) && valuesOf(row) === valuesOf(rows.get(name))) rows.delete(name);
  }

  const shippedLines = [next, ...(input.base ? [parseMaterials(input.base)] : [])].flatMap((table) => [
    table.header,
    ...table.lines,
  ]);
  const known = new Set(shippedLines.map((line) => line.text));
  const comments = unread.filter((line) => !line.read && !known.has(line.text)).map((line) => line.text);
  const superseded = current.lines.filter(({ meant }) => meant && valuesOf(meant) !== valuesOf(mine.get(meant.name)));
  for (const { number, text } of [current.header, ...unread.filter((line) => line.read), ...superseded]) {
    if (!known.has(text) && text.trim() !== '')
      usersLosses.push(`line ${number} of your file, "${text}", was left out`);
  }
  return { content: write(next, rows, comments), usersLosses, packagesLosses };
}

/** How the versions of `materials.csv` combine. */
export const materialsFormat: EditableFormat = { layOver, edits, merge };
