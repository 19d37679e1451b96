import type { ArchiveLender } from '../archive/archive.js';
import { zipFiles } from '../archive/archive.js';
import { withFileSource } from '../archive/byte-source.js';
import { once } from '../collections/tasks.js';
import type { Origin } from '../origins/origin.js';
import type { Session } from '../session/session.js';
import { estimateTree, fetchTree } from './fetch.js';
import type { IndexedArchive } from './indexed-archive.js';
import { memberOf, provenIndex } from './indexed-archive.js';

/** A package in a registry, whose index says what it holds. */
export function indexedOrigin(session: Session, indexed: IndexedArchive, stem: string): Origin {
  const { archive } = indexed;
  const { shown } = archive;
  const index = (): ReturnType<typeof provenIndex> => provenIndex(session, indexed);
  const lend: ArchiveLender = async (work) =>
    archive.kind === 'url'
      ? work(await archive.remote((await index()).archive.size))
      : withFileSource(archive.path, shown, work);
  const files = once(async () => zipFiles(lend, shown, stem, (await index()).files.map(memberOf)));
  return {
    shown,
    stem,
    isRemote: archive.kind === 'url',
    files,
    peek: files,
    stamp: async () => undefined,
    archiveSize: async () => (await index()).archive.size,
    listing: index,
    estimate: ({ reusableFiles = [] }) => estimateTree(session, indexed, reusableFiles),
    fetch: async (options) => ({
      ...(await fetchTree(session, indexed, options)),
      archive: options.locked ? undefined : (await index()).archive,
    }),
  };
}
