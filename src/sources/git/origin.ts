/** One package in one commit: a folder, or an archive. */

import fs from 'node:fs';
import { once } from '../../collections/tasks.js';
import { writeBlock } from '../../disk/hash.js';
import { HASH_ONLY } from '../../disk/sink.js';
import { assertSpace } from '../../disk/space.js';
import type { Engine } from '../../engines/engine.js';
import { repositoryName } from '../../git/address.js';
import { Commit, type GitNode } from '../../git/commit.js';
import { fetchNodes, fetchPointed, locateNode, streamNode } from '../../git/contents.js';
import { takeDownloaded } from '../../git/remote.js';
import { Repository } from '../../git/repository.js';
import { stemOf } from '../../model/files/kinds.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import type { Location } from '../../model/location.js';
import { baseName } from '../../model/names.js';
import { archiveOrigin } from '../../origins/local.js';
import type { Fetched, FetchOptions, Origin } from '../../origins/origin.js';
import { partFor, stemFor } from '../../origins/origin.js';
import { remembered } from '../../origins/read.js';
import type { Session } from '../../session/session.js';
import { folderPackage, type GitPackage } from './folder.js';

function archivePackage(session: Session, node: GitNode, engine: Engine): GitPackage {
  const shown = node.commit.shown(node.inCommit);
  const part = partFor({}, engine, node.name);
  const stamp = `git archive ${node.id} ${part.id}`;
  // Many tags may hold one archive, which is written out once.
  const saved = (): Promise<Origin> =>
    session.memo(`${stamp} ${node.name}`, async () => {
      await fetchNodes([node], node.name);
      const [file, path] = [await locateNode(node), await session.temporaryPath()];
      assertSpace([{ path, bytes: file.size }]);
      await fetchPointed(session, [file], node.name);
      const descriptor = fs.openSync(path, 'wx');
      await streamNode(session, file, (block) => writeBlock(descriptor, block)).finally(() => fs.closeSync(descriptor));
      return archiveOrigin(session, path, shown, node.name, part);
    });
  const files = async (): Promise<PackageFiles> => {
    const known = await remembered(session, stamp);
    return known ? session.store.files(known.tree, shown, stemFor(node.name, part)) : (await saved()).files();
  };
  const fetch = async (options: FetchOptions): Promise<Fetched> =>
    (await remembered(session, stamp)) ?? (await saved()).fetch(options);
  return {
    files: async () => (await saved()).files(),
    peek: async () => ((await remembered(session, stamp)) ? files() : undefined),
    skim: async () => undefined,
    stamp: async () => stamp,
    listing: () => fetch({ sink: HASH_ONLY, subject: node.name, admit: () => {} }),
    archiveSize: async () => (await saved()).archiveSize(),
    estimate: async ({ locked }) => ({ downloadBytes: locked?.archive?.size ?? 0, storeBytes: locked?.size ?? 0 }),
    fetch,
  };
}

/** The package at a path of a commit. Nothing is fetched until it is asked. */
export function gitOrigin(session: Session, location: Location, id: string, path: string, engine: Engine): Origin {
  return session.memo(`git origin ${location.target} ${id} ${path} ${engine.name}`, (): Origin => {
    const commit = new Commit(session, Repository.at(session, location), id);
    const part = once(async () => {
      const node = await commit.at(path);
      return node?.kind === 'file'
        ? archivePackage(session, node, engine)
        : folderPackage(session, commit, path, engine);
    });
    const isRemote = location.kind === 'url';
    return {
      shown: commit.shown(path),
      stem: path === '.' ? repositoryName(location.target) : stemOf(baseName(path)),
      isRemote,
      files: async () => (await part()).files(),
      peek: async (hints) => (await part()).peek(hints),
      skim: async () => (await part()).skim(),
      findings: async () => ((await commit.at(path))?.kind === 'file' && (await (await part()).files()).findings) || [],
      exists: async () => (await commit.repository.peel(id)) !== undefined,
      stamp: async () => (await part()).stamp(),
      listing: async (hints) => (await part()).listing(hints),
      archiveSize: async () => (await part()).archiveSize(),
      async estimate(hints) {
        const { size = 0, archive } = hints.locked ?? {};
        const whole = { downloadBytes: archive?.size ?? size, storeBytes: size };
        const cost =
          (isRemote && hints.reusableFiles?.length ? await (await part()).estimate(hints) : undefined) ?? whole;
        return isRemote ? cost : { ...cost, downloadBytes: 0 };
      },
      async fetch(options) {
        const fetched = await (await part()).fetch(options);
        return { ...fetched, downloaded: takeDownloaded(session) };
      },
    };
  });
}
