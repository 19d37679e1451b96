/** The folders of one commit, through its submodules. */

import { posix, resolve } from 'node:path';
import { assertFewEntries, notUtf8 } from '../disk/folder.js';
import { errorAt, WorldlockError } from '../model/errors.js';
import { assertSafeShape } from '../model/files/tree.js';
import type { Location } from '../model/location.js';
import { isIgnored, pathProblem, tidyPath } from '../model/names.js';
import { shortCommit } from '../model/version.js';
import type { Session } from '../session/session.js';
import { isRemoteUrl, localPath, urlProblem } from './address.js';
import { GitFailure } from './failures.js';
import type { GitEntry } from './objects.js';
import { Repository } from './repository.js';

/** A file, link or folder of a commit. */
export interface GitNode extends GitEntry {
  /** The commit that holds it, which is a submodule's below one. */
  readonly commit: Commit;
  /** From the top of that commit, which is `.`. */
  readonly inCommit: string;
}

const MOST_NESTED = 16;

/** A submodule's address. One that starts with `./` or `../` goes on from that of the repository above. */
function submoduleLocation(above: Location, url: string): Location {
  if (!/^\.\.?\//.test(url))
    return isRemoteUrl(url)
      ? { kind: 'url', target: url }
      : { kind: 'path', target: resolve(above.target, localPath(url)) };
  if (above.kind === 'path') return { kind: 'path', target: resolve(above.target, url) };
  const [, start = '', path = ''] = /^([^/]*\/\/[^/]*|[^:]*:)(.*)$/s.exec(above.target) ?? [];
  return { kind: 'url', target: start + posix.join(path, url) };
}

/** One commit of one repository. */
export class Commit {
  readonly repository: Repository;
  readonly id: string;
  readonly #session: Session;
  readonly #depth: number;

  constructor(session: Session, repository: Repository, id: string, depth: number = 0) {
    this.#session = session;
    this.repository = repository;
    this.id = id;
    this.#depth = depth;
  }

  /** A path of it, for messages. */
  shown(path: string): string {
    return `${this.repository.remote.shown}@${shortCommit(this.id)}${path === '.' ? '' : `/${path}`}`;
  }

  /** Its top folder. It fails with `not-found` when the repository no longer has it. */
  async top(): Promise<GitNode> {
    const id = await this.repository.peel(this.id, 'tree');
    if (id !== undefined) return { name: '.', id, kind: 'folder', commit: this, inCommit: '.' };
    throw new WorldlockError('not-found', `${this.repository.remote.shown} does not have the commit ${this.id}`, {
      hint: 'its history may have been rewritten, or that commit was never pushed',
    });
  }

  /** What is at a path. */
  async at(path: string): Promise<GitNode | undefined> {
    let node: GitNode | undefined = await this.top();
    for (const name of path === '.' ? [] : path.split('/'))
      node = node && (await childrenOf(node)).find((one) => one.name === name);
    return node;
  }

  /** The top folder of the submodule at a node; undefined when the commit says that it is not to be fetched. */
  submodule({ id, inCommit }: GitNode): Promise<GitNode | undefined> {
    return this.#session.memo(
      `submodule ${this.repository.remote.location.target} ${this.id} ${inCommit}`,
      async () => {
        const settings = await this.#submoduleSettings(inCommit);
        const url = settings.get('url');
        const refuse = (why: string): never => {
          throw errorAt(
            'source-invalid',
            { file: this.shown(inCommit) },
            `this submodule ${why}`,
            'correct .gitmodules in that repository',
          );
        };
        if (settings.get('update') === 'none') return undefined;
        if (url === undefined) return refuse('has no address in .gitmodules');
        if (this.#depth >= MOST_NESTED) refuse(`is nested more than ${MOST_NESTED} deep`);
        const above = this.repository.remote.location;
        const location = submoduleLocation(above, url);
        const problem = urlProblem(url) ?? urlProblem(location.target);
        if (problem) refuse(`has an address that ${problem}`);
        if (location.kind === 'path' && above.kind === 'url') refuse('names a folder of this machine');
        return new Commit(this.#session, Repository.at(this.#session, location, true), id, this.#depth + 1).top();
      },
    );
  }

  /** The blob of a file of settings at its top, fetched. */
  async settingsFile(name: string): Promise<string | undefined> {
    const node = await this.at(name);
    if (node?.kind !== 'file') return undefined;
    await this.repository.fetchBlobs([node.id]);
    return node.id;
  }

  async #submoduleSettings(path: string): Promise<Map<string, string>> {
    const blob = await this.settingsFile('.gitmodules');
    const text =
      blob &&
      (await this.repository
        .ask(blob, ['config', '--null', '--list', '--no-includes', '--blob', blob])
        .catch((error: unknown) => (error instanceof GitFailure ? '' : Promise.reject(error))));
    const settings = [...(text ?? '').matchAll(/submodule\.([^\n\0]*)\.(\w+)\n([^\0]*)\0/g)];
    const own = settings.findLast(([, , key, value = '']) => key === 'path' && tidyPath(value) === path)?.[1];
    return new Map(settings.flatMap(([, name, key = '', value = '']) => (name === own ? [[key, value]] : [])));
  }
}

/** Whether a node has others below it. */
export function isFolder({ kind }: GitNode): boolean {
  return kind === 'folder' || kind === 'submodule';
}

/** What a folder or a submodule holds; nothing for a file. */
export async function childrenOf(node: GitNode): Promise<GitNode[]> {
  const folder = node.kind === 'submodule' ? await node.commit.submodule(node) : node;
  if (folder?.kind !== 'folder') return [];
  const { commit, inCommit } = folder;
  const entries = await commit.repository.tree(folder.id);
  return entries.map((entry) => ({
    ...entry,
    commit,
    inCommit: inCommit === '.' ? entry.name : `${inCommit}/${entry.name}`,
  }));
}

/** The files and links below a folder, by their paths in it, without ignored files and without what `skip` names. */
export async function filesBelow(
  top: GitNode,
  shown: string,
  skip: (path: string) => boolean,
): Promise<Map<string, GitNode>> {
  const files = new Map<string, GitNode>();
  let entries = 0;
  const visit = async (folder: GitNode, prefix: string): Promise<void> => {
    for (const node of await childrenOf(folder)) {
      const path = prefix + node.name;
      if (isIgnored(path) || skip(path)) continue;
      // A few trees that name each other can stand for billions of files.
      assertFewEntries(shown, Math.max(files.size + 1, ++entries / 2));
      if (files.has(path) || pathProblem(path)) assertSafeShape([{ path }, { path }], shown);
      if (node.name.includes('\uFFFD')) throw notUtf8(shown, path);
      if (isFolder(node)) await visit(node, `${path}/`);
      else files.set(path, node);
    }
  };
  await visit(top, '');
  return files;
}
