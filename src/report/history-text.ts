import { sumOf } from '../collections/order.js';
import type { GcResult, HistoryResult, HistoryState } from '../model/results.js';
import { versionWithCommit } from '../model/version.js';
import { count, formatBytes, listOf } from '../model/words.js';
import { homely, type Line, table, toned } from './style.js';

function localTime(time: string): string {
  const date = new Date(time);
  return Number.isNaN(date.getTime())
    ? time
    : new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16).replace('T', ' ');
}

function summary(state: HistoryState, earlier: HistoryState | undefined): string {
  const key = ({ label, name }: HistoryState['packages'][number]): string => `${label}/${name}`;
  const shown = ({ version, commit }: HistoryState['packages'][number]): string => versionWithCommit(version, commit);
  const before = new Map(earlier?.packages.map((one) => [key(one), one]));
  const parts = state.packages.flatMap((one) => {
    const old = before.get(key(one));
    before.delete(key(one));
    if (!old) return [`+${one.name} ${shown(one)}`];
    const engine =
      old.engineVersion === one.engineVersion ? [] : [`${one.label} ${old.engineVersion} -> ${one.engineVersion}`];
    if (shown(old) !== shown(one)) return [...engine, `${one.name} ${shown(old)} -> ${shown(one)}`];
    return old.tree === one.tree ? engine : [...engine, `~${one.name} ${one.version}`];
  });
  return listOf([...new Set(parts), ...[...before.values()].map((one) => `-${one.name}`)], 'and', 4);
}

/** A machine's states, for people. */
export function historyText({ environment, states }: HistoryResult): Line[] {
  if (states.length === 0)
    return [`${environment} has not been applied on this machine, or only with another --prefix or root.`];
  const rows = states.map((state, index) => [
    toned('bold', state.steps === 0 ? (state.installed ? 'now' : 'last') : String(state.steps)),
    localTime(state.time),
    state.command,
    toned('dim', state.fingerprint.slice(0, 12)),
    summary(state, states[index + 1]) + (state.restorable ? '' : ' (not in the store)'),
  ]);
  return [
    ...(states[0]?.steps === 0
      ? []
      : ['What is installed now is not in this history: a run was interrupted, or ran on another machine.']),
    ...(states[0]?.steps === 0 && !states[0].installed
      ? ['The last state is no longer installed: a package was changed, deleted or taken over.']
      : []),
    ...table(rows, ''),
    ...(states.some(({ steps }) => steps > 0) ? ['', 'Return to a state with `worldlock rollback <number>`.'] : []),
  ];
}

/** What `gc` did or would do, for people. */
export function gcText(
  { dryRun, freedBytes, freedFiles, kept, deletedKept, places }: GcResult,
  userHome: string,
): Line[] {
  const amount = `${formatBytes(freedBytes)} in ${count(freedFiles, 'file')}`;
  const store =
    freedFiles === 0
      ? 'Nothing to free in the store.'
      : `${dryRun ? 'Would free' : 'Freed'} ${amount} from the store${places.count > 0 ? ` and ${count(places.count, 'place')} of \`run --at\`` : ''}.`;
  if (kept.length === 0) return [store];
  const total = `${formatBytes(sumOf(kept, (folder) => folder.bytes))} of your kept files`;
  const heading = deletedKept
    ? `${dryRun ? 'Would delete' : 'Deleted'} ${total}:`
    : `${total} stay; \`worldlock gc --delete-kept\` deletes them:`;
  return [
    store,
    heading,
    ...table(kept.map(({ path, files, bytes }) => [homely(path, userHome), count(files, 'file'), formatBytes(bytes)])),
  ];
}
