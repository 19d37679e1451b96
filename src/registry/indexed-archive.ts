/** Where the archives of a registry are read from. */

import type { ZipMember } from '../archive/zip/header.js';
import { LOCAL_HEADER_BYTES } from '../archive/zip/header.js';
import { once } from '../collections/tasks.js';
import { readSmallFile } from '../disk/files.js';
import { assertFewEntries } from '../disk/folder.js';
import { expectFiles } from '../disk/limits.js';
import type { StoredFormat } from '../formats/stored.js';
import { decodeStored } from '../formats/stored.js';
import { decodeText } from '../formats/text.js';
import type { RemoteFile } from '../http/remote-file.js';
import { hasCode, messageOf, WorldlockError } from '../model/errors.js';
import { assertSmall } from '../model/files/package-files.js';
import type { Tree } from '../model/files/tree.js';
import { treeSize } from '../model/files/tree.js';
import { LIMITS } from '../model/limits.js';
import type { Location } from '../model/location.js';
import { locationBelow, shownLocation } from '../model/location.js';
import type { Session } from '../session/session.js';
import { provenTree } from '../store/tree-file.js';
import type { ArchiveIndex, IndexedFile } from './format.js';
import { ARCHIVE_INDEX, PATHS } from './format.js';

/** An archive on this machine, or on a server that may or may not answer ranges. */
export type ArchiveFile =
  | { readonly kind: 'path'; readonly shown: string; readonly path: string }
  | {
      readonly kind: 'url';
      readonly shown: string;
      remote(size: number): Promise<RemoteFile>;
      /** Downloads it without ranges, and gives its scratch path. */
      save(subject: string): Promise<string>;
    };

/** One archive with its index. */
export interface IndexedArchive {
  readonly archive: ArchiveFile;
  /** The digest of the tree that it should hold. */
  readonly tree: string;
  /** The index's bytes. It fails with `not-found` when the tree is not there. */
  index(): Promise<{ readonly bytes: Buffer; readonly shown: string }>;
}

/** One of a registry's small files. */
export async function readRegistryFile(
  session: Session,
  location: Location,
): Promise<{ bytes: Buffer; shown: string }> {
  const { kind, target } = location;
  const shown = shownLocation(session.host, location);
  const bytes =
    kind === 'url'
      ? await (await session.http(target)).fetch(target, LIMITS.indexBytes)
      : readSmallFile(target, LIMITS.indexBytes, shown);
  if (bytes) return { bytes, shown };
  throw new WorldlockError('not-found', `there is no ${shown}`, {
    hint: 'check the path, and that its disk is mounted',
  });
}

/** The value in one of a registry's files. */
export function decodeRegistryFile<T>(kind: StoredFormat<T>, { bytes, shown }: { bytes: Buffer; shown: string }): T {
  try {
    return decodeStored(kind, decodeText(bytes).text, shown);
  } catch (error) {
    if (!hasCode(error, 'state-invalid')) throw error;
    const isPage = /^\s*</.test(bytes.toString('utf8', 0, 256));
    throw new WorldlockError(
      'source-invalid',
      isPage ? `${shown} is a web page, not a registry's file` : messageOf(error),
      {
        hint: isPage ? 'check the address; a login page or a proxy may also be in the way' : kind.remedy,
      },
    );
  }
}

/** The indexed archive for a tree in a registry of static files. */
export function indexedArchiveIn(session: Session, registry: Location, tree: string): IndexedArchive {
  return session.memo(`indexed ${registry.target} ${tree}`, () => {
    const location = locationBelow(registry, PATHS.archive(tree));
    const { kind, target } = location;
    const shown = shownLocation(session.host, location);
    const archive: ArchiveFile =
      kind === 'path'
        ? { kind, shown, path: target }
        : {
            kind,
            shown,
            remote: async (size) =>
              (await import('../http/remote-file.js')).remoteFile(await session.http(target), target, size),
            save: async (subject) => (await import('../session/download.js')).downloadWhole(session, target, subject),
          };
    return {
      archive,
      tree,
      index: once(() => readRegistryFile(session, locationBelow(registry, PATHS.archiveIndex(tree)))),
    };
  });
}

/** An indexed archive's index, proved against its tree digest. Sizes and places are not in that proof. */
export async function provenIndex(
  session: Session,
  indexed: IndexedArchive,
): Promise<ArchiveIndex & { readonly tree: Tree; readonly length: number }> {
  return session.memo(`index ${indexed.archive.shown}`, async () => {
    const file = await indexed.index();
    expectFiles(file.bytes.length / 210);
    const index = decodeRegistryFile(ARCHIVE_INDEX, file);
    assertFewEntries(file.shown, index.files.length);
    const tree = provenTree(
      index.files.map(({ path, sha256, size, link }) => ({ path, sha256, size, link })),
      indexed.tree,
    );
    const fits = ({ start, end, packedSize }: IndexedFile, position: number): boolean =>
      start >= (index.files[position - 1]?.end ?? 0) &&
      start + LOCAL_HEADER_BYTES + packedSize <= end &&
      end <= index.archive.size;
    if (!tree || !index.files.every(fits))
      throw new WorldlockError('source-invalid', `${file.shown} does not describe the tree ${indexed.tree}`, {
        hint: ARCHIVE_INDEX.remedy,
      });
    assertSmall(
      `${indexed.archive.shown}, when unpacked,`,
      Math.max(treeSize(tree), index.archive.size),
      LIMITS.packageBytes,
    );
    return { ...index, tree, length: file.bytes.length };
  });
}

/** A file of an index as a member of its ZIP. It keeps its SHA-256, by which it is proved when read alone. */
export function memberOf(file: IndexedFile): ZipMember & Pick<IndexedFile, 'sha256'> {
  const { path, sha256, link, size, crc32, method, start, end, packedSize } = file;
  return { path, sha256, link, size, crc32, method, start, end, compressedSize: packedSize };
}
