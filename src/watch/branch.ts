/** Follows a branch in a repository of our own, so that the user's clone is only read. */

import { join, relative, resolve, sep } from 'node:path';
import * as z from 'zod/mini';
import {
  follow,
  inspect,
  listFolder,
  makeFolder,
  readReplaceable,
  remove,
  writeAtomically,
  writeStored,
} from '../disk/files.js';
import { git } from '../disk/git/run.js';
import { move } from '../disk/move.js';
import { isWithin, realPath } from '../disk/places.js';
import type { StoredFormat } from '../formats/stored.js';
import { Commit } from '../git/commit.js';
import { fillIn, hasPointer } from '../git/fill-in.js';
import { Repository } from '../git/repository.js';
import { messageOf, WorldlockError } from '../model/errors.js';
import { sha256 } from '../model/files/tree.js';
import type { Context, Host } from '../model/host.js';
import { publicUrl } from '../model/urls.js';
import { quote } from '../model/words.js';
import { machineName } from '../reconcile/state/history.js';
import type { Session } from '../session/session.js';

const FOLLOWED: StoredFormat<{ good: string }> = {
  format: 1,
  schema: z.object({ good: z.string().check(z.regex(/^[0-9a-f]+$/)) }),
  remedy: 'delete it',
};

/** The ending of the file beside a commit's folder which says that it has been completed. */
const WHOLE = '.whole';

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
    for (const { name } of listFolder(top))
      if (![commit, this.good].includes(name.replace(WHOLE, ''))) remove(join(top, name));
    const folder = join(top, commit);
    if (inspect(folder)) return folder;
    const fresh = join(top, 'new');
    makeFolder(fresh);
    remove(join(this.folder, 'git', 'index'));
    await this.#git('-c', 'core.autocrlf=false', `--work-tree=${fresh}`, 'read-tree', '--reset', '-u', commit);
    move(fresh, folder);
    return folder;
  }

  /**
   * Brings into a commit's folder what Git LFS and submodules keep of some of its paths. `inputs` names those, and
   * throws when a file that it reads is missing.
   */
  async complete(session: Session, commit: string, inputs: () => readonly string[]): Promise<void> {
    const folder = join(this.folder, 'commits', commit);
    if (inspect(folder + WHOLE)) return;
    const kind = follow(this.#url) ? 'path' : 'url';
    const whole = new Commit(session, Repository.at(session, { kind, target: this.#url }), commit);
    const listing = await this.#git('ls-tree', '-r', '-z', commit);
    const submodules = [...listing.matchAll(/(?:^|\0)160000 \w+ \w+\t([^\0]*)/g)].map(([, path = '']) => path);
    let wanted: readonly string[];
    try {
      wanted = inputs();
    } catch {
      // The file that the environment extends may be in a submodule.
      await fillIn(session, whole, folder, submodules, false);
      wanted = inputs();
    }
    const top = realPath(folder);
    const paths = [...new Set(wanted.map(realPath))].flatMap((location) => {
      const path = relative(top, location).split(sep).join('/') || '.';
      // A run that broke off may have left a submodule half written.
      const meetsSubmodule = submodules.some(
        (one) => isWithin(join(top, one), location) || isWithin(location, join(top, one)),
      );
      return isWithin(top, location) && (meetsSubmodule || hasPointer(location)) ? path : [];
    });
    await fillIn(session, whole, top, paths, true);
    writeAtomically(folder + WHOLE, '');
  }

  get #variables(): Host['variables'] {
    return { GIT_DIR: join(this.folder, 'git'), GIT_LFS_SKIP_SMUDGE: '1' };
  }

  async #git(...args: string[]): Promise<string> {
    return String(await git(this.#context, this.folder, args, this.#variables)).trim();
  }
}
