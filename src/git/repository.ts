/**
 * The parts of one repository that this run needs. Commits come without their history and their files, and then only
 * the files that are read. They go to scratch space: what is worth keeping is kept by the store.
 */

import { join } from 'node:path';
import { Gate } from '../collections/gate.js';
import { cached } from '../collections/tasks.js';
import { follow, inspect, listFolder, readText, rename } from '../disk/files.js';
import { LIMITS } from '../model/limits.js';
import type { Location } from '../model/location.js';
import { compareVersions } from '../model/version.js';
import type { Session } from '../session/session.js';
import { runGit, scratchRepository } from './command.js';
import { explained, failedAs, GitFailure } from './failures.js';
import { type GitEntry, ObjectReader, parseTree } from './objects.js';
import { REMOTE, Remote } from './remote.js';

const PARTIAL = [`remote.${REMOTE}.promisor=true`, `remote.${REMOTE}.partialclonefilter=blob:none`];
const PACKS = 'objects/pack';
const ALL_REFS = ['+refs/heads/*:refs/all/heads/*', '+refs/tags/*:refs/all/tags/*'];

/** Whether this machine's git can ask for single files, which it can from 2.29 on. */
function canFetchParts(session: Session, folder: string): Promise<boolean> {
  return session.memo('git version', async () => {
    const version = /\d+\.\d+/.exec((await runGit(session, { folder, args: ['version'] })).stdout)?.[0];
    return compareVersions(version ?? '0', '2.29') >= 0;
  });
}

/** One repository, as far as it has been fetched. */
export class Repository {
  readonly remote: Remote;
  readonly #session: Session;
  readonly #turns = new Gate(1);
  readonly #trees = new Map<string, Promise<GitEntry[]>>();
  readonly #commits = new Map<string, Promise<void>>();
  /** The sizes of the blobs that are known to be here. */
  readonly #sizes = new Map<string, number>();
  /** The blobs that wait for the next fetch. */
  readonly #wanted = new Set<string>();
  #local: Promise<{ folder: string; reader: ObjectReader }> | undefined;

  private constructor(session: Session, remote: Remote) {
    this.#session = session;
    this.remote = remote;
  }

  /** A session has one for each address. */
  static at(session: Session, location: Location, isIndirect: boolean = false): Repository {
    return session.memo(
      `git ${location.target}`,
      () => new Repository(session, new Remote(session, location, isIndirect)),
    );
  }

