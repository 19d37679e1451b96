import type { ArchiveLender } from '../archive/archive.js';
import { zipFiles } from '../archive/archive.js';
import { damagedArchive, withFileSource } from '../archive/byte-source.js';
import { cached, once } from '../collections/tasks.js';
import { mayWorkWhole } from '../http/failures.js';
import { type PackageFiles, withFallback } from '../model/files/package-files.js';
import { sha256 } from '../model/files/tree.js';
import { quote } from '../model/words.js';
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
  const stored = once(async () => {
    await session.store.enter();
    const { tree } = await fetchTree(session, indexed, { subject: stem, admit: () => {} });
    session.store.saveTree(tree);
    return session.store.files(tree, shown, stem);
  });
  const parts = once(async (): Promise<PackageFiles> => {
    const files = zipFiles(lend, shown, stem, (await index()).files.map(memberOf));
    const read = async (path: string): Promise<Buffer> => {
      const bytes = await files.read(path);
      if (files.linkAt?.(path) !== undefined || sha256(bytes) === files.sha256?.(path)) return bytes;
      throw damagedArchive(shown, `${quote(path)} is not what its index says`);
    };
    const known = new Map<string, Promise<Buffer>>();
    return { ...files, read: (path) => cached(known, path, () => read(path)) };
  });
  const files = once(async () =>
    withFallback(await parts(), (error) => (mayWorkWhole(error) ? stored() : Promise.reject(error))),
  );
  return {
    shown,
    stem,
    isRemote: archive.kind === 'url',
    files,
    peek: parts,
    stamp: async () => undefined,
    archiveSize: async () => (await index()).archive.size,
    listing: index,
    hasIndex: true,
    estimate: ({ reusableFiles = [] }) => estimateTree(session, indexed, reusableFiles),
    fetch: async (options) => ({
      ...(await fetchTree(session, indexed, options)),
      archive: options.locked ? undefined : (await index()).archive,
    }),
  };
}
