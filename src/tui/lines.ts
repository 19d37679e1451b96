/** What each part of the screen says, as lines of spans. */

import stringWidth from 'string-width';
import wrapAnsi from 'wrap-ansi';
import { groupBy } from '../collections/order.js';
import { ownHome } from '../disk/home.js';
import type { Change, PlanResult } from '../model/results.js';
import { formatBytes, listOf, printable } from '../model/words.js';
import { detailsSummary, differenceText, fileSentences, IMPACTS, impactOf } from '../report/details.js';
import { ACTIONS, versionsText } from '../report/plan-text.js';
import type { Line, Tone } from '../report/style.js';
import { engineTitle, homely, table, toned } from '../report/style.js';

/** Text cut or padded to a width in columns. */
export function fitted(text: string, width: number): string {
  let shown = [...printable(text)].slice(0, 2 * width).join('');
  if (stringWidth(shown) > width) {
    while (stringWidth(shown) > width - 1) shown = [...shown].slice(0, -1).join('');
    shown += '…';
  }
  return shown + ' '.repeat(Math.max(0, width - stringWidth(shown)));
}

function wrapped(text: string, width: number, tone?: Tone, indent: string = ''): Line[] {
  const rows = wrapAnsi(printable(text), Math.max(10, width - indent.length - 2), { hard: true }).split('\n');
  return rows.map((row, index) => indent + (index > 0 ? '  ' : '') + row).map((row) => (tone ? toned(tone, row) : row));
}

/** The widths of the list's columns. */
export interface Columns {
  readonly name: number;
  readonly versions: number;
  readonly download: number;
}

/** Columns that fit all these changes. */
export function columnsFor(changes: readonly Change[]): Columns {
  const widest = (most: number, text: (change: Change) => string): number =>
    changes.reduce((width, one) => Math.max(width, Math.min(most, stringWidth(printable(text(one))))), 0);
  return {
    name: widest(24, (one) => one.title ?? one.package),
    versions: widest(changes.some(({ toCommit }) => toCommit) ? 36 : 22, versionsText),
    download: widest(8, ({ downloadBytes }) => (downloadBytes > 0 ? formatBytes(downloadBytes) : '')),
  };
}

/** One change in the list. */
export function changeRow(change: Change, columns: Columns, isCurrent: boolean, isSkipped: boolean): Line {
  const { sign, tone } = ACTIONS[change.action];
  const impact = impactOf(change);
  const cells = [
    fitted(change.title ?? change.package, columns.name),
    fitted(versionsText(change), columns.versions),
    (change.downloadBytes > 0 ? formatBytes(change.downloadBytes) : '').padStart(columns.download),
  ];
  const text = ` ${cells.filter((cell) => cell !== '').join('  ')}  `;
  const remark = impact
    ? toned(IMPACTS[impact].tone, IMPACTS[impact].words)
    : toned('dim', change.reason === 'asked for' ? detailsSummary(change) : change.reason);
  return [
    toned('bold', isCurrent ? '> ' : '  '),
    toned(isSkipped ? 'dim' : tone, sign),
    isCurrent || isSkipped ? toned(isCurrent ? 'bold' : 'dim', text) : text,
    isSkipped ? toned('dim', 'skipped') : remark,
  ];
}

/** An engine's heading in the list, with the space that its root has left. */
export function engineRow({ label, engine, engineVersion, root }: Change, plan: PlanResult): Line {
  const free = plan.engines.find((one) => one.root === root)?.freeBytes;
  return [
    toned('bold', engineTitle(label, engine, engineVersion)),
    toned('dim', `${free == null ? '' : `  ${formatBytes(free)} free`}  ${homely(root, ownHome())}`),
  ];
}

/** All that is known of one change, wrapped to a width. */
export function detailLines(change: Change, changes: readonly Change[], width: number): Line[] {
  const { action, title, package: name, reason, downloadBytes, size, details, detailsNote, needs } = change;
  const section = (heading: string, lines: readonly Line[]): Line[] =>
    lines.length > 0 ? [toned('bold', heading), ...lines] : [];
  const needed = changes.filter(({ path }) => needs.includes(path)).map((one) => one.title ?? one.package);
  const cost =
    action === 'remove'
      ? ''
      : ` Downloads ${downloadBytes > 0 ? formatBytes(downloadBytes) : 'nothing'}; ${formatBytes(size)} unpacked.`;
  const inside = [...groupBy(details ?? [], ({ impact }) => impact)].flatMap(([impact, found]) => [
    impact
      ? toned(IMPACTS[impact].tone, `Changes that ${IMPACTS[impact].words}`)
      : toned('bold', details?.[0]?.impact ? 'Other changes' : 'Changes'),
    ...found.flatMap((one) => wrapped(differenceText(one), width, undefined, ' ')),
  ]);
  return [
    [toned(ACTIONS[action].tone, action), ' ', toned('bold', `${title ?? name} ${versionsText(change)}`)],
    ...wrapped(`Why: ${reason}.${cost}${needed.length > 0 ? ` Goes with ${listOf(needed)}.` : ''}`, width),
    ...inside,
    ...(detailsNote ? wrapped(detailsNote, width, 'dim') : []),
    ...section(
      'Your files',
      [
        ...fileSentences(change, false).flat(),
        ...change.kept
          .filter((one) => one.reason === 'foreign')
          .map(() => 'keep: the whole folder, which was installed by hand'),
      ].flatMap((text) => wrapped(text, width, undefined, ' ')),
    ),
    ...wrapped(homely(change.path, ownHome()), width, 'dim'),
  ];
}

/** The help screen. */
export const HELP: readonly Line[] = [
  toned('bold', 'Keys'),
  ...table([
    ['j k, arrows', 'move; in the details, scroll'],
    ['PgUp PgDn, g G', 'move by a page, or to either end'],
    ['enter', "open or close a change's details"],
    ['space', 'skip a change with those that depend on it, or take it back'],
    ['/', 'filter by name, action or what is inside; escape clears it'],
    ['a, then y', 'apply all that is not skipped, whatever the filter shows'],
    ['q, Ctrl-C', 'leave with nothing changed'],
  ]),
  '',
  toned('bold', 'Signs'),
  ...table(
    [...groupBy(Object.entries(ACTIONS), ([, { sign }]) => sign)].map(([sign, actions]) => [
      toned(actions[0][1].tone, sign),
      listOf(
        actions.map(([name]) => name),
        'or',
      ),
    ]),
  ),
  '',
  'When you skip a change, this machine stays out of sync with the lock.',
];
