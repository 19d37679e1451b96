/** A folder of a commit, as a directory to search. */

import { posix } from 'node:path';
import { mapLimited } from '../../collections/tasks.js';
import type { Engine } from '../../engines/engine.js';
import { Commit, childrenOf, type GitNode, isFolder } from '../../git/commit.js';
import { fetchNodes } from '../../git/contents.js';
import { Repository } from '../../git/repository.js';
import { hasCode, messageOf } from '../../model/errors.js';
import { pathProblem, tidyPath } from '../../model/names.js';
import type { Origin } from '../../origins/origin.js';
import type { Session } from '../../session/session.js';
import { type Directory, type DirectoryEntry, isArchive } from '../directory.js';
import type { GitSpec } from './declare.js';
import { gitOrigin } from './origin.js';
import type { Revision } from './refs.js';
import { nodesAt, skimFiles } from './skim.js';

/** What a directory is opened for. */
export interface Opening {
  readonly session: Session;
  readonly spec: GitSpec;
  readonly engine: Engine;
  /** Takes what cannot be read. */
  warn(message: string): void;
  /** Leaves archives out, since reading one takes its download. */
  readonly skipsArchives?: boolean;
}

/** The files of some names, at most so many folders down. Submodules are left for when they are entered. */
async function filesNamed(top: GitNode, isNeeded: (name: string) => boolean, depth: number): Promise<GitNode[]> {
  const seen = new Set<string>();
  const found: GitNode[] = [];
  for (let folders = [top], level = 0; folders.length > 0 && level <= depth; level++) {
    const nodes = (await mapLimited(folders, 1, childrenOf)).flat();
    for (const node of nodes) if (node.kind === 'file' && isNeeded(node.name)) found.push(node);
    folders = nodes.filter(({ kind, id }) => kind === 'folder' && !seen.has(id) && seen.add(id));
  }
  return found;
}

/** The directory below a source's `from` in one commit. Its paths may also lead out of that, to the commit's top. */
export function gitDirectory(
  { session, spec, engine, warn, skipsArchives }: Opening,
  { commit: id, version }: Revision,
): Directory {
  const commit = new Commit(session, Repository.at(session, spec.address), id);
  const inCommit = (path: string): string => tidyPath(posix.join(spec.options.from ?? '.', path)) || '.';
  const originAt = (path: string): Origin => gitOrigin(session, spec.address, id, inCommit(path), engine);
  return {
    version,
    id: '.',
    async list(path) {
      const folder = await commit.at(inCommit(path));
      const nodes = await (folder ? childrenOf(folder) : Promise.resolve([])).catch((error: unknown) => {
        // A submodule that is closed to this user need not hold anything that they want.
        if (path === '.' || !hasCode(error, 'unauthorized', 'not-found', 'source-invalid')) throw error;
        warn(messageOf(error));
        return [];
      });
      const entries = nodes.flatMap((node): DirectoryEntry[] =>
        node.kind === 'link' || pathProblem(posix.join(path, node.name))
          ? []
          : [{ name: node.name, folderId: isFolder(node) ? `${node.id} ${node.name}` : undefined }],
      );
      if (!skipsArchives || !entries.some(isArchive)) return entries;
      const message = `the archives in ${spec.name} are not listed, as each would have to be downloaded`;
      session.memo(message, () => session.emit({ type: 'note', message }));
      return entries.filter((entry) => !isArchive(entry));
    },
    async peek(path) {
      const folder = await commit.at(inCommit(path));
      return folder?.kind === 'folder' ? (await childrenOf(folder)).map(({ name }) => name) : [];
    },
    files: async (path) => (await originAt(path).skim?.()) ?? originAt(path).files(),
    allFiles: async (path) => skimFiles(session, commit, inCommit(path), await nodesAt(commit, inCommit(path), engine)),
    build: async (path, manifest) => ({
      origin: originAt(path),
      location: { commit: id, path: inCommit(path) },
      manifest,
    }),
    async expect(isNeeded, depth) {
      const top = await commit.at(inCommit('.'));
      if (top) await fetchNodes(await filesNamed(top, isNeeded, depth));
    },
    warn: ({ message }) => warn(message),
  };
}
