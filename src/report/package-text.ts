import { groupBy } from '../collections/order.js';
import { formatPlace, WorldlockError } from '../model/errors.js';
import type { SearchResult, ValidateResult } from '../model/results.js';
import { versionWithCommit } from '../model/version.js';
import { count, listOf } from '../model/words.js';
import { type Line, table, toned } from './style.js';

function tally({ findings }: ValidateResult): string {
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  return `${count(errors, 'error')}, ${count(findings.length - errors, 'warning')}`;
}

/** Every finding with its place and next step, then what the package is. */
export function validateText(result: ValidateResult): Line[] {
  const findings = result.findings.flatMap(({ severity, rule, file, line, column, message, hint }): Line[] => [
    [
      `${formatPlace({ file, line: line ?? undefined, column: column ?? undefined })}: `,
      toned(severity === 'error' ? 'red' : 'yellow', `${severity}:`),
      ` ${message} `,
      toned('dim', `[${rule}]`),
    ],
    toned('dim', `  ${hint}`),
  ]);
  const { name, title, version, contents = {} } = result.package ?? {};
  const rows = Object.entries(contents).flatMap(([kind, names]) =>
    names.length > 0 ? [[kind, listOf(names, 'and', 5)]] : [],
  );
  const subject = name === undefined ? result.path : `${title ?? name} ${version}`;
  return [
    ...findings,
    ...(findings.length > 0 ? [''] : []),
    [toned('bold', subject), ` (${result.engine}): `, toned(result.valid ? 'green' : 'red', tally(result))],
    ...table(rows),
  ];
}

/** The error that a package with errors amounts to. */
export function invalidPackage(result: ValidateResult): WorldlockError | undefined {
  const first = result.findings.find(({ severity }) => severity === 'error');
  return (
    first &&
    new WorldlockError('package-invalid', `${result.path} cannot be used with ${result.engine}: ${tally(result)}`, {
      hint: first.hint,
    })
  );
}

/** What is on offer, for people. */
export function searchText({ packages }: SearchResult): Line[] {
  if (packages.length === 0) return ['Nothing on offer matches.'];
  return [...groupBy(packages, ({ label, source }) => `${label} from ${source}`)].flatMap(
    ([heading, offered], index) => [
      ...(index > 0 ? [''] : []),
      toned('bold', heading),
      ...table(
        offered.map(({ name, title, versions, worlds, locked, hiddenBy, commit }) => [
          title ?? name,
          toned('dim', title === null ? '' : name),
          listOf(
            versions.map(
              (version, index) =>
                versionWithCommit(version, index === 0 ? commit : undefined) + (version === locked ? ' (locked)' : ''),
            ),
            'and',
            4,
          ),
          hiddenBy === null ? listOf(worlds, 'and', 5) : toned('yellow', `${hiddenBy} supplies this name`),
        ]),
      ),
    ],
  );
}
