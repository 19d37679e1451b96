/** A package that is a folder of a commit. */

import { createHash } from 'node:crypto';
import { sumOf } from '../../collections/order.js';
import { once } from '../../collections/tasks.js';
import { HASH_ONLY } from '../../disk/sink.js';
import { ownFiles } from '../../engines/describe.js';
import type { Engine } from '../../engines/engine.js';
import type { Commit } from '../../git/commit.js';
import {
  fetchNodes,
  fetchPointed,
  findReusable,
  type Located,
  linkTarget,
  locateNode,
  streamNode,
} from '../../git/contents.js';
import { errorAt } from '../../model/errors.js';
import { assertSmall, type PackageFiles, packageFiles } from '../../model/files/package-files.js';
import { assertSafeShape, linkEntry, type TreeEntry, treeOf } from '../../model/files/tree.js';
import { LIMITS } from '../../model/limits.js';
import type { Fetched, FetchHints, FetchOptions, Origin } from '../../origins/origin.js';
import { remembered } from '../../origins/read.js';
import type { Session } from '../../session/session.js';
import type { ReusableFile } from '../../store/reusable.js';
import { streamReusable } from '../../store/reusable.js';
import { nodesAt, skimFiles } from './skim.js';

/** What one kind of package in a commit does for itself. */
export type GitPackage = Required<
  Pick<Origin, 'files' | 'peek' | 'skim' | 'listing' | 'estimate' | 'fetch' | 'stamp' | 'archiveSize'>
>;

/** The folder at a path of a commit. */
export function folderPackage(session: Session, commit: Commit, path: string, engine: Engine): GitPackage {
  const shown = commit.shown(path);
  const nodes = once(async () => {
    const all = await nodesAt(commit, path, engine);
    const isOwn = engine.reading.nestedPackages
      ? await ownFiles(engine, await skimFiles(session, commit, path, all))
      : () => true;
    return new Map([...all].filter(([inner]) => isOwn(inner)));
  });
  const skim = once(async () => skimFiles(session, commit, path, await nodes()));
  const stamp = once(async () =>
    ['git folder', ...[...(await nodes())].map(([inner, { kind, id }]) => `${kind} ${id} ${inner}`)].join('\n'),
  );
  const reusableAmong = async ({ reusableFiles = [] }: FetchHints): Promise<Map<string, ReusableFile>> =>
    findReusable(
      session,
      [...(await nodes()).values()].filter(({ kind }) => kind === 'file'),
      reusableFiles,
    );
  /** Where the files are that were found on this machine, by SHA-256. */
  const places = new Map<string, string | undefined>();

  /** With no sink, what Git LFS keeps is taken at its pointer's word. */
  const read = async (hints: FetchHints, options?: FetchOptions): Promise<Fetched> => {
    const known = await remembered(session, await stamp());
    if (known) return known;
    const reused = await reusableAmong(hints);
    for (const { entry, location } of reused.values()) places.set(entry.sha256, location);
    const all = [...(await nodes())];
    const fresh = all.filter(([, { id, kind }]) => kind === 'link' || !reused.has(id));
    await fetchNodes(
      fresh.map(([, node]) => node),
      options?.subject,
    );
    const entries = new Map<string, TreeEntry>();
    const files: (Located & { path: string })[] = [];
    for (const [inner, node] of all) {
      const twin = reused.get(node.id)?.entry;
      if (node.kind === 'link') entries.set(inner, linkEntry(inner, await linkTarget(node)));
      else if (twin) entries.set(inner, { ...twin, path: inner });
      else files.push({ ...(await locateNode(node)), path: inner });
    }
    assertSafeShape([...entries.values(), ...files], shown);
    const bytes = sumOf(files, ({ size }) => size);
    const size = bytes + sumOf(entries.values(), (entry) => entry.size);
    assertSmall(shown, size, LIMITS.packageBytes);
    options?.admit(bytes, size, true);
    if (options) await fetchPointed(session, files, options.subject);
    for (const file of files) {
      const { pointer, path: inner } = file;
      const content =
        pointer && !options
          ? pointer
          : await (options?.sink ?? HASH_ONLY).add((write) => streamNode(session, file, write));
      if (pointer && content.sha256 !== pointer.sha256)
        throw errorAt(
          'source-invalid',
          { file: `${shown}/${inner}` },
          'Git LFS gave other bytes than the commit names',
          'tell whoever keeps that repository',
        );
      entries.set(inner, { path: inner, ...content });
    }
    return { tree: treeOf(entries.values()) };
  };
  let listed: Promise<Fetched> | undefined;
  const listing = (hints: FetchHints = {}): Promise<Fetched> => (listed ??= read(hints));
  const files = async (hints?: FetchHints): Promise<PackageFiles> => {
    const [{ tree }, skimmed] = [await listing(hints), await skim()];
    const sized = packageFiles(shown, skimmed.stem, tree.entries, async (entry, take) => {
      const isStored = (await session.store.lacking([entry])).length === 0;
      const location = isStored ? undefined : places.get(entry.sha256);
      return isStored || location
        ? streamReusable(session, { entry, location }, take)
        : take(await skimmed.read(entry.path));
    });
    const sha1 = async (inner: string): Promise<string> => {
      const [node, hash] = [(await nodes()).get(inner), createHash('sha1')];
      if (node?.kind !== 'file') return sized.sha1(inner);
      await fetchNodes([node]);
      await streamNode(session, await locateNode(node), (block) => hash.update(block));
      return hash.digest('hex');
    };
    return { ...sized, sha1, head: skimmed.head, nearby: skimmed.nearby };
  };
  return {
    files,
    peek: files,
    skim,
    stamp,
    listing,
    archiveSize: async () => undefined,
    async estimate(hints) {
      const reused = await reusableAmong(hints);
      const atHand = sumOf((await nodes()).values(), ({ id }) => reused.get(id)?.entry.size ?? 0);
      const bytes = Math.max(0, (hints.locked?.size ?? 0) - atHand);
      return { downloadBytes: bytes, storeBytes: bytes };
    },
    fetch: (options) => read(options, options),
  };
}
