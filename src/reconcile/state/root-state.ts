/** worldlock's own files for one root. They are on the root's filesystem, so all hosts that share it share them. */

import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod/mini';
import type { ClaimRequest } from '../../disk/claims/claims.js';
import { inspect, listFolder, readSmallFile, remove, writeAtomically, writeStored } from '../../disk/files.js';
import { opens, refreshFolder } from '../../disk/fresh.js';
import { RECEIPTS_FILE } from '../../disk/installed.js';
import { ifAllowed } from '../../disk/modes.js';
import { cachingAt, KERNEL_CACHE_MS } from '../../disk/mounts.js';
import { Unsynced } from '../../disk/trust/unsynced.js';
import type { StoredFormat } from '../../formats/stored.js';
import { sha256, type Tree, type TreeEntry } from '../../model/files/tree.js';
import { LIMITS } from '../../model/limits.js';
import { parentsOf } from '../../model/names.js';
import type { Session } from '../../session/session.js';
import { readTreeFile, writeTreeFile } from '../../store/tree-file.js';
import type { RecordKind } from './layout.js';
import { JOURNAL_FILE, Layout } from './layout.js';
import { type Receipt, readReceipts, writeReceipts } from './receipts.js';

/**
 * A record that says yes by being there. `switching`: the journal beside the root is open. `no-modes`: this filesystem
 * cannot make a file executable.
 */
type Flag = 'switching' | 'no-modes';

const FLAG: StoredFormat<object> = { format: 1, schema: z.object({}), remedy: 'delete it' };

/** The paths and records of one root. */
export class RootState {
  readonly root: string;
  /** Whether an engine knows a package by a file of this name. */
  readonly isManifest: (name: string) => boolean;
  readonly #session: Pick<Session, 'host' | 'engines'>;
  #layout: Layout;
  #folder: string;

  constructor(session: Pick<Session, 'host' | 'engines'>, root: string) {
    this.root = root;
    this.isManifest = (name) => session.engines.all.some(({ reading }) => reading.marksPackage(name));
    this.#session = session;
    this.#layout = new Layout(session, root);
    this.#folder = this.layout.workFolder();
  }

  get layout(): Layout {
    return this.#layout;
  }

  get unsynced(): Unsynced {
    return new Unsynced(this.layout.record('unsynced'));
  }

  /** The state folder in which this run works. */
  get folder(): string {
    return this.#folder;
  }

  get journal(): string {
    return join(this.folder, JOURNAL_FILE);
  }

  get staging(): string {
    return join(this.folder, 'staging');
  }

  get kept(): string {
    return join(this.folder, 'kept');
  }

  /** Catches up with what other hosts and containers have done, here and at some packages' paths. */
  async refresh(paths: readonly string[], signal: AbortSignal): Promise<void> {
    const caching = cachingAt(this.root);
    if (caching) {
      for (const parent of new Set(['.', ...paths.flatMap(parentsOf)]))
        await refreshFolder(caching, join(this.root, parent), 0, signal);
      for (const folder of this.layout.folders()) {
        await refreshFolder(caching, folder, 1, signal);
        opens(join(folder, JOURNAL_FILE));
      }
      opens(this.#flagPath('switching'));
      for (const path of paths) await refreshFolder(caching, join(this.root, path), Infinity, signal);
      if (caching === 'timed' && this.exists()) await sleep(KERNEL_CACHE_MS, undefined, { signal });
    }
    this.#layout = new Layout(this.#session, this.root);
    this.#folder = this.layout.workFolder();
  }

  /** The claims that a run needs to change this root. */
  claimRequests(purpose: string): ClaimRequest[] {
    return this.layout.claimPlaces().map((place) => ({ ...place, mode: 'exclusive', what: this.root, purpose }));
  }

  exists(): boolean {
    return [...this.layout.folders(), this.layout.record(undefined, RECEIPTS_FILE)].some((path) => inspect(path));
  }

  #flagPath(flag: Flag): string {
    return this.layout.record(undefined, `${flag}.json`);
  }

