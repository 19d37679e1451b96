/** The files of a store that are not in packs. Each is named by its SHA-256. */

import fs, { type Stats } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { cached } from '../collections/tasks.js';
import { inspect, listFolder, makeFolder, remove, rename, unlessMissing } from '../disk/files.js';
import { type Content, hashFile } from '../disk/hash.js';
import { setMode, withExecutable } from '../disk/modes.js';
import { isMarkOld, isVerified, markVerified } from '../disk/trust/verified.js';

/** Those in one folder, as one run knows them. */
export class LooseFiles {
  readonly #folder: string;
  readonly #mayWrite: boolean;
  readonly #signal: AbortSignal;
  /** The files that this run has hashed where they lie, which a deep check need not read again. */
  readonly #hashed = new Set<string>();
  /** The names in each folder of loose files, as they first were. */
  readonly #shards = new Map<string, Set<string>>();

  constructor(folder: string, mayWrite: boolean, signal: AbortSignal) {
    this.#folder = folder;
    this.#mayWrite = mayWrite;
    this.#signal = signal;
  }

  /** Where a file is. */
  pathOf({ sha256 }: Pick<Content, 'sha256'>): string {
    return [this.#folder, sha256.slice(0, 2), sha256].join(sep);
  }

  /** Whether a file was here when this run first looked. */
  wasHere({ sha256: digest }: Content): boolean {
    const shard = digest.slice(0, 2);
    const list = (): Set<string> => new Set(unlessMissing(() => fs.readdirSync(join(this.#folder, shard))));
    return cached(this.#shards, shard, list).has(digest);
  }

  /** Takes in a file's bytes, by way of a scratch path. */
  add(bytes: Uint8Array, content: Content, temporary: string): void {
    const path = this.pathOf(content);
    const existing = inspect(path);
    if (existing && isVerified(existing, content)) this.#renew(path, existing, content);
    else {
      fs.writeFileSync(temporary, bytes, { flag: 'wx' });
      this.commit(temporary, content);
    }
  }

  /** Moves a finished file from the scratch folder into the store. */
  commit(temporary: string, content: Content): Content {
    const path = this.pathOf(content);
    const existing = inspect(path);
    // The file that is there stays, so that the roots that link to it go on sharing it.
    if (existing && isVerified(existing, content)) {
      fs.unlinkSync(temporary);
      this.#renew(path, existing, content);
      return content;
    }
    markVerified(temporary, content);
    setMode(temporary, withExecutable(fs.statSync(temporary).mode & 0o444, content.program === true));
    makeFolder(dirname(path));
    // Another host may be about to read it, so it is replaced in one step where that can be done.
    if (existing && (!existing.isFile() || process.platform === 'win32')) remove(path);
    rename(temporary, path);
    return content;
  }

  /** Whether a file is here and intact. One whose mark is broken is hashed; with `deep`, every one is. */
  async holds(content: Content, deep: boolean): Promise<boolean> {
    const path = this.pathOf(content);
    const stats = inspect(path);
    if (!stats?.isFile()) return false;
    const state = `${path} ${stats.size} ${stats.mtimeMs}`;
    const isKnown = this.#hashed.has(state) || (!deep && isVerified(stats, content));
    const intact = isKnown || (await hashFile(path, this.#signal)).sha256 === content.sha256;
    if (intact && !isKnown) this.#hashed.add(state);
    if (intact) this.#renew(path, stats, content);
    else if (this.#mayWrite) remove(path);
    // A size may come from a wrong list, which must not cost the store a good file.
    return intact && stats.size === content.size;
  }

  #renew(path: string, stats: Stats, content: Content): void {
    const isDue = isMarkOld(stats) || !isVerified(stats, content);
    if (this.#mayWrite && isDue && stats.size === content.size) markVerified(path, content);
  }

  /** Hashes the files that changed at a time or later, and deletes those that are damaged. */
  async dropDamagedSince(from: number): Promise<void> {
    const top = this.#folder;
    for (const path of listFolder(top).flatMap((shard) =>
      listFolder(join(top, shard.name)).map(({ name }) => join(top, shard.name, name)),
    )) {
      if ((inspect(path)?.ctimeMs ?? 0) >= from && (await hashFile(path, this.#signal)).sha256 !== basename(path))
        remove(path);
    }
  }
}
