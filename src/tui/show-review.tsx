/** Runs the review screens, from the plan to the end of the apply. */

import { type Key as Flags, render, useInput } from 'ink';
import type { ReactElement, ReactNode } from 'react';
import { groupBy } from '../collections/order.js';
import type { WorldlockEvent } from '../model/events.js';
import type { ApplyResult, Change } from '../model/results.js';
import type { Review } from '../operations/machine/review.js';
import { sectionOf } from '../report/plan-text.js';
import { detailLines } from './lines.js';
import { Colour } from './parts.js';
import { bodyRows, PlanScreen } from './plan-screen.js';
import { Meters, ProgressScreen } from './progress-screen.js';
import { type Key, pressed, START } from './state.js';
import { takeTerminal } from './terminal.js';

/** What to review. Notes and warnings are added to `said`, to be printed when the terminal is back. */
export interface Reviewing extends Review {
  readonly said: WorldlockEvent[];
  readonly colour: boolean;
  readonly signal?: AbortSignal;
}

const CTRL_C = '\x03';
const REDRAW_MS = 100;
const NAMED = {
  upArrow: 'up',
  downArrow: 'down',
  pageUp: 'pageup',
  pageDown: 'pagedown',
  home: 'home',
  end: 'end',
  return: 'enter',
  escape: 'escape',
  backspace: 'backspace',
  delete: 'backspace',
} as const;

/** Keys that are typed quickly or pasted arrive together. */
function keysIn(input: string, flags: Flags): Key[] {
  const named = Object.entries(NAMED).find(([flag]) => flags[flag as keyof typeof NAMED]);
  if (named) return [named[1]];
  if (flags.ctrl) return input === 'c' ? [CTRL_C] : [];
  return [...input].map((key) => (key === '\r' || key === '\n' ? 'enter' : key === '\x7f' ? 'backspace' : key));
}

function Keyboard({ onKey, children }: { onKey(key: Key): void; children: ReactNode }): ReactNode {
  useInput((input, flags) => keysIn(input, flags).forEach(onKey));
  return children;
}

/** Gives the result when the plan was approved, and nothing when the reviewer left. Ctrl-C fails as an interrupt. */
export async function showReview({
  plan: planned,
  approve,
  said,
  colour,
  signal: outer,
}: Reviewing): Promise<ApplyResult | undefined> {
  const plan = { ...planned, changes: [...groupBy(planned.changes, sectionOf).values()].flat() };
  const terminal = takeTerminal();
  const stopper = new AbortController();
  const signal = AbortSignal.any([stopper.signal, ...(outer ? [outer] : [])]);
  let state = START;
  let meters: Meters | undefined;
  let decide = (): void => {};
  const decided = new Promise<void>((done) => (decide = done));

  const onKey = (key: Key): void => {
    // The journal makes it safe to die at any point, so a second Ctrl-C need not wait.
    if (key === CTRL_C && signal.aborted) process.exit(130);
    if (key === CTRL_C) stopper.abort();
    const size = terminal.size();
    const mostScroll = (change: Change): number =>
      detailLines(change, plan.changes, size.columns).length - bodyRows(size);
    state = pressed(state, key, { changes: plan.changes, page: Math.max(1, bodyRows(size) - 2), mostScroll });
    if (state.mode === 'approved' || state.mode === 'left') decide();
    redraw();
  };
  const screen = (): ReactElement => {
    const size = terminal.size();
    const changes = plan.changes.filter(({ path }) => !state.skipped.has(path));
    const last = said.at(-1);
    return (
      <Colour value={colour}>
        <Keyboard onKey={onKey}>
          {meters ? (
            <ProgressScreen
              {...{ plan, changes, meters, size }}
              note={last && 'message' in last ? last.message : ''}
              isStopping={signal.aborted}
            />
          ) : (
            <PlanScreen {...{ plan, state, size }} />
          )}
        </Keyboard>
      </Colour>
    );
  };

  // With `debug`, Ink hands over each whole frame, which is what the terminal wants.
  const ink = render(screen(), { stdout: terminal.frames, debug: true, exitOnCtrlC: false, patchConsole: false });
  let pending: NodeJS.Immediate | undefined;
  const redraw = (): void => {
    clearImmediate(pending);
    pending = setImmediate(() => ink.rerender(screen()));
  };
  const hangUp = (): void => stopper.abort();
  let ticker: NodeJS.Timeout | undefined;
  signal.addEventListener('abort', decide);
  process.stdout.on('resize', redraw);
  process.once('SIGHUP', hangUp);
  try {
    await Promise.race([decided, ink.waitUntilExit()]);
    signal.throwIfAborted();
    if (state.mode !== 'approved') return undefined;
    const running = new Meters();
    meters = running;
    ticker = setInterval(redraw, REDRAW_MS);
    return await approve({
      skip: [...state.skipped],
      signal,
      onEvent: (event) => (event.type === 'progress' ? running.update(event) : said.push(event)),
    });
  } finally {
    clearInterval(ticker);
    clearImmediate(pending);
    process.stdout.off('resize', redraw);
    process.off('SIGHUP', hangUp);
    ink.unmount();
    terminal.restore();
  }
}
