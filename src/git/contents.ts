/** The bytes of a commit's files: from the repository, from Git LFS, or from a copy that this machine has already. */

import { createHash } from 'node:crypto';
import { groupBy } from '../collections/order.js';
import { LIMITS } from '../model/limits.js';
import { baseName } from '../model/names.js';
import type { Session } from '../session/session.js';
import type { ReusableFile } from '../store/reusable.js';
import { streamReusable } from '../store/reusable.js';
import type { Commit, GitNode } from './commit.js';
import { fetchLfs, POINTER_BYTES, type Pointer, parsePointer, pointerText } from './lfs.js';

/** A file whose size is known. With a `pointer`, its blob only stands for it. */
export interface Located {
  readonly node: GitNode;
  readonly size: number;
  readonly pointer?: Pointer;
}

/** Brings the blobs of some files here, with one request for each repository. */
export async function fetchNodes(nodes: Iterable<GitNode>, subject?: string): Promise<void> {
  for (const [repository, own] of groupBy(nodes, ({ commit }) => commit.repository))
    await repository.fetchBlobs(
      own.map(({ id }) => id),
      subject,
    );
}

/** Says what a file is whose blob is here. */
export async function locateNode(node: GitNode): Promise<Located> {
  const { commit, id, inCommit, kind } = node;
  const size = commit.repository.sizeOf(id) ?? 0;
  const shown = commit.shown(inCommit);
  const mayPoint = kind === 'file' && size > 100 && size < POINTER_BYTES;
  const pointer = mayPoint ? parsePointer(await commit.repository.read(id, shown, POINTER_BYTES), shown) : undefined;
  return { node, size: pointer?.size ?? size, pointer };
}

/** The target of a link whose blob is here. */
export async function linkTarget({ commit, id, inCommit }: GitNode): Promise<string> {
  return String(await commit.repository.read(id, commit.shown(inCommit), LIMITS.pathBytes)).normalize('NFC');
}

/** Brings here what Git LFS keeps of some files and the store lacks. */
export async function fetchPointed(session: Session, files: readonly Located[], subject?: string): Promise<void> {
  const places = lfsPlaces(session);
  const wanted: (Pointer & { shown: string; commit: Commit })[] = [];
  for (const { pointer, node } of files) {
    if (!pointer || pointer.size === 0 || places.has(pointer.sha256)) continue;
    if ((await session.store.lacking([{ path: node.name, ...pointer }])).length === 0)
      places.set(pointer.sha256, undefined);
    else wanted.push({ ...pointer, shown: node.commit.shown(node.inCommit), commit: node.commit });
  }
  for (const [commit, own] of groupBy(wanted, (file) => file.commit)) {
    const { repository } = commit;
    const blob = await commit.settingsFile('.lfsconfig');
    const settings =
      blob === undefined ? undefined : await repository.read(blob, commit.shown('.lfsconfig'), LIMITS.environmentBytes);
    for (const [sha256, place] of await fetchLfs(session, { remote: repository.remote, settings, files: own, subject }))
      places.set(sha256, place);
  }
}

/** By SHA-256. A file in the store has no place of its own. */
function lfsPlaces(session: Session): Map<string, string | undefined> {
  return session.memo('lfs files', () => new Map());
}

/** Passes a file's content on in blocks. */
export async function streamNode(session: Session, file: Located, take: (block: Buffer) => void): Promise<void> {
  const { node, pointer } = file;
  if (!pointer) return node.commit.repository.stream(node.id, take);
  await fetchPointed(session, [file]);
  const location = lfsPlaces(session).get(pointer.sha256);
  if (pointer.size > 0) await streamReusable(session, { entry: { path: node.name, ...pointer }, location }, take);
}

/**
 * Finds files of a commit among those of another version, by the ids that git would give them. Only files whose name
 * is in the commit are read for that.
 */
export async function findReusable(
  session: Session,
  nodes: readonly GitNode[],
  reusable: readonly ReusableFile[],
): Promise<Map<string, ReusableFile>> {
  const [ids, names] = [new Set(nodes.map(({ id }) => id)), new Set(nodes.map(({ name }) => name))];
  const start = (size: number): ReturnType<typeof createHash> =>
    createHash(nodes[0]?.id.length === 64 ? 'sha256' : 'sha1').update(`blob ${size}\0`);
  const found = new Map<string, ReusableFile>();
  const seen = new Set<string>();
  for (const file of reusable) {
    const { entry } = file;
    const pointer = pointerText(entry);
    const pointerId = start(pointer.length).update(pointer).digest('hex');
    if (ids.has(pointerId)) found.set(pointerId, file);
    else if (names.has(baseName(entry.path)) && !seen.has(entry.sha256)) {
      seen.add(entry.sha256);
      const hash = start(entry.size);
      await streamReusable(session, file, (block) => hash.update(block));
      const id = hash.digest('hex');
      if (ids.has(id)) found.set(id, file);
    }
  }
  return found;
}
