/** Follows a branch in a repository of our own, so that the user's clone is only read. */

import { join, resolve } from 'node:path';
import * as z from 'zod/mini';
import { follow, inspect, listFolder, makeFolder, readReplaceable, remove, writeStored } from '../disk/files.js';
import { git } from '../disk/git.js';
import { move } from '../disk/move.js';
import type { StoredFormat } from '../formats/stored.js';
import { messageOf, WorldlockError } from '../model/errors.js';
import type { Context, Host } from '../model/host.js';
import { sha256 } from '../model/tree.js';
import { publicUrl } from '../model/urls.js';
import { quote } from '../model/words.js';
import { machineName } from '../reconcile/state/history.js';
import type { Session } from '../session/session.js';

const FOLLOWED: StoredFormat<{ good: string }> = {
  format: 1,
  schema: z.object({ good: z.string().check(z.regex(/^[0-9a-f]+$/)) }),
  remedy: 'delete it',
};

/** What to follow. */
export interface BranchOptions {
  /** The top of the user's clone. */
  readonly clone: string;
  /** A remote of that clone, or an address. Default: `origin`, else the clone itself. */
  readonly remote?: string;
  /** Default: the one that the clone is on. */
  readonly branch?: string;
  /** Tells this watcher from others of the same clone. */
  readonly key: string;
}

/** One branch, with the commits that have been written out from it. */
export class Branch {
  readonly name: string;
  readonly folder: string;
  readonly #context: Context;
  readonly #url: string;

  private constructor(context: Context, name: string, url: string, folder: string) {
    this.#context = context;
    this.name = name;
    this.#url = url;
    this.folder = folder;
  }

  static async open(session: Session, { clone, remote, branch, key }: BranchOptions): Promise<Branch> {
    const ask = async (...args: string[]): Promise<string> => String(await git(session, clone, args)).trim();
    const name = branch ?? (await ask('branch', '--show-current'));
    if (name === '')
      throw new WorldlockError('usage', 'this clone is on no branch', { hint: 'name one with --branch' });
    await ask('check-ref-format', `refs/heads/${name}`).catch(() => {
      throw new WorldlockError('usage', `${quote(name)} is not the name of a branch`, { hint: 'check --branch' });
    });
    const remotes = (await ask('remote')).split('\n');
    const given = remotes.includes(remote ?? 'origin')
      ? await ask('remote', 'get-url', '--', remote ?? 'origin')
      : (remote ?? clone);
    const isOnDisk = follow(resolve(clone, given)) !== undefined;
    const url = isOnDisk ? resolve(clone, given) : given;
    if (!isOnDisk) session.assertOnline(url, 'drop --offline, or name a repository on disk with --remote');
    const identity = sha256([machineName(session.host), clone, name, key].join('\n')).slice(0, 16);
    return new Branch(session, name, url, join(session.home, 'watch', identity));
  }

  /** The last commit that was applied. */
  get good(): string | undefined {
    return readReplaceable(FOLLOWED, join(this.folder, 'followed.json'))?.good;
  }

  set good(commit: string) {
    if (commit !== this.good) writeStored(FOLLOWED, join(this.folder, 'followed.json'), { good: commit });
  }

  /** The branch's newest commit. A connection that stalls is given up. */
  async fetch(timeoutMs: number): Promise<string> {
    makeFolder(this.folder);
    // Only one watcher uses this repository, so any lock in it is left from a kill.
    for (const name of ['shallow.lock', 'index.lock', 'refs/tip.lock']) remove(join(this.folder, 'git', name));
    await this.#git('init', '--quiet', '--bare');
    const signal = AbortSignal.any([this.#context.signal, AbortSignal.timeout(timeoutMs)]);
    const args = ['fetch', '--quiet', '--depth=1', '--no-tags', '--', this.#url, `+refs/heads/${this.name}:refs/tip`];
    await git({ ...this.#context, signal }, this.folder, args, this.#variables).catch((error: unknown) => {
      if (this.#context.signal.aborted) throw error;
      const message = signal.aborted ? 'git fetch did not end in time' : messageOf(error);
      throw new WorldlockError('git', message, {
        hint: `check that ${publicUrl(this.#url)} can be reached, and has the branch ${this.name}`,
      });
    });
    return this.#git('rev-parse', 'refs/tip');
  }

  /** The folder with a commit's files. Those of other commits, but for the last good one, are deleted. */
  async checkOut(commit: string): Promise<string> {
    const top = join(this.folder, 'commits');
    for (const { name } of listFolder(top)) if (name !== commit && name !== this.good) remove(join(top, name));
    const folder = join(top, commit);
    if (inspect(folder)) return folder;
    const fresh = join(top, 'new');
    makeFolder(fresh);
    remove(join(this.folder, 'git', 'index'));
    await this.#git('-c', 'core.autocrlf=false', `--work-tree=${fresh}`, 'read-tree', '--reset', '-u', commit);
    move(fresh, folder);
    return folder;
  }

  get #variables(): Host['variables'] {
    return { GIT_DIR: join(this.folder, 'git'), GIT_LFS_SKIP_SMUDGE: '1' };
  }

  async #git(...args: string[]): Promise<string> {
    return String(await git(this.#context, this.folder, args, this.#variables)).trim();
  }
}