  /** Brings commits here with their folders, in one request. One that the server does not have stays absent. */
  async fetchCommits(commits: readonly string[]): Promise<void> {
    const fresh = [...new Set(commits)].filter((commit) => !this.#commits.has(commit));
    if (fresh.length > 0) {
      const fetching = this.#inTurn(() => this.#fetchCommits(fresh));
      for (const commit of fresh) this.#commits.set(commit, fetching);
    }
    await Promise.all(commits.map((commit) => this.#commits.get(commit)));
  }

  /** The id of the commit that an id stands for, which differs for a tag's; undefined when the server has no such commit. */
  async peel(id: string, to: 'commit' | 'tree' = 'commit'): Promise<string | undefined> {
    await this.fetchCommits([id]);
    const { reader } = await this.#open(id);
    return (await reader.stream(`${id}^{commit}`, () => {})) && (await reader.stream(`${id}^{${to}}`, () => {}))?.id;
  }

  /** The entries of a tree of a commit that has been fetched. */
  tree(id: string): Promise<GitEntry[]> {
    return cached(this.#trees, id, async () =>
      parseTree(await this.read(id, `a folder of ${this.remote.shown}`, LIMITS.indexBytes), id.length),
    );
  }

  /** Brings blobs here, together with those that others are waiting for. */
  async fetchBlobs(ids: readonly string[], subject?: string): Promise<void> {
    if (ids.every((id) => this.#sizes.has(id))) return;
    for (const id of ids) this.#wanted.add(id);
    await this.#inTurn(async () => {
      if (ids.every((id) => this.#sizes.has(id))) return;
      const missing = await this.#missing([...new Set([...ids, ...this.#wanted])]);
      this.#wanted.clear();
      if (missing.length === 0) return;
      const own = new Set(ids);
      const shown = subject && missing.some((id) => !own.has(id)) ? `${subject} and others` : subject;
      await this.#fetch(missing, { isPartial: true, isBlobs: true, subject: shown }).catch(async (error: unknown) => {
        // An old server may leave files out, and then refuse to send them by themselves.
        if (!failedAs(error, 'unsupported', 'gone')) throw error;
        await this.#fetch(ALL_REFS, { isPartial: false, isBlobs: true, subject });
      });
      const [lost] = await this.#missing(missing);
      if (lost !== undefined) throw new GitFailure(`it did not send the file ${lost}`);
    });
  }

  /** The size of a blob that `fetchBlobs` has brought. */
  sizeOf(id: string): number | undefined {
    return this.#sizes.get(id);
  }

  /** Passes on the content of an object that is here. */
  async stream(id: string, take: (block: Buffer) => void): Promise<void> {
    if (!(await (await this.#open(id)).reader.stream(id, take))) throw this.#lacks(id);
  }

  /** The content of a small object that is here. */
  async read(id: string, shown: string, limit: number): Promise<Buffer> {
    const found = await (await this.#open(id)).reader.read(id, shown, limit);
    if (!found) throw this.#lacks(id);
    return found.bytes;
  }

  /** Runs a command that only reads what is here. */
  async ask(id: string, args: readonly string[]): Promise<string> {
    return (await runGit(this.#session, { folder: (await this.#open(id)).folder, args })).stdout;
  }

  #lacks(id: string): unknown {
    return explained(new GitFailure(`it did not send the object ${id}`), this.remote.shown);
  }

  /** Any id shows which hash the repository uses. */
  #open(id: string): Promise<{ folder: string; reader: ObjectReader }> {
    this.#local ??= scratchRepository(this.#session, id.length).then(async (folder) => {
      await canFetchParts(this.#session, folder);
      return { folder, reader: new ObjectReader(this.#session, folder) };
    });
    return this.#local;
  }

  async #inTurn(work: () => Promise<void>): Promise<void> {
    const turn = await this.#turns.enter();
    try {
      await work();
    } catch (error) {
      throw explained(error, this.remote.shown);
    } finally {
      turn.end();
    }
  }

  async #missing(ids: readonly string[]): Promise<string[]> {
    const { folder } = await this.#open(ids[0] ?? '');
    const { stdout } = await runGit(this.#session, {
      folder,
      args: ['cat-file', '--batch-check'],
      input: `${ids.join('\n')}\n`,
    });
    for (const [, id = '', size] of stdout.matchAll(/^(\w+) blob (\d+)$/gm)) this.#sizes.set(id, Number(size));
    return ids.filter((id) => !this.#sizes.has(id));
  }

  async #fetchCommits(commits: readonly string[]): Promise<void> {
    await this.#open(commits[0] ?? '');
    try {
      // With a ref on each, a later fetch leaves out what these have brought.
      await this.#fetch(
        commits.map((commit) => `+${commit}:refs/kept/${commit}`),
        { isPartial: true, isShallow: true },
      );
    } catch (error) {
      // A plain or old server sends only branches and tags, and a bundle has nothing else.
      const isBundle = this.remote.location.kind === 'path' && follow(this.remote.location.target)?.isFile();
      if (failedAs(error, 'unsupported') || isBundle) await this.#fetch(ALL_REFS, { isPartial: false });
      else if (!failedAs(error, 'gone')) throw error;
      else if (commits.length > 1) for (const commit of commits) await this.#fetchCommits([commit]);
    }
  }

  async #fetch(
    wants: readonly string[],
    how: { isPartial: boolean; isShallow?: boolean; isBlobs?: boolean; subject?: string },
  ): Promise<void> {
    const { folder } = await this.#open('');
    const isModern = await canFetchParts(this.#session, folder);
    const isPartial = how.isPartial && isModern;
    const isWhole = wants === ALL_REFS;
    const args = [
      'fetch',
      '--progress',
      '--no-tags',
      '--recurse-submodules=no',
      ...(how.isShallow ? ['--depth=1'] : []),
      ...(isWhole && !how.isBlobs && inspect(join(folder, 'shallow')) ? ['--unshallow'] : []),
      ...(isPartial ? ['--filter=blob:none'] : []),
      ...(isModern ? ['--no-write-fetch-head', '--stdin', REMOTE] : [REMOTE, ...wants]),
    ];
    // The server must not conclude from the commits here that their files are here too.
    const config = [...(isPartial ? PARTIAL : []), ...(how.isBlobs ? ['fetch.negotiationAlgorithm=noop'] : [])];
    const into = isWhole && how.isBlobs ? await this.#besideOf(folder) : folder;
    const { stderr } = await this.remote.run(
      { folder: into, args, config, input: `${wants.join('\n')}\n` },
      how.subject,
    );
    if (into !== folder)
      for (const { name } of listFolder(join(into, PACKS))) rename(join(into, PACKS, name), join(folder, PACKS, name));
    const why = isModern ? 'does not send parts of a commit' : 'is read with a git older than 2.29';
    if ((!isPartial || /filtering not recognized/.test(stderr)) && this.remote.location.kind === 'url')
      this.#session.memo(`whole ${this.remote.shown}`, () =>
        this.#session.emit({ type: 'note', message: `${this.remote.shown} ${why}, so all its files were fetched` }),
      );
  }

  /** An empty repository, for a fetch that must not count on what this one has. */
  #besideOf(folder: string): Promise<string> {
    return scratchRepository(this.#session, readText(join(folder, 'config')).includes('sha256') ? 64 : 40);
  }
}
