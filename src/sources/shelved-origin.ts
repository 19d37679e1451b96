import { once } from '../model/tasks.js';
import { estimateTree, fetchTree } from '../registry/fetch.js';
import type { Shelf } from '../registry/shelf.js';
import { memberOf, provenIndex } from '../registry/shelf.js';
import type { Session } from '../session/session.js';
import type { ArchiveLender } from '../transfer/archive.js';
import { zipFiles } from '../transfer/archive.js';
import { withFileSource } from '../transfer/byte-source.js';
import type { Origin } from './origin.js';

/** A package in a registry, whose index says what it holds. */
export function shelvedOrigin(session: Session, shelf: Shelf, stem: string): Origin {
  const { archive } = shelf;
  const { shown } = archive;
  const index = (): ReturnType<typeof provenIndex> => provenIndex(session, shelf);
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
    glance: files,
    stamp: async () => undefined,
    archiveSize: async () => (await index()).archive.size,
    listing: index,
    estimate: ({ holdings = [] }) => estimateTree(session, shelf, holdings),
    take: async (taking) => ({
      ...(await fetchTree(session, shelf, taking)),
      archive: taking.locked ? undefined : (await index()).archive,
    }),
  };
}
