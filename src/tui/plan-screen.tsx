/** The plan: a list of changes, with the current one's details below it or, on a wide terminal, beside it. */

import { Box } from 'ink';
import { type ReactElement, useMemo, useRef } from 'react';
import { groupBy, sumOf } from '../collections/order.js';
import type { PlanResult } from '../model/results.js';
import { count } from '../model/words.js';
import { impactSentence } from '../report/details.js';
import { planSummary, planWarnings, sectionOf } from '../report/plan-text.js';
import type { Line } from '../report/style.js';
import { toned } from '../report/style.js';
import { changeRow, columnsFor, detailLines, engineRow, HELP } from './lines.js';
import { FRAME_ROWS, Rows, Screen, type Size } from './parts.js';
import { filtered, type State } from './state.js';

const WIDE = 140;

/** How many rows the body of a screen has. */
export function bodyRows({ rows }: Size): number {
  return Math.max(1, rows - FRAME_ROWS);
}

function clipped(lines: readonly Line[], from: number, rows: number, hint: string): Line[] {
  const hidden = lines.length - from - rows;
  return hidden > 0 && rows > 1
    ? [...lines.slice(from, from + rows - 1), toned('dim', `… ${hidden + 1} more lines; ${hint}`)]
    : lines.slice(from, from + rows);
}

function foot(plan: PlanResult, { mode, filter, skipped, notice }: State): [Line, Line] {
  const changes = plan.changes.filter(({ path }) => !skipped.has(path));
  const summary = planSummary({ ...plan, changes, downloadBytes: sumOf(changes, (one) => one.downloadBytes) });
  const totals = [toned('yellow', skipped.size > 0 ? `${skipped.size} skipped. ` : ''), summary];
  if (mode === 'confirm') {
    const rest = skipped.size > 0 ? ', and stay out of sync' : '';
    return [
      totals,
      [toned('bold', `Apply ${count(changes.length, 'change')}${rest}? `), 'y applies, any other key goes back'],
    ];
  }
  if (mode === 'filter') return [totals, [`/${filter}█`, toned('dim', '   enter keeps it, escape clears it')]];
  const keys = {
    help: 'any key goes back',
    details: 'j k scroll   enter back   space skip   a apply   ? help   q back',
    list: 'j k move   enter details   space skip   / filter   a apply   ? help   q quit',
  };
  return [
    totals,
    notice ? toned('yellow', notice) : toned('dim', mode === 'help' || mode === 'details' ? keys[mode] : keys.list),
  ];
}

/** The screen before approval. Only the rows in sight are built, so a plan of any length scrolls alike. */
export function PlanScreen({ plan, state, size }: { plan: PlanResult; state: State; size: Size }): ReactElement {
  const { mode, cursor, filter, skipped, scroll } = state;
  const columns = useMemo(() => columnsFor(plan.changes), [plan]);
  const shown = useMemo(() => filtered(plan.changes, filter), [plan, filter]);
  const entries = useMemo(
    () =>
      [...groupBy(shown, sectionOf).values()].flatMap((section) => [
        { change: section[0], isHeading: true },
        ...section.map((change) => ({ change, isHeading: false })),
      ]),
    [shown],
  );
  const current = shown[cursor];
  const height = bodyRows(size);
  const isWide = size.columns >= WIDE;
  const listRows = isWide ? height : Math.max(1, Math.min(entries.length, Math.ceil(height / 2)));
  const listWidth = isWide ? Math.min(90, Math.floor(size.columns * 0.45)) : size.columns;

  const top = useRef(0);
  const at = entries.findIndex((entry) => entry.change === current && !entry.isHeading);
  top.current = Math.max(
    0,
    Math.min(Math.max(top.current, at - listRows + 1), listRows > 1 ? at - 1 : at, entries.length - listRows),
  );
  const list = entries
    .slice(top.current, top.current + listRows)
    .map(({ change, isHeading }) =>
      isHeading ? engineRow(change, plan) : changeRow(change, columns, change === current, skipped.has(change.path)),
    );
  const details = (width: number): Line[] => (current ? detailLines(current, plan.changes, width) : []);

  let body = (
    <Box flexDirection={isWide ? 'row' : 'column'}>
      <Box width={listWidth} flexShrink={0} flexDirection="column">
        <Rows lines={list.length > 0 ? list : [toned('dim', 'No change matches the filter.')]} />
      </Box>
      {isWide ? (
        <Box width={3} flexShrink={0}>
          <Rows lines={Array(height).fill(toned('dim', ' │ '))} />
        </Box>
      ) : (
        <Rows lines={[toned('dim', '─'.repeat(size.columns))]} />
      )}
      <Box width={isWide ? size.columns - listWidth - 3 : size.columns} flexDirection="column">
        <Rows
          lines={clipped(
            details(isWide ? size.columns - listWidth - 3 : size.columns),
            0,
            isWide ? height : height - listRows - 1,
            'enter shows all',
          )}
        />
      </Box>
    </Box>
  );
  if (mode === 'help') body = <Rows lines={HELP} />;
  if (mode === 'details') body = <Rows lines={clipped(details(size.columns), scroll, height, 'j scrolls')} />;

  const heading = [
    toned('bold', `Review ${plan.environment}`),
    toned('dim', `  ${current ? cursor + 1 : 0} of ${shown.length}${filter === '' ? '' : ` that match "${filter}"`}  `),
    toned('yellow', [...planWarnings(plan), impactSentence(plan.changes)].join(' ')),
  ];
  return (
    <Screen size={size} top={heading} bottom={foot(plan, state)}>
      {body}
    </Screen>
  );
}
