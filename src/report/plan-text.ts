import { basename } from 'node:path';
import { groupBy, sumOf } from '../collections/order.js';
import type { Action, ApplyResult, Change, EarlierState, PlanResult, Unmanaged } from '../model/results.js';
import { versionWithCommit } from '../model/version.js';
import { count, formatBytes, listOf, quote } from '../model/words.js';
import { detailsSummary, differenceLine, downloadText, fileSentences, impactSentence } from './details.js';
import { engineTitle, homely, type Line, type Span, type Tone, table, toned } from './style.js';

/** How each action is shown, in the order of a summary. */
export const ACTIONS: Readonly<Record<Action, { readonly sign: string; readonly tone: Tone; readonly done: string }>> =
  {
    install: { sign: '+', tone: 'green', done: 'installed' },
    upgrade: { sign: '~', tone: 'cyan', done: 'upgraded' },
    downgrade: { sign: '~', tone: 'yellow', done: 'downgraded' },
    replace: { sign: '~', tone: 'yellow', done: 'replaced' },
    repair: { sign: '!', tone: 'yellow', done: 'repaired' },
    adopt: { sign: '=', tone: 'cyan', done: 'adopted' },
    remove: { sign: '-', tone: 'red', done: 'removed' },
  };

const MOST_DETAILS = 6;

/** `1.0.0`, or `1.0.0 -> 1.1.0`, each with its short commit if it is from one. */
export function versionsText(change: Pick<Change, 'from' | 'to' | 'fromCommit' | 'toCommit'>): string {
  const from = change.from === null ? null : versionWithCommit(change.from, change.fromCommit);
  const to = change.to === null ? null : versionWithCommit(change.to, change.toCommit);
  return from !== null && to !== null && from !== to ? `${from} -> ${to}` : (to ?? from ?? '');
}

/** Some lines, and how many more there are. */
export function capped(lines: readonly string[], most: number = MOST_DETAILS): string[] {
  return lines.length > most ? [...lines.slice(0, most - 1), `and ${lines.length - most + 1} more`] : [...lines];
}

/** Changes with the same key stand under one heading. */
export function sectionOf({ label, engineVersion, root }: Change): string {
  return `${label} ${engineVersion} ${root}`;
}

function remarks(change: Change, done: boolean): string {
  const files = sumOf(change.kept, (kept) => kept.files);
  const whole = change.kept.some((kept) => kept.reason === 'foreign');
  const kept = whole
    ? `the folder ${done ? 'was' : 'will be'} kept`
    : `${files} of your files ${done ? '' : 'will be '}kept`;
  return [change.reason === 'asked for' ? '' : change.reason, detailsSummary(change), files > 0 ? kept : '']
    .filter((text) => text !== '')
    .join('; ');
}

function detailLines(change: Change, done: boolean, most: number): Line[] {
  const isWhole = change.action === 'install' || change.action === 'remove';
  const inside = (isWhole && most < Infinity ? [] : (change.details ?? [])).map((one) => differenceLine(one, '      '));
  const more = inside.length > 2 * most ? [`and ${inside.length - 2 * most} more; --all shows them`] : [];
  const sentences = fileSentences(change, done).flatMap((group, index) => capped(group, index === 3 ? 4 * most : most));
  return [
    ...inside.slice(0, 2 * most),
    ...[...more, ...(change.detailsNote ? [change.detailsNote] : []), ...sentences].map((text) =>
      toned('dim', `      ${text}`),
    ),
  ];
}

function changeLines(changes: readonly Change[], done: boolean, userHome: string, most: number = MOST_DETAILS): Line[] {
  const sections = groupBy(changes, sectionOf);
  return [...sections.values()].flatMap((section) => {
    const [{ label, engine, engineVersion, root }] = section;
    const rows = table(
      section.map((change): Span[] => [
        toned(ACTIONS[change.action].tone, ACTIONS[change.action].sign),
        change.title ?? change.package,
        versionsText(change),
        downloadText(change),
        remarks(change, done),
      ]),
    );
    const heading = [
      toned('bold', engineTitle(label, engine, engineVersion)),
      '   ',
      toned('dim', homely(root, userHome)),
    ];
    return [
      heading,
      ...section.flatMap((change, index) => [rows[index] ?? '', ...detailLines(change, done, most)]),
      '',
    ];
  });
}

