import { groupBy } from '../collections/order.js';
import { formatPlace } from '../model/errors.js';
import { platformEntries } from '../model/platform.js';
import type { Difference, EditResult, LockChange, LockResult, UpdateResult } from '../model/results.js';
import { UNVERSIONED } from '../model/version.js';
import { count, listOf } from '../model/words.js';
import { detailsSummary, differenceLine } from './details.js';
import { ACTIONS, versionsText } from './plan-text.js';
import { type Line, table, toned } from './style.js';

const MOST_DETAILS = 12;

function insideLines(details: readonly Difference[]): Line[] {
  const more = details.length - MOST_DETAILS;
  return [
    ...details.slice(0, MOST_DETAILS).map((one) => differenceLine(one, '      ')),
    ...(more > 0 ? [toned('dim', `      and ${more} more; --json has them all`)] : []),
  ];
}

function changeLines(changes: readonly LockChange[]): Line[] {
  return [...groupBy(changes, (change) => `${change.label}/${change.engine}`).values()].flatMap((section) => {
    const [{ label, engine }] = section;
    const own = section.find((change) => change.package === null);
    const packages = section.filter((change) => change !== own);
    const rows = packages.map((change) => {
      const { sign, tone } = ACTIONS[change.action === 'add' ? 'install' : change.action];
      return [
        toned(tone, sign),
        change.title ?? change.package ?? '',
        versionsText(change),
        detailsSummary({ details: change.details ?? null }) ||
          (change.into !== undefined && `now into ${change.into}`) ||
          (change.action === 'replace' && !change.toCommit ? 'same version, other files' : ''),
      ];
    });
    const heading = [
      label === engine ? engine : `${label} (${engine})`,
      own && versionsText(own) !== UNVERSIONED ? versionsText(own) : '',
      own?.action === 'remove' ? 'is removed' : '',
    ];
    if (rows.length === 0 && heading.slice(1).join('') === '') return [];
    return [
      toned('bold', heading.join(' ').trimEnd()),
      ...table(rows).flatMap((row, index) => [row, ...insideLines(packages[index]?.details ?? [])]),
      '',
    ];
  });
}

function fingerprintLines({ fingerprints }: LockResult): Line[] {
  return table(
    platformEntries(fingerprints).map(([platform, fingerprint]) => [
      `fingerprint (${platform})`,
      toned('bold', fingerprint),
    ]),
    '',
  );
}

/** What `lock` did or found, for people. */
export function lockText(result: LockResult): Line[] {
  const { lockFile, lock, written, packages } = result;
  if (lock === 'missing') return [toned('red', `There is no lock at ${lockFile}. Run \`worldlock lock\`.`)];
  if (lock === 'stale') {
    const reasons = result.reasons.map(
      ({ file, line, message }) => `  ${formatPlace({ file, line: line ?? undefined })}: ${message}`,
    );
    return [toned('red', `${lockFile} is out of date. Run \`worldlock lock\`.`), ...reasons];
  }
  const summary = written ? `Locked ${count(packages, 'package')} in ${lockFile}.` : `${lockFile} is up to date.`;
  return [...changeLines(result.changes), summary, ...(packages > 0 ? fingerprintLines(result) : [])];
}

/** What `init`, `add` or `remove` did, for people. */
export function editText(result: EditResult): Line[] {
  const { edits, file, alsoWritten, packages } = result;
  const lines = edits.map(({ package: name, range }) =>
    range === null
      ? `Removed ${name} from ${file}.`
      : `Listed ${range === '*' ? name : `${name} ${range}`} in ${file}.`,
  );
  const next =
    packages > 0 ? '`worldlock review` or `worldlock apply`' : `\`worldlock search\` and \`worldlock add <package>\``;
  return [
    ...changeLines(result.changes),
    ...(edits.length > 0 ? lines : [`Wrote ${listOf([file, ...alsoWritten])}.`]),
    ...lockText({ ...result, changes: [] }),
    ...(edits.length === 0 || result.changes.length > 0
      ? [toned('dim', `Next: ${edits.length > 0 && packages === 0 ? '`worldlock apply --allow-empty`' : next}.`)]
      : []),
  ];
}

/** What `update` did or would do, for people. */
export function updateText(result: UpdateResult): Line[] {
  const rows = result.newer.map(({ label, package: name, version, latest, range }) => [
    name ?? label,
    `${version} -> ${latest}`,
    range === null || range === '*' ? 'not named, or held back by another package' : `the range is ${range}`,
  ]);
  const newer = rows.length > 0 ? ['Newer versions that were not chosen:', ...table(rows), ''] : [];
  const ranges = (result.edits ?? []).map(
    (one) => `The range of ${one.package ?? one.label} ${result.dryRun ? 'would be' : 'is now'} ${one.range}.`,
  );
  const changes = [...ranges, ...changeLines(result.changes)];
  if (result.dryRun)
    return [...changes, ...newer, changes.length > 0 ? `${result.lockFile} was not written.` : 'Nothing would move.'];
  return [...changes, ...newer, ...lockText({ ...result, changes: [] })];
}
