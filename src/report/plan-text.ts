import { groupBy, sumOf } from '../model/order.js';
import type { Action, ApplyResult, Change, KeepReason, PlanResult, Unmanaged } from '../model/results.js';
import { count, formatBytes } from '../model/words.js';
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

/** Why a file is kept, in words. */
export const KEEP_REASONS: Readonly<Record<KeepReason, string>> = {
  removed: 'its package is removed',
  edited: 'an edited shipped file',
  stale: 'a cache of the old content',
  customised: 'a customisation',
  'in-the-way': 'the package now has a file of this name',
  merged: 'as it was before the merge',
  foreign: 'installed by hand',
};

const MOST_DETAILS = 6;

/** `1.0.0`, or `1.0.0 -> 1.1.0`. */
export function versionsText({ from, to }: Pick<Change, 'from' | 'to'>): string {
  return from !== null && to !== null && from !== to ? `${from} -> ${to}` : (to ?? from ?? '');
}

/** Some lines, and how many more there are. */
export function capped(lines: readonly string[], most: number = MOST_DETAILS): string[] {
  return lines.length > most ? [...lines.slice(0, most - 1), `and ${lines.length - most + 1} more`] : [...lines];
}

function remarks(change: Change, done: boolean): string {
  const files = sumOf(change.kept, (kept) => kept.files);
  const whole = change.kept.some((kept) => kept.reason === 'foreign');
  const kept = whole
    ? `the folder ${done ? 'was' : 'will be'} kept`
    : `${files} of your files ${done ? '' : 'will be '}kept`;
  return [change.reason === 'asked for' ? '' : change.reason, files > 0 ? kept : '']
    .filter((text) => text !== '')
    .join('; ');
}

function detailLines(change: Change, done: boolean): Line[] {
  const kept = change.kept.filter(({ reason }) => reason !== 'foreign');
  const details = [
    ...capped(
      change.drift
        .filter(({ path }) => !kept.some((one) => one.path === path))
        .map(({ path, kind }) => `${kind.replace('-', ' ')}: ${path}`),
    ),
    ...capped(
      kept.map(
        ({ path, reason }) =>
          `${done ? 'kept' : 'keep'}: ${path}${reason === 'removed' ? '' : ` (${KEEP_REASONS[reason]})`}`,
      ),
    ),
    ...capped(change.carried.map((path) => `${done ? 'carried' : 'carry'} over: ${path}`)),
    ...capped(change.notes, 20),
  ];
  return details.map((text) => toned('dim', `      ${text}`));
}

function changeLines(changes: readonly Change[], done: boolean, userHome: string): Line[] {
  const sections = groupBy(changes, (change) => `${change.label} ${change.engineVersion} ${change.root}`);
  return [...sections.values()].flatMap((section) => {
    const [{ label, engine, engineVersion, root }] = section;
    const rows = table(
      section.map((change): Span[] => [
        toned(ACTIONS[change.action].tone, ACTIONS[change.action].sign),
        change.title ?? change.package,
        versionsText(change),
        change.downloadBytes > 0 ? formatBytes(change.downloadBytes) : '',
        remarks(change, done),
      ]),
    );
    const heading = [
      toned('bold', engineTitle(label, engine, engineVersion)),
      '   ',
      toned('dim', homely(root, userHome)),
    ];
    return [heading, ...section.flatMap((change, index) => [rows[index] ?? '', ...detailLines(change, done)]), ''];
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

/** A plan, for people. */
export function planText(plan: PlanResult, userHome: string): Line[] {
  const { changes, downloadBytes, lock } = plan;
  const download = downloadBytes > 0 ? `${formatBytes(downloadBytes)} to download.` : 'Nothing to download.';
  return [
    ...changeLines(changes, false, userHome),
    ...unmanagedLines(plan.unmanaged, userHome),
    ...(plan.interrupted
      ? [toned('yellow', 'An earlier run was interrupted; `worldlock apply` will finish it first.')]
      : []),
    ...(lock === 'current'
      ? []
      : [
          toned(
            'yellow',
            `The lock is ${lock === 'stale' ? 'out of date' : 'missing'}; \`worldlock apply\` will write it first.`,
          ),
        ]),
    changes.length > 0 ? `${tally(changes, false)}. ${download}` : 'Nothing to install or remove.',
  ];
}

/** What `apply` or `rollback` did, for people. */
export function applyText(result: ApplyResult, userHome: string): Line[] {
  const { changes, downloadBytes } = result;
  const download = downloadBytes > 0 ? ` ${formatBytes(downloadBytes)} downloaded.` : '';
  return [
    ...changeLines(changes, true, userHome),
    ...unmanagedLines(result.unmanaged, userHome),
    changes.length > 0 ? `${tally(changes, true)}.${download}` : 'Nothing to do.',
    ...result.keptFolders.map((folder) => toned('yellow', `Your files were kept in ${homely(folder, userHome)}`)),
    ['fingerprint ', toned('bold', result.fingerprint)],
  ];
}
