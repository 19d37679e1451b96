/** Reads the manifests of a folder in a commit, and fetches nothing else. */

import { posix } from 'node:path';
import { mapLimited } from '../../collections/tasks.js';
import type { Engine } from '../../engines/engine.js';
import { repositoryName } from '../../git/address.js';
import { type Commit, childrenOf, filesBelow, type GitNode, isFolder } from '../../git/commit.js';
import { fetchNodes, linkTarget, locateNode, streamNode } from '../../git/contents.js';
import { WorldlockError } from '../../model/errors.js';
import { assertSmall, mayBeManifest, type PackageFiles, packageFiles } from '../../model/files/package-files.js';
import { LIMITS } from '../../model/limits.js';
import { baseName, tidyPath } from '../../model/names.js';
import { quote } from '../../model/words.js';
import type { Session } from '../../session/session.js';

/** Read access to some files of a commit. Their sizes are given as 0, since only fetching a file would tell. */
export async function skimFiles(
  session: Session,
  commit: Commit,
  path: string,
  nodes: ReadonlyMap<string, GitNode>,
): Promise<PackageFiles> {
  const links = [...nodes.values()].filter(({ kind }) => kind === 'link');
  await fetchNodes(links);
  const entries = await mapLimited([...nodes], 1, async ([inner, node]) => ({
    path: inner,
    size: 0,
    link: node.kind === 'link' ? await linkTarget(node) : undefined,
    node,
  }));
  const stem = path === '.' ? repositoryName(commit.repository.remote.location.target) : baseName(path);
  const files = packageFiles(commit.shown(path), stem, entries, async ({ node, path: inner }, take) => {
    // Whoever reads one manifest tends to read the rest, and one request is enough for all.
    if (node.commit.repository.sizeOf(node.id) === undefined)
      await fetchNodes([node, ...[...nodes.values()].filter(({ name }) => mayBeManifest(name))]);
    const file = await locateNode(node);
    assertSmall(files.shown(inner), file.size, LIMITS.manifestBytes);
    await streamNode(session, file, take);
  });
  return {
    ...files,
    head: async () => undefined,
    nearby: (other) => nearbyFiles(session, commit, posix.join(path, other)),
  };
}

/** The files at the top of another folder of the commit. */
async function nearbyFiles(session: Session, commit: Commit, given: string): Promise<PackageFiles | undefined> {
  const path = tidyPath(given) || '.';
  const folder = await commit.at(path);
  if (!folder || !isFolder(folder)) return undefined;
  const files = (await childrenOf(folder)).filter((node) => !isFolder(node));
  return skimFiles(session, commit, path, new Map(files.map((node) => [node.name, node])));
}

/** The files of a folder in a commit, with the packages that are nested in it. */
export async function nodesAt(commit: Commit, path: string, { reading }: Engine): Promise<Map<string, GitNode>> {
  const folder = await commit.at(path);
  if (folder)
    return filesBelow(folder, commit.shown(path), (inner) => reading.ignoredFolders?.includes(inner) ?? false);
  throw new WorldlockError('not-found', `${commit.shown('.')} has no ${quote(path)}`, { hint: 'check `from`' });
}
