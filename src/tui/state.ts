/** What the reviewer has done so far, and what each key does to that. No I/O. */

import { reachable, withDependants } from '../collections/graph.js';
import type { Change } from '../model/results.js';
import { listOf } from '../model/words.js';
import { IMPACTS } from '../report/details.js';

/** The screen's state before approval. */
export interface State {
  readonly mode: 'list' | 'details' | 'filter' | 'help' | 'confirm' | 'approved' | 'left';
  /** Among the changes that the filter lets through. */
  readonly cursor: number;
  /** How far the details are scrolled. */
  readonly scroll: number;
  readonly filter: string;
  /** By path. */
  readonly skipped: ReadonlySet<string>;
  /** Says what the last key did, where that is not plain to see. */
  readonly notice: string;
}

/** The state at the start. */
export const START: State = { mode: 'list', cursor: 0, scroll: 0, filter: '', skipped: new Set(), notice: '' };

/** A character, or the name of a key. */
export type Key = string;

/** What a key's effect depends on besides the state. */
export interface Situation {
  readonly changes: readonly Change[];
  readonly page: number;
  mostScroll(change: Change): number;
}

/** The changes that a filter lets through. It looks at names, actions, reasons and what differs inside. */
export function filtered(changes: readonly Change[], filter: string): readonly Change[] {
  const words = filter
    .toLowerCase()
    .split(' ')
    .filter((word) => word !== '');
  if (words.length === 0) return changes;
  return changes.filter((change) => {
    const { package: name, title, label, action, reason, details } = change;
    const inside = (details ?? []).map((one) => `${one.name} ${one.impact ? IMPACTS[one.impact].words : ''}`);
    const text = [name, title, label, action, reason, ...inside].join(' ').toLowerCase();
    return words.every((word) => text.includes(word));
  });
}

function toggled(state: State, changes: readonly Change[], { path }: Change): State {
  const byPath = new Map(changes.map((change) => [change.path, change]));
  const isSkipping = !state.skipped.has(path);
  const moved = isSkipping ? withDependants(changes, [path]) : reachable([path], (one) => byPath.get(one)?.needs ?? []);
  const others = changes.filter(
    (one) => one.path !== path && moved.has(one.path) && state.skipped.has(one.path) !== isSkipping,
  );
  const names = listOf(
    others.map((one) => one.title ?? one.package),
    'and',
    3,
  );
  const skipped = new Set(
    isSkipping ? [...state.skipped, ...moved] : [...state.skipped].filter((one) => !moved.has(one)),
  );
  const notice = isSkipping
    ? `Also skipped, as they depend on it: ${names}`
    : `Also taken back, as it depends on them: ${names}`;
  return { ...state, skipped, notice: others.length > 0 ? notice : '' };
}

function typed(state: State, key: Key): State {
  if (key === 'enter') return { ...state, mode: 'list' };
  if (key === 'escape') return { ...state, mode: 'list', filter: '', cursor: 0 };
  if (key === 'backspace') return { ...state, filter: [...state.filter].slice(0, -1).join(''), cursor: 0 };
  return /^\P{Cc}$/u.test(key) ? { ...state, filter: state.filter + key, cursor: 0 } : state;
}

function stepOf(key: Key, page: number): number | undefined {
  const steps = {
    j: 1,
    down: 1,
    k: -1,
    up: -1,
    pagedown: page,
    pageup: -page,
    G: Infinity,
    end: Infinity,
    g: -Infinity,
    home: -Infinity,
  };
  return Object.entries(steps).find(([name]) => name === key)?.[1];
}

/** The state after a key. */
export function pressed(before: State, key: Key, { changes, page, mostScroll }: Situation): State {
  const state = { ...before, notice: '' };
  const { mode } = state;
  if (mode === 'approved' || mode === 'left') return before;
  if (mode === 'confirm') return { ...state, mode: key === 'y' || key === 'Y' ? 'approved' : 'list' };
  if (mode === 'filter' && key !== 'up' && key !== 'down') return typed(state, key);
  if (key === 'q') return { ...state, mode: mode === 'list' ? 'left' : 'list' };
  if (mode === 'help') return { ...state, mode: 'list' };
  const shown = filtered(changes, state.filter);
  const current = shown[state.cursor];
  const step = stepOf(key, page);
  const within = (value: number, most: number): number => Math.max(0, Math.min(most, value));
  if (step !== undefined && mode === 'details' && current)
    return { ...state, scroll: within(state.scroll + step, mostScroll(current)) };
  if (step !== undefined) return { ...state, cursor: within(state.cursor + step, shown.length - 1), scroll: 0 };
  if (key === 'enter' && current) return { ...state, mode: mode === 'list' ? 'details' : 'list', scroll: 0 };
  if (key === 'escape') return mode === 'details' ? { ...state, mode: 'list', scroll: 0 } : typed(state, key);
  if (key === ' ' && current) return toggled(state, changes, current);
  if (key === '/') return { ...state, mode: 'filter', scroll: 0 };
  if (key === '?') return { ...state, mode: 'help' };
  if (key !== 'a') return state;
  return state.skipped.size < changes.length
    ? { ...state, mode: 'confirm' }
    : { ...state, notice: 'Every change is skipped, so there is nothing to apply.' };
}
