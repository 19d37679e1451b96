/** One face for ZIP, tar and tar.gz. */

import { createHash } from 'node:crypto';
import { once } from '../collections/tasks.js';
import { LIMITS } from '../model/limits.js';
import { assertSmall, mayBeManifest, type PackageFiles, packageFiles } from '../model/package-files.js';
import { type ByteSource, damagedArchive } from './byte-source.js';
import type { Member } from './layout.js';
import { readZipDirectory } from './zip-directory.js';
import { streamMember, type ZipMember } from './zip-member.js';

/** The kinds of archive. */
export type ArchiveKind = 'zip' | 'tar' | 'tar.gz';

/** Lends an archive for one piece of work, so that no file stays open in between. */
export type ArchiveLender = <T>(work: (source: ByteSource) => Promise<T>) => Promise<T>;

/** Tells an archive's kind by its content, since names and URLs mislead. */
export async function archiveKind(source: ByteSource): Promise<ArchiveKind> {
  const endRecord = await source.read(Math.max(0, source.size - 22), Math.min(22, source.size));
  if (endRecord.toString('latin1', 0, 4) === 'PK\x05\x06') return 'zip';
  const head = (await source.read(0, Math.min(512, source.size))).toString('latin1');
  if (head.slice(257, 262) === 'ustar') return 'tar';
  if (head.startsWith('PK')) return 'zip';
  if (head.startsWith('\x1f\x8b')) return 'tar.gz';
  if (/^\W*<(?:!doctype|html|head|body|\?xml)/i.test(head)) {
    throw damagedArchive(
      source.origin,
      'it is a web page, not an archive',
      'a login page or a proxy may be in the way: open it in a browser',
    );
  }
  if (head.startsWith('version https://git-lfs'))
    throw damagedArchive(source.origin, 'it is a Git LFS pointer', 'run `git lfs pull`');
  throw damagedArchive(source.origin, source.size === 0 ? 'it is empty' : 'it is not a zip, tar or tar.gz archive');
}

/** A tar cannot be read out of order, so one pass keeps every file that could be a manifest. Hashes take a second. */
async function tarFiles(lend: ArchiveLender, gzipped: boolean, origin: string, stem: string): Promise<PackageFiles> {
  const { readTar } = await import('./tar.js');
  let kept = 0;
  const keep = async ({ path, size }: Member, content: AsyncIterable<Buffer>): Promise<Buffer | undefined> => {
    const wanted = mayBeManifest(path) && size <= LIMITS.manifestBytes;
    kept += wanted ? size : 0;
    assertSmall(`the manifests in ${origin}`, kept, LIMITS.allManifestBytes);
    const blocks: Buffer[] = [];
    for await (const block of content) if (wanted) blocks.push(Buffer.from(block));
    return wanted ? Buffer.concat(blocks) : undefined;
  };
  const hash = async (_: Member, content: AsyncIterable<Buffer>): Promise<string> => {
    const sha1 = createHash('sha1');
    for await (const block of content) sha1.update(block);
    return sha1.digest('hex');
  };
  const members = await lend((source) => readTar(source, gzipped, keep, () => {}));
  const hashes = once(async () => {
    const hashed = await lend((source) => readTar(source, gzipped, hash, () => {}));
    return packageFiles(
      origin,
      stem,
      hashed.map((one) => ({ ...one, size: 0 })),
      async ({ content = '' }, take) => take(Buffer.from(content)),
    );
  });
  return {
    ...packageFiles(origin, stem, members, async ({ content }, take) => content && take(content)),
    sha1: async (path) => String(await (await hashes()).read(path)),
  };
}

/** Read access to the package in an archive. Of a ZIP, only the directory and the files asked for are read. */
export function archiveFiles(lend: ArchiveLender, stem: string): Promise<PackageFiles> {
  return lend(async (source) => {
    const kind = await archiveKind(source);
    if (kind !== 'zip') return tarFiles(lend, kind === 'tar.gz', source.origin, stem);
    return zipFiles(lend, source.origin, stem, await readZipDirectory(source));
  });
}

/** Read access to the package in a ZIP whose members are known. */
export function zipFiles(
  lend: ArchiveLender,
  origin: string,
  stem: string,
  members: readonly ZipMember[],
): PackageFiles {
  return packageFiles(origin, stem, members, (member, take) => lend((source) => streamMember(source, member, take)));
}
