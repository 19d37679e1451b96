/** The words for what a change means. Text, Markdown and the terminal UI all use these. */

import { groupBy } from '../collections/order.js';
import type { Change, Difference, KeepReason } from '../model/results.js';
import { count, formatBytes, listOf } from '../model/words.js';
import type { Span, Tone } from './style.js';
import { toned } from './style.js';

/** How each impact is shown. */
export const IMPACTS: Readonly<
  Record<NonNullable<Difference['impact']>, { readonly words: string; readonly tone: Tone }>
> = {
  breaks: { words: 'may break code', tone: 'red' },
  results: { words: 'may alter results', tone: 'yellow' },
};

/** Why a file is kept, in words. */
const KEEP_REASONS: Readonly<Record<KeepReason, string>> = {
  removed: '',
  edited: ' (an edited shipped file)',
  stale: ' (a cache of the old content)',
  customised: ' (a customisation)',
  'in-the-way': ' (the package now has a file of this name)',
  merged: ' (as it was before the merge)',
  foreign: ' (installed by hand)',
};

const SIGNS = { added: '+', removed: '-', changed: '~' };
const LONGEST_VALUE = 60;

function valueText(kind: string, value: unknown): string {
  const text = kind === 'file' ? formatBytes(Number(value)) : JSON.stringify(value).replace(/(?<=\d),/g, ', ');
  return text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE - 3)}...` : text;
}

/** Such as `~ scenario Pier-Dive: agent auv0 sensor Sonar location: [0, 0, 0] -> [0, 0, 1]`. */
export function differenceText({ kind, name, path, change, from, to, subject, within }: Difference): string {
  const values = [from, to].filter((value) => value !== null).map((value) => valueText(kind, value));
  const what =
    change === 'changed' && values.length === 2 && values[0] !== values[1]
      ? values.join(' -> ')
      : [change, ...new Set(values)].join(', ');
  if (subject !== undefined || within)
    return `${SIGNS[change]} ${subject ?? `${kind} ${name}`}: ${what}${within ? `, in ${listOf(within, 'and', 3)}` : ''}`;
  return `${SIGNS[change]} ${kind} ${name}: ${path.length > 0 ? `${path.join(' ')}${what.startsWith(change) ? '' : ':'} ` : ''}${what}`;
}

/** A difference with its impact. */
export function differenceLine(difference: Difference, indent: string = ''): Span[] {
  const impact = difference.impact && IMPACTS[difference.impact];
  return [indent + differenceText(difference), ...(impact ? [toned(impact.tone, `  [${impact.words}]`)] : [])];
}

/** The gravest impact among a change's differences. */
export function impactOf({ details }: Change): Difference['impact'] {
  return details?.[0]?.impact ?? null;
}

/** Such as `2 worlds added, 1 scenario changed`. */
export function detailsSummary({ details }: Pick<Change, 'details'>): string {
  const all = details ?? [];
  const counted = (found: readonly [Difference, ...Difference[]]): string => {
    const [{ kind }] = found;
    const more = kind === 'file' && all.some((one) => one.kind === 'files') ? 'over ' : '';
    return (
      more +
      count(
        new Set(found.map(({ name }) => name)).size,
        kind,
        `${kind.replace(/(?<=[^e])y$/, 'ie').replace(/sh$/, 'she')}s`,
      )
    );
  };
  const byVerb = groupBy(
    all.filter(({ kind }) => kind !== 'files'),
    ({ path, change }) => (path.length > 0 ? 'changed' : change),
  );
  return [...byVerb]
    .map(
      ([verb, found]) => `${listOf([...groupBy(found, ({ kind }) => kind).values()].map(counted), 'and', 4)} ${verb}`,
    )
    .join(', ');
}

/** What a change does to files on disk and to the user's own, in groups of one sentence a file. */
export function fileSentences({ kept: all, drift, carried, notes }: Change, done: boolean): string[][] {
  const kept = all.filter(({ reason }) => reason !== 'foreign');
  return [
    drift
      .filter(({ path }) => !kept.some((one) => one.path === path))
      .map(({ path, kind }) => `${kind.replace('-', ' ')}: ${path}`),
    kept.map(({ path, reason }) => `${done ? 'kept' : 'keep'}: ${path}${KEEP_REASONS[reason]}`),
    carried.map((path) => `${done ? 'carried' : 'carry'} over: ${path}`),
    [...notes],
  ];
}

/** Such as `214 MB of 5.9 GB`, where a download is only a part of the package. */
export function downloadText({ downloadBytes, size }: Change): string {
  if (downloadBytes === 0) return '';
  return downloadBytes < size / 4 && size > 1_000_000
    ? `${formatBytes(downloadBytes)} of ${formatBytes(size)}`
    : formatBytes(downloadBytes);
}

/** How many changes can break code or alter results, as a sentence. */
export function impactSentence(changes: readonly Change[]): string {
  const parts = Object.entries(IMPACTS).flatMap(([impact, { words }]) => {
    const marked = changes.filter((change) => impactOf(change) === impact).length;
    return marked > 0 ? [`${count(marked, 'change')} ${words}`] : [];
  });
  return parts.length > 0 ? `${listOf(parts)}.` : '';
}
