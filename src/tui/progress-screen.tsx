/** The screen while a plan is carried out. */

import type { ReactElement } from 'react';
import { cached } from '../collections/tasks.js';
import type { ProgressEvent } from '../model/events.js';
import type { Change, PlanResult } from '../model/results.js';
import { formatDuration } from '../model/words.js';
import { ACTIVITIES, Meter } from '../report/meter.js';
import { ACTIONS } from '../report/plan-text.js';
import type { Line } from '../report/style.js';
import { toned } from '../report/style.js';
import { columnsFor, fitted } from './lines.js';
import { Rows, Screen, type Size } from './parts.js';
import { bodyRows } from './plan-screen.js';

/** The latest progress of each subject. A download is shown rather than the unpacking that runs beside it. */
export class Meters {
  readonly started = performance.now();
  readonly #bySubject = new Map<string, Map<ProgressEvent['activity'], Meter>>();

  update(event: ProgressEvent): void {
    const meters = cached(this.#bySubject, event.subject, () => new Map<ProgressEvent['activity'], Meter>());
    cached(meters, event.activity, () => new Meter(event, performance.now())).update(event, performance.now());
  }

  /** Undefined when nothing has been heard of any of these subjects. */
  of(...subjects: readonly string[]): Meter | 'ready' | undefined {
    const all = subjects.flatMap((subject) => [...(this.#bySubject.get(subject)?.values() ?? [])]);
    const running = all.filter(({ event }) => !event.finished);
    return (
      running.find(({ event }) => event.activity === 'download') ?? running[0] ?? (all.length > 0 ? 'ready' : undefined)
    );
  }
}

/** Each package with its rate and time left, those that are under way first. */
export function ProgressScreen(props: {
  plan: PlanResult;
  changes: readonly Change[];
  meters: Meters;
  note: string;
  isStopping: boolean;
  size: Size;
}): ReactElement {
  const { plan, changes, meters, note, isStopping, size } = props;
  const now = performance.now();
  const nameWidth = columnsFor(changes).name;
  const barWidth = Math.max(0, Math.min(40, size.columns - nameWidth - 60));
  const rows = changes.map((change) => {
    const { package: name, title, to, downloadBytes } = change;
    return {
      change,
      meter:
        meters.of(`${name} ${to}`, `${title} ${to}`) ?? (downloadBytes > 0 ? ('waiting' as const) : ('ready' as const)),
    };
  });
  const rank = ({ meter }: (typeof rows)[number]): number => ['waiting', 'ready'].indexOf(String(meter));
  const lines = rows
    .toSorted((a, b) => rank(a) - rank(b))
    .slice(0, bodyRows(size))
    .map(({ change, meter }): Line => {
      const start = [
        toned(ACTIONS[change.action].tone, `${ACTIONS[change.action].sign} `),
        `${fitted(change.title ?? change.package, nameWidth)}  `,
      ];
      if (typeof meter === 'string') return [...start, toned(meter === 'ready' ? 'green' : 'dim', meter)];
      const filled = Math.round((meter.share ?? 0) * barWidth);
      const bar =
        barWidth < 5 ? [] : [toned('cyan', '█'.repeat(filled)), toned('dim', `${'░'.repeat(barWidth - filled)} `)];
      return [...start, ...bar, `${ACTIVITIES[meter.event.activity].doing.toLowerCase()} ${meter.describe(now)}`];
    });
  const ready = rows.filter(({ meter }) => meter === 'ready').length;
  const heading = [
    toned('bold', `Applying ${plan.environment}`),
    toned('dim', `  ${ready} of ${rows.length} ready, ${formatDuration((now - meters.started) / 1000)}`),
  ];
  const keys = isStopping
    ? toned('yellow', 'Stopping at a safe point…')
    : toned('dim', 'Nothing is switched until all are ready. Ctrl-C stops.');
  return (
    <Screen size={size} top={heading} bottom={[note, keys]}>
      <Rows lines={lines} />
    </Screen>
  );
}
