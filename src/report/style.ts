import { sep } from 'node:path';
import { UNVERSIONED } from '../model/version.js';
import { printable } from '../model/words.js';

/** A colour or weight. */
export type Tone = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan';

const CODES: Readonly<Record<Tone, number>> = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

/** A piece of a line. Its text may come from anywhere: it is made printable when it is rendered. */
export type Span = string | { readonly text: string; readonly tone: Tone };

/** A line of a report. */
export type Line = Span | readonly Span[];

/** Text in a tone. */
export function toned(tone: Tone, text: string): Span {
  return { text, tone };
}

function textOf(span: Span): string {
  return printable(typeof span === 'string' ? span : span.text);
}

/** Text that is safe already, with the codes of a tone around it. */
export function inTone(tone: Tone, text: string): string {
  return `\x1b[${CODES[tone]}m${text}\x1b[0m`;
}

/** Renders lines for a terminal or a log. This is the only way in which text reaches either. */
export function render(lines: readonly Line[], colour: boolean): string {
  const paint = (span: Span): string =>
    typeof span === 'string' || !colour ? textOf(span) : inTone(span.tone, textOf(span));
  return lines.map((line) => `${[line].flat().map(paint).join('').trimEnd()}\n`).join('');
}

/** Lines up the cells of rows. Columns that are empty throughout take no room. */
export function table(rows: readonly (readonly Span[])[], indent: string = '  '): Span[][] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, textOf(cell).length);
  }
  return rows.map((row) => [
    indent,
    ...row.flatMap((cell, column) => {
      const width = widths[column] ?? 0;
      if (column === row.length - 1) return [cell];
      return width === 0 ? [] : [cell, ' '.repeat(width - textOf(cell).length + (width === 1 ? 1 : 3))];
    }),
  ]);
}

/** A path with the user's home folder as `~`. */
export function homely(path: string, userHome: string): string {
  return userHome.length > 1 && path.startsWith(userHome + sep) ? `~${path.slice(userHome.length)}` : path;
}

/** An engine entry's name in a heading. */
export function engineTitle(label: string, engine: string, version: string): string {
  const release = version === UNVERSIONED ? engine : `${engine} ${version}`;
  return label === engine ? release : `${label} (${release})`;
}