/** `1 to install, 2 to remove`, or `1 installed, 2 removed`. */
export function tally(changes: readonly Pick<Change, 'action'>[], done: boolean): string {
  const byAction = groupBy(changes, (change): string => change.action);
  return Object.entries(ACTIONS)
    .flatMap(([action, shown]) =>
      byAction.has(action) ? [`${byAction.get(action)?.length} ${done ? shown.done : `to ${action}`}`] : [],
    )
    .join(', ');
}

/** The packages that are left alone. */
export function unmanagedLines(unmanaged: readonly Unmanaged[], userHome: string): Line[] {
  if (unmanaged.length === 0) return [];
  const lines = unmanaged.map(({ name, version, path, problem }) =>
    problem ? `unreadable: ${problem}` : `${name} ${version}   ${homely(path, userHome)}`,
  );
  return [
    `${count(unmanaged.length, 'package')} not installed by worldlock, and left alone:`,
    ...capped(lines).map((text) => toned('dim', `  ${text}`)),
    '',
  ];
}

/** Where an earlier state came from, if a result is about one. */
export function atSentence(at: EarlierState | undefined): string[] {
  if (!at) return [];
  const { from, fingerprint, commit, file, time, subject } = at;
  const source = {
    commit: `commit ${commit?.slice(0, 8)}`,
    record: `the record ${basename(file ?? '')}`,
    history: "this machine's history",
    lock: 'the lock as it is now',
  }[from];
  return [
    `State ${fingerprint.slice(0, 8)} from ${source}${time ? ` of ${time.slice(0, 10)}` : ''}${subject ? `, ${quote(subject)}` : ''}.`,
  ];
}

/** What stands between a plan and `apply`, in sentences. */
export function planWarnings({ interrupted, lock, against, at }: PlanResult): string[] {
  const next = against ? 'run `worldlock lock`' : '`worldlock apply` will write it first';
  return [
    ...atSentence(at),
    ...(interrupted ? ['An earlier run was interrupted; `worldlock apply` will finish it first.'] : []),
    ...(lock === 'current' ? [] : [`The lock is ${lock === 'stale' ? 'out of date' : 'missing'}; ${next}.`]),
  ];
}

/** Such as `1 to install. 812 MB to download.` */
export function planSummary({
  changes,
  downloadBytes,
  against,
}: Pick<PlanResult, 'changes' | 'downloadBytes' | 'against'>): string {
  if (changes.length === 0) return against ? 'The two locks install the same.' : 'Nothing to install or remove.';
  const download =
    downloadBytes > 0 ? `${against ? 'Up to ' : ''}${formatBytes(downloadBytes)} to download.` : 'Nothing to download.';
  return `${tally(changes, false)}. ${download}`;
}

/** A plan, for people. With `all`, no list is cut short. */
export function planText(plan: PlanResult, userHome: string, all: boolean = false): Line[] {
  return [
    ...changeLines(plan.changes, false, userHome, all ? Infinity : MOST_DETAILS),
    ...unmanagedLines(plan.unmanaged, userHome),
    ...[...planWarnings(plan), impactSentence(plan.changes)]
      .filter((text) => text !== '')
      .map((text) => toned('yellow', text)),
    planSummary(plan),
  ];
}

/** What `apply` or `rollback` did, for people. */
export function applyText(result: ApplyResult, userHome: string): Line[] {
  const { changes, downloadBytes, skipped } = result;
  const download = downloadBytes > 0 ? ` ${formatBytes(downloadBytes)} downloaded.` : '';
  return [
    ...changeLines(changes, true, userHome),
    ...unmanagedLines(result.unmanaged, userHome),
    changes.length > 0
      ? `${tally(changes, true)}.${download}`
      : skipped.length > 0
        ? 'Nothing was changed.'
        : 'Nothing to do.',
    ...result.keptFolders.map((folder) => toned('yellow', `Your files were kept in ${homely(folder, userHome)}`)),
    ...(skipped.length > 0
      ? [
          toned(
            'yellow',
            `Skipped ${listOf(skipped.map((one) => one.title ?? one.package))}, so ${result.environment} is out of sync until \`worldlock apply\`.`,
          ),
        ]
      : []),
    ...atSentence(result.at).map((text) => `${text} The next \`worldlock apply\` returns to the lock.`),
    ['fingerprint ', toned('bold', result.fingerprint), skipped.length > 0 ? ' (partial)' : ''],
  ];
}