  has(flag: Flag): boolean {
    return inspect(this.#flagPath(flag)) !== undefined;
  }

  set(flag: Flag, isSet: boolean): void {
    if (isSet === this.has(flag)) return;
    if (isSet) writeStored(FLAG, this.#flagPath(flag), {});
    else remove(this.#flagPath(flag));
  }

  /** Whether a switch has begun and not ended. */
  isSwitching(): boolean {
    return inspect(this.journal) !== undefined || (this.layout.isLoose && this.has('switching'));
  }

  receipts(): readonly Receipt[] {
    return readReceipts(this.layout).packages;
  }

  writeReceipts(packages: readonly Receipt[]): void {
    writeReceipts(this.layout, packages);
  }

  /** Whether the first release, or a container that came first, has left the latest records where not all can see them. */
  hasMisplacedRecords(): boolean {
    return this.layout.isLoose && readReceipts(this.layout).areMisplaced && inspect(this.root) !== undefined;
  }

  /** Copies those into the root, as far as this user may. It needs a claim. */
  showRecords(): void {
    if (!this.hasMisplacedRecords()) return;
    ifAllowed(() => {
      for (const kind of ['trees', 'originals', 'history'] as const) {
        for (const name of this.#namesInFolders(kind)) {
          const [from, to] = [this.find(kind, name), this.layout.record(kind, name)];
          if (from !== to) writeAtomically(to, fs.readFileSync(from));
        }
      }
      writeReceipts(this.layout, this.receipts(), false);
    });
  }

  #namesInFolders(kind: RecordKind): string[] {
    const names = this.layout.folders().flatMap((folder) => listFolder(join(folder, kind)).map(({ name }) => name));
    return names.filter((name) => !name.endsWith('.tmp'));
  }

  /** Where a record is, or else where it belongs. */
  find(kind: RecordKind, name: string): string {
    return (
      this.layout.candidates(kind, name).find((path) => !this.layout.isLoose || inspect(path)) ??
      this.layout.record(kind, name)
    );
  }

  tree(digest: string): Tree | undefined {
    return readTreeFile(this.find('trees', `${digest}.json`), digest);
  }

  /** When a file list was saved, which was just before its package was installed. */
  listedAt(digest: string): number | undefined {
    return inspect(this.find('trees', `${digest}.json`))?.mtimeMs;
  }

  saveTree(tree: Tree): void {
    writeTreeFile(this.layout.record('trees', `${tree.digest}.json`), tree, true);
  }

  /** An editable file as it was installed, which later merges start from. */
  original(entry: Pick<TreeEntry, 'sha256'>): Buffer | undefined {
    const bytes = readSmallFile(this.find('originals', entry.sha256), LIMITS.manifestBytes);
    return bytes && sha256(bytes) === entry.sha256 ? bytes : undefined;
  }

  saveOriginal(entry: Pick<TreeEntry, 'sha256'>, bytes: Buffer): void {
    const path = this.layout.record('originals', entry.sha256);
    if (!inspect(path) || !this.original(entry)) writeAtomically(path, bytes);
  }

  /** Deletes the file lists and originals that no receipt needs, and what killed runs left half written. */
  prune(): void {
    const namesOf = (kind: RecordKind): Set<string> =>
      new Set([...this.layout.names(kind), ...this.#namesInFolders(kind)]);
    const unneeded = { trees: namesOf('trees'), originals: namesOf('originals') };
    for (const { tree } of this.receipts()) {
      unneeded.trees.delete(`${tree}.json`);
      for (const entry of (unneeded.originals.size > 0 && this.tree(tree)?.entries) || [])
        unneeded.originals.delete(entry.sha256);
    }
    for (const kind of ['trees', 'originals'] as const)
      for (const name of unneeded[kind])
        for (const path of this.layout.candidates(kind, name)) ifAllowed(() => remove(path));
    for (const path of this.layout.halfWritten()) remove(path);
  }

  /** Whether an earlier run has left anything behind that a finished one would not. */
  isUntidy(): boolean {
    return listFolder(this.staging).length + this.layout.halfWritten().length > 0;
  }
}
