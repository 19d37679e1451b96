/** Carries a user's edits of `materials.csv` over to the next version of it. */

import { compareText } from '../../../collections/order.js';
import { encodeAs } from '../../../formats/text.js';
import type { EditableFormat, Merged, MergeInput } from '../../format.js';
import { layOverAsAtFirst } from './first-release.js';
import { layOver } from './overlay.js';
import {
  isBlank,
  isPlaceholder,
  isReadAsMeant,
  keyOf,
  type Material,
  type MaterialLine,
  materialsOf,
  parseMaterials,
  rowText,
  valuesOf,
  withSureNames,
} from './table.js';

function rowsIn(bytes: Buffer | undefined): Map<string, Material> {
  return bytes ? materialsOf(parseMaterials(bytes), 'meant') : new Map();
}

/** A file with other rows and further lines. Every byte of a line that stays is kept, and so is the way that the file ends. */
function rewritten(
  bytes: Buffer,
  rows: ReadonlyMap<string, Material>,
  textOf: (row: Material) => string,
  extra: readonly string[],
): Buffer {
  const table = parseMaterials(bytes);
  const before = materialsOf(table, 'meant');
  const isChanged = (key: string): boolean => valuesOf(rows.get(key)) !== valuesOf(before.get(key));
  const added = [...[...rows].flatMap(([key, row]) => (before.has(key) ? [] : textOf(row))), ...extra];
  if (added.length === 0 && ![...before.keys()].some(isChanged)) return bytes;
  const end = table.lines[0]?.end || '\n';
  const lines = table.lines.flatMap((line) => {
    if (!line.meant || !isChanged(keyOf(line.meant))) return line;
    const row = rows.get(keyOf(line.meant));
    return row ? { text: textOf(row), end: line.end } : [];
  });
  // The engine skips the first line.
  const all = [...(lines.length > 0 ? lines : [{ text: '', end }]), ...added.map((text) => ({ text, end }))];
  const last = table.lines.at(-1)?.end ?? end;
  return encodeAs(bytes, all.map((line, at) => line.text + (at === all.length - 1 ? last : line.end || end)).join(''));
}

function edits(installed: Buffer, current: Buffer): string[] {
  const before = materialsOf(parseMaterials(installed), 'read');
  const after = materialsOf(parseMaterials(current), 'read');
  // A missing row and a placeholder mean the same to the engine.
  const effect = (row: Material | undefined): string =>
    row && !isPlaceholder(row) ? String(valuesOf(row)) : 'default';
  return [...new Map([...after, ...before])]
    .filter(([key]) => effect(before.get(key)) !== effect(after.get(key)))
    .map(([key, { name }]) => `${name}: ${effect(after.get(key))}`)
    .sort(compareText);
}

/** By material: the overlay's row wins, then the user's edit, and a placeholder yields to a shipped row. */
function merge(input: MergeInput): Merged {
  const [base, overlay, rows] = [rowsIn(input.base), rowsIn(input.overlay), rowsIn(input.next)];
  const current = withSureNames(parseMaterials(input.current), new Set([...base.keys(), ...rows.keys()]));
  const mine = materialsOf(current, 'meant');
  const usersLosses: string[] = [];
  const packagesLosses: string[] = [];

  for (const [key, row] of mine) {
    const shipped = rows.get(key);
    if (valuesOf(row) === valuesOf(base.get(key)) || valuesOf(row) === valuesOf(shipped)) continue;
    if (shipped && (overlay.has(key) || isPlaceholder(row))) {
      const whose = overlay.has(key) ? "the overlay's" : "the package's";
      usersLosses.push(
        `${isPlaceholder(row) ? 'the placeholder' : 'your'} row "${rowText(row)}" gave way to ${whose} ${valuesOf(shipped)}`,
      );
      continue;
    }
    if (shipped && valuesOf(shipped) !== valuesOf(base.get(key)))
      packagesLosses.push(`the package's new row "${rowText(shipped)}" gave way to your ${valuesOf(row)}`);
    rows.set(key, row);
  }
  const unread = current.lines.filter((line) => !line.meant && !isBlank(line));
  // A row that cannot be read may be any of those that seem to be gone.
  const mayHide = (key: string): boolean =>
    unread.some(
      ({ text, problem }) => keyOf({ name: text }).includes(key) || (problem !== undefined && /[^ -~]/.test(key)),
    );
  for (const [key, row] of mine.size > 0 || unread.every(({ problem }) => !problem) ? base : []) {
    if (!mine.has(key) && !mayHide(key) && !overlay.has(key) && valuesOf(row) === valuesOf(rows.get(key)))
      rows.delete(key);
  }

  const known = new Set(
    [input.next, input.base].flatMap((bytes) => (bytes ? parseMaterials(bytes).lines : []).map(({ text }) => text)),
  );
  const isComment = ({ number, text, read, problem }: MaterialLine): boolean =>
    number > (current.header?.number ?? 1) &&
    !problem &&
    (!read || text.startsWith('#')) &&
    !/\p{Cc}/u.test(text.replaceAll('\t', ''));
  const isSuperseded = ({ meant }: MaterialLine): boolean =>
    meant !== undefined && valuesOf(meant) !== valuesOf(mine.get(keyOf(meant)));
  const own = current.lines.filter(
    (line) => !isBlank(line) && !known.has(line.text) && (!line.meant || isSuperseded(line)),
  );
  const lost = own.filter((line) => line.meant || !isComment(line));
  for (const { number, text, problem } of lost.slice(0, 20))
    usersLosses.push(
      `line ${number} of your file, "${text.slice(0, 200)}", was left out${problem ? `: ${problem.message}` : ''}`,
    );
  if (lost.length > 20) usersLosses.push(`and so were ${lost.length - 20} more of its lines`);

  const spelled = new Map(current.lines.filter(isReadAsMeant).map(({ meant, text }) => [meant, text]));
  const comments = own.filter((line) => !line.meant && isComment(line)).map(({ text }) => text);
  return {
    content: rewritten(input.next, rows, (row) => spelled.get(row) ?? rowText(row), comments),
    usersLosses,
    packagesLosses,
  };
}

/** How the versions of `materials.csv` combine. */
export const materialsFormat: EditableFormat = {
  layOver: (shipped, overlay) => layOver(shipped ?? Buffer.alloc(0), overlay),
  layOverAsAtFirst,
  edits,
  merge,
  asOverlay: (current) =>
    rewritten(current, new Map([...rowsIn(current)].filter(([, row]) => !isPlaceholder(row))), rowText, []),
};
