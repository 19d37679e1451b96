/**
 * Where worldlock's own files for a root lie. Most roots have a state folder inside. From its default root, Holodeck's
 * client deletes every folder that it does not know, but no file. There the state folder goes beside the root, and the
 * records lie loose in the root, so that a container which sees the root alone still finds them.
 */

import fs from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import type { ClaimPlace } from '../../disk/claims/rivals.js';
import { inspect, listFolder } from '../../disk/files.js';
import { LOOSE_RECORD, RECEIPTS_FILE } from '../../disk/installed.js';
import { nearestExisting, onOneMount, realPath } from '../../disk/places.js';
import { STATE_FOLDER } from '../../model/names.js';
import type { Session } from '../../session/session.js';

/** The kinds of record of which a root has many. */
export type RecordKind = 'trees' | 'originals' | 'history' | 'unsynced';

/** The name of a switch's journal in a state folder. */
export const JOURNAL_FILE = 'journal.json';

function isWritable(folder: string): boolean {
  try {
    fs.accessSync(nearestExisting(folder), fs.constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** One root's layout, as this host sees it. */
export class Layout {
  readonly inside: string;
  /** The state folder beside the root, if this host has one or will make one. */
  readonly beside: string | undefined;
  /** Whether the records lie in the root itself. */
  readonly isLoose: boolean;
  readonly #root: string;

  constructor({ host, engines }: Pick<Session, 'host' | 'engines'>, root: string) {
    const real = realPath(root);
    const beside = join(dirname(real), `.${basename(real)}${STATE_FOLDER}`);
    this.#root = root;
    this.inside = join(root, STATE_FOLDER);
    const hasLoose =
      inspect(join(root, LOOSE_RECORD + RECEIPTS_FILE)) !== undefined ||
      (!inspect(this.inside) && listFolder(root).some(({ name }) => name.startsWith(LOOSE_RECORD)));
    const isWanted = (): boolean =>
      engines.all.some(({ placing }) => placing.prunedRoot && realPath(placing.prunedRoot(host)) === real) &&
      onOneMount(real, dirname(real)) &&
      isWritable(dirname(real));
    this.beside = inspect(beside) || isWanted() ? beside : undefined;
    this.isLoose = hasLoose || this.beside !== undefined;
  }

  /** The state folder in which to stage: the one with unfinished work, else one that renames can reach. */
  workFolder(): string {
    const { inside, beside } = this;
    if (beside === undefined) return inside;
    const unfinished = [beside, inside].find(
      (folder) => inspect(join(folder, JOURNAL_FILE)) || listFolder(join(folder, 'staging')).length > 0,
    );
    return unfinished ?? (onOneMount(this.#root, beside) ? beside : inside);
  }

  /** The path of a record. With no name, what the paths of all of a kind start with. */
  record(kind: RecordKind | undefined, name: string = ''): string {
    if (this.isLoose) return join(this.#root, `${LOOSE_RECORD}${kind ? `${kind}.` : ''}${name}`);
    return [this.inside, ...(kind ? [kind] : []), name].join(sep);
  }

  /** Where a record may be: in its place, or where the first release put it. */
  candidates(kind: RecordKind, name: string): string[] {
    return [this.record(kind, name), ...(this.isLoose ? this.folders().map((folder) => join(folder, kind, name)) : [])];
  }

  /** The state folders that there may be. */
  folders(): string[] {
    return this.beside === undefined ? [this.inside] : [this.beside, this.inside];
  }

  /** The names of the records of a kind. */
  names(kind: RecordKind): string[] {
    const start = this.isLoose ? basename(this.record(kind)) : '';
    return listFolder(this.isLoose ? this.#root : join(this.inside, kind)).flatMap(({ name }) =>
      name.startsWith(start) && !name.endsWith('.tmp') ? name.slice(start.length) : [],
    );
  }

  /** What killed runs have left half written. */
  halfWritten(): string[] {
    const folders = this.folders().flatMap((folder) =>
      ['.', 'unsynced', 'trees', 'originals', 'history'].map((part) => join(folder, part)),
    );
    const within = (folder: string, start: string): string[] =>
      listFolder(folder).flatMap(({ name }) =>
        name.startsWith(start) && name.endsWith('.tmp') ? join(folder, name) : [],
      );
    return [
      ...folders.flatMap((folder) => within(folder, '.')),
      ...(this.isLoose ? within(this.#root, `.${LOOSE_RECORD}`) : []),
    ];
  }

  /** Where runs claim this root. The first release looks only in a state folder, and its jobs hold leases there. */
  claimPlaces(): ClaimPlace[] {
    if (!this.isLoose) return [{ folder: join(this.inside, 'claims') }];
    const folders = this.folders().filter((folder) => folder === this.beside || inspect(folder));
    return [
      { folder: this.#root, prefix: `${LOOSE_RECORD}claims.` },
      ...folders.map((folder) => ({ folder: join(folder, 'claims'), isOptional: true })),
    ];
  }
}
