/**
 * The states that each machine has been in. Nodes often share a home folder, so each has its own part of it. A root also
 * lists its latest changes, for the other hosts and containers that use it.
 */

import { hostname } from 'node:os';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { listFolder, readReplaceable, remove, uniqueName, writeStored } from '../../disk/files.js';
import { type Identity, sameEnvironment } from '../../environment/identity.js';
import { digestText } from '../../formats/schema.js';
import type { StoredFormat } from '../../formats/stored.js';
import { toWorldlockError } from '../../model/errors.js';
import { sha256 } from '../../model/files/tree.js';
import type { Host } from '../../model/host.js';
import { PLATFORMS } from '../../model/platform.js';
import type { Session } from '../../session/session.js';
import { PINS, pin } from './pins.js';
import { identityShape } from './receipts.js';
import type { RootState } from './root-state.js';
import { installRootSchema, type State, wantedSchema } from './target.js';

/** A state that a machine reached, with when and how. */
export interface HistoryEntry extends State {
  readonly time: string;
  readonly command: string;
}

const entrySchema = z.object({
  time: z.string(),
  command: z.string(),
  owner: z.object(identityShape),
  prefix: z.optional(z.string()),
  platform: z.enum(PLATFORMS),
  fingerprint: digestText,
  engines: z.array(installRootSchema),
  packages: z.array(wantedSchema),
});

const ENTRY: StoredFormat<HistoryEntry> = { format: 1, schema: entrySchema, remedy: 'delete it' };

/** A root's own list of the latest changes by the environments of one name, newest first. */
const CHANGES: StoredFormat<{ entries: HistoryEntry[] }> = {
  format: 1,
  schema: z.object({ entries: z.array(entrySchema) }),
  remedy: 'delete it',
};

const MOST_IN_ROOT = 10;

const MOST_ENTRIES = 100;

/** This machine's name. A Slurm node goes by Slurm's name for it. */
export function machineName({ variables }: Host): string {
  return variables.WORLDLOCK_MACHINE || variables.SLURMD_NODENAME || hostname().replace(/\..*/, '');
}

function machineFolder({ home, host }: Session): string {
  return join(home, 'history', encodeURIComponent(machineName(host)).replace(/^\.|\*/g, '_'));
}

function folderFor(session: Session, name: string, prefix: string | undefined): string {
  return join(machineFolder(session), sha256(`${name}\n${prefix ?? ''}`).slice(0, 16));
}

/** Newest first. */
function* entriesIn(folder: string): Generator<HistoryEntry & { readonly path: string }> {
  for (const { name } of listFolder(folder).reverse()) {
    const entry = /^\d+-\w+\.json$/.test(name) ? readReplaceable(ENTRY, join(folder, name)) : undefined;
    if (entry) yield { ...entry, path: join(folder, name) };
  }
}

/** One environment's states on this machine, under one prefix, newest first. */
export function* historyOf(
  session: Session,
  owner: Identity,
  prefix: string | undefined,
): Generator<HistoryEntry & { readonly path: string }> {
  // A later release that shares this home may know more engines.
  for (const entry of entriesIn(folderFor(session, owner.name, prefix)))
    if (sameEnvironment(entry.owner, owner) && entry.engines.every(({ engine }) => session.engines.find(engine)))
      yield entry;
}

/** The histories in this home, each newest first, of all machines. */
export function allHistories(session: Session): { readonly isLocal: boolean; readonly entries: HistoryEntry[] }[] {
  const top = join(session.home, 'history');
  return listFolder(top)
    .filter(({ name }) => name !== PINS)
    .flatMap(({ name: machine }) =>
      listFolder(join(top, machine)).flatMap(({ name }) => {
        const histories: HistoryEntry[][] = [];
        for (const entry of entriesIn(join(top, machine, name))) {
          const same = histories.find(([newest]) => newest && sameEnvironment(newest.owner, entry.owner));
          if (same) same.push(entry);
          else histories.push([entry]);
        }
        return histories.map((entries) => ({ isLocal: join(top, machine) === machineFolder(session), entries }));
      }),
    );
}

