/** Plans as Markdown. Text from users and packages stands only in code spans, where nothing is markup or a mention. */

import { groupBy } from '../../collections/order.js';
import type { Change, Difference, PlanResult } from '../../model/results.js';
import { count, printable } from '../../model/words.js';
import {
  detailsSummary,
  differenceText,
  downloadText,
  fileSentences,
  IMPACTS,
  impactOf,
  impactSentence,
} from '../details.js';
import { capped, planSummary, planWarnings, tally, versionsText } from '../plan-text.js';
import { engineTitle } from '../style.js';

const LONGEST_SPAN = 400;

/** Any text as a code span on one line. */
export function code(text: string): string {
  const safe = printable(text.length > LONGEST_SPAN ? `${text.slice(0, LONGEST_SPAN)}...` : text).trim() || ' ';
  const fence = '`'.repeat(Math.max(0, ...(safe.match(/`+/g) ?? []).map((run) => run.length)) + 1);
  return fence.length > 1 ? `${fence} ${safe} ${fence}` : `${fence}${safe}${fence}`;
}

function impactMark(impact: Difference['impact']): string {
  return impact ? ` **${IMPACTS[impact].words}**` : '';
}

function changeItem(change: Change, most: number, done: boolean): string[] {
  const { action, title, package: name, reason, details, detailsNote } = change;
  const facts = [reason === 'asked for' ? '' : code(reason), downloadText(change), detailsSummary(change)].filter(
    (text) => text !== '',
  );
  const inside = [
    ...(action === 'install' ? [] : (details ?? [])).map((one) => code(differenceText(one)) + impactMark(one.impact)),
    ...[...(detailsNote ? [detailsNote] : []), ...fileSentences(change, done).flat()].map(code),
  ];
  const heading = `- **${action}** ${code(title ?? name)} ${code(versionsText(change))}${facts.length > 0 ? `: ${facts.join('; ')}` : ''}`;
  return most === 0
    ? [heading + impactMark(impactOf(change))]
    : [heading, ...capped(inside, most).map((line) => `  - ${line}`)];
}

function markdownWith(plan: PlanResult, mostDetails: number, mostChanges: number): string {
  const { environment, against, changes, fingerprint, platform } = plan;
  const done = 'keptFolders' in plan;
  // When not all fit, those that matter most stay.
  const rank = (change: Change): number => ['breaks', 'results', null].indexOf(impactOf(change));
  const kept = new Set(changes.toSorted((a, b) => rank(a) - rank(b)).slice(0, mostChanges));
  const sections = groupBy(
    changes.filter((change) => kept.has(change)),
    ({ label, engine, engineVersion }) => engineTitle(label, engine, engineVersion),
  );
  const paragraphs = [
    `### ${done ? 'Applied' : 'Plan for'} ${code(environment)}${against ? ` against ${code(against.ref)}` : ''}`,
    [
      done ? `${tally(changes, true) || 'Nothing to do'}.` : planSummary(plan),
      impactSentence(changes),
      ...planWarnings(plan),
    ]
      .join(' ')
      .trim(),
    ...[...sections].flatMap(([title, section]) => [
      `#### ${code(title)}`,
      section.flatMap((change) => changeItem(change, mostDetails, done)).join('\n'),
    ]),
    ...(mostDetails < Infinity
      ? [
          `This was shortened to fit${kept.size < changes.length ? `, and leaves out ${count(changes.length - kept.size, 'change')}` : ''}. \`worldlock plan --all\` shows everything.`,
        ]
      : []),
    ...(fingerprint ? [`Fingerprint for ${platform}: ${code(fingerprint)}`] : []),
  ];
  return `${paragraphs.join('\n\n')}\n`;
}

/** A plan in at most `limit` bytes: first the details go, then the changes that matter least. */
export function planMarkdown(plan: PlanResult, limit: number = Infinity): string {
  for (const mostDetails of [Infinity, 30, 8, 3]) {
    const text = markdownWith(plan, mostDetails, Infinity);
    if (Buffer.byteLength(text) <= limit) return text;
  }
  for (let mostChanges = plan.changes.length; ; mostChanges = Math.floor(mostChanges * 0.75)) {
    const text = markdownWith(plan, 0, mostChanges);
    if (Buffer.byteLength(text) <= limit || mostChanges === 0) return text;
  }
}
