import { groupBy } from '../collections/order.js';
import type { PackageStatus, StatusResult } from '../model/results.js';
import { versionWithCommit } from '../model/version.js';
import { listOf } from '../model/words.js';
import { driftSummary } from '../reconcile/describe/brief.js';
import { atSentence, capped, unmanagedLines } from './plan-text.js';
import { engineTitle, homely, type Line, type Span, table, toned } from './style.js';

function remark({
  state,
  drift,
  customised,
  engine,
  engineVersion,
  installedVersion,
  installedCommit,
  installedEngineVersion,
  provided,
  version,
  commit,
  reason,
}: PackageStatus): string {
  const forEngine = installedEngineVersion === engineVersion ? '' : ` for ${engine} ${installedEngineVersion}`;
  const found = versionWithCommit(installedVersion ?? '', installedCommit) + forEngine;
  const remarks: Partial<Record<PackageStatus['state'], string>> = {
    outdated:
      installedVersion === null
        ? 'its folder was replaced'
        : found === versionWithCommit(version, commit)
          ? reason
          : `${found} is installed`,
    modified: drift.length > 0 ? driftSummary(drift) : 'its folder was replaced',
    unmanaged: 'installed by hand',
    extra: reason,
  };
  const edits = customised.length > 0 ? `customised: ${listOf(customised, 'and', 3)}` : undefined;
  return [provided ? 'comes with the engine' : undefined, remarks[state], edits]
    .filter((text) => text !== undefined)
    .join('; ');
}

function verdict({ inSync, lock, interrupted, deep, packages, environment, at }: StatusResult): Span {
  if (inSync) return toned('green', `${environment} is in sync.`);
  if (interrupted) return toned('red', 'An earlier run was interrupted. Run `worldlock apply` to finish it.');
  if (lock !== 'current') return toned('red', 'The lock is out of date. Run `worldlock lock`, then `worldlock apply`.');
  if (packages.every(({ state, provided }) => provided || state === 'ok'))
    return toned('red', 'The engine lacks packages that must come with it.');
  const flags = [
    at ? ` --at ${at.fingerprint.slice(0, 12)}` : '',
    deep ? ' --deep' : '',
    packages.some(({ state }) => state === 'customised') ? ' --strict' : '',
  ].join('');
  return toned('red', `${environment} is out of sync. Run \`worldlock apply${flags}\`.`);
}

/** How a machine compares with its lock, for people. */
export function statusText(status: StatusResult, userHome: string): Line[] {
  const sections = groupBy(status.packages, (one) => `${one.label} ${one.engineVersion} ${one.root}`);
  const lines = [...sections.values()].flatMap((section): Line[] => {
    const [{ label, engine, engineVersion, root }] = section;
    const rows = table(
      section.map((one) => [
        one.title ?? one.name,
        versionWithCommit(one.version, one.commit),
        toned(one.state === 'ok' ? 'green' : 'red', one.state),
        remark(one),
      ]),
    );
    const drift = (one: PackageStatus): Line[] =>
      capped(one.drift.map(({ path, kind }) => `${kind.replace('-', ' ')}: ${path}`)).map((text) =>
        toned('dim', `      ${text}`),
      );
    const heading = [
      toned('bold', engineTitle(label, engine, engineVersion)),
      '   ',
      toned('dim', homely(root, userHome)),
    ];
    return [heading, ...section.flatMap((one, index) => [rows[index] ?? '', ...drift(one)]), ''];
  });
  return [
    ...lines,
    ...unmanagedLines(status.unmanaged, userHome),
    ...atSentence(status.at),
    verdict(status),
    ['fingerprint ', toned('bold', status.fingerprint), status.inSync ? '' : ' (of the lock)'],
    ...(status.customisation ? [['customisation ', toned('bold', status.customisation)]] : []),
  ];
}