function changesPath(rootState: RootState, name: string): string {
  return rootState.find('history', `${sha256(name).slice(0, 16)}.json`);
}

/** The latest states that an environment has put a root in, from any host and under any path, newest first. */
export function changesIn(rootState: RootState, owner: Identity): HistoryEntry[] {
  const entries = readReplaceable(CHANGES, changesPath(rootState, owner.name))?.entries ?? [];
  return entries.filter((entry) => sameEnvironment(entry.owner, owner));
}

/** The same for all environments. */
export function allChangesIn({ layout }: RootState): HistoryEntry[][] {
  return layout.names('history').map((name) => readReplaceable(CHANGES, layout.record('history', name))?.entries ?? []);
}

/** Whether two states put the same things in the same places. */
export function sameState(a: State, b: State | undefined, spell: (root: string) => string = String): boolean {
  const essence = (one: State): string =>
    JSON.stringify([
      one.fingerprint,
      one.engines.map((site) => [site.label, spell(site.root), site.setting, site.variable]),
      one.packages.map((wanted) => [wanted.label, wanted.path, wanted.tree]),
    ]);
  return b !== undefined && essence(a) === essence(b);
}

function addToHome(session: Session, entry: HistoryEntry): void {
  const { owner, prefix } = entry;
  const [latest] = historyOf(session, owner, prefix);
  if (sameState(entry, latest)) return;
  pin(session.home, entry);
  const folder = folderFor(session, owner.name, prefix);
  // Entries are numbered, since a clock can be set back.
  const number = Math.max(0, ...listFolder(folder).map(({ name }) => Number.parseInt(name, 10) || 0)) + 1;
  writeStored(ENTRY, join(folder, `${String(number).padStart(8, '0')}-${uniqueName()}.json`), entry);
  for (const { path } of [...historyOf(session, owner, prefix)].slice(MOST_ENTRIES)) remove(path);
}

function addToRoot(rootState: RootState, entry: HistoryEntry): void {
  const path = changesPath(rootState, entry.owner.name);
  const entries = readReplaceable(CHANGES, path)?.entries ?? [];
  writeStored(CHANGES, path, { entries: [entry, ...entries].slice(0, MOST_IN_ROOT) }, false);
}

/**
 * Adds a state to this machine's history, unless it is the latest one already, and to that of the roots that this run
 * has claimed. The machine is in it by now, so a failure only warns.
 */
export function recordState(session: Session, state: State, command: string, claimed: readonly RootState[]): void {
  const { owner, prefix, platform, fingerprint, engines, packages } = state;
  try {
    const latest = new Map(claimed.map((rootState) => [rootState, changesIn(rootState, owner)[0]]));
    // Hosts' clocks differ, and a root's changes must stay in order.
    const earlier = [...latest.values()].map((last) => Date.parse(last?.time ?? '') || 0);
    const time = new Date(Math.max(Date.now(), ...earlier.map((one) => one + 1))).toISOString();
    const entry = { time, command, owner, prefix, platform, fingerprint, engines, packages };
    for (const [rootState, last] of latest)
      if (engines.some(({ root }) => root === rootState.root) && !sameState(entry, last)) addToRoot(rootState, entry);
    addToHome(session, entry);
  } catch (cause) {
    const { code, message } = toWorldlockError(cause);
    if (code === 'internal' || code === 'format-too-new') throw cause;
    session.emit({
      type: 'warning',
      message: `this state is not in the history, so rollback cannot return to it: ${message}`,
    });
  }
}

/** Where the lock of a state is kept, for `--at`. */
export function appliedLockPath({ home }: Pick<Session, 'home'>, fingerprint: string): string {
  return join(home, 'locks', `${fingerprint}.json`);
}
