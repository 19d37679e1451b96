/** One face for ZIP, tar and tar.gz. */

import { createHash } from 'node:crypto';
import { once } from '../collections/tasks.js';
import { LIMITS } from '../model/limits.js';
import {
  assertSmall,
  HEAD_BYTES,
  isLfsPointer,
  mayBeManifest,
  type PackageFiles,
  packageFiles,
  type Streamer,
} from '../model/package-files.js';
import { type ByteSource, damagedArchive } from './byte-source.js';
import type { Member } from './layout.js';
import type { TarMember } from './tar.js';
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
  const start = await source.read(0, Math.min(512, source.size));
  const head = start.toString('latin1');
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
  if (isLfsPointer(start)) throw damagedArchive(source.origin, 'it is a Git LFS pointer', 'run `git lfs pull`');
  throw damagedArchive(source.origin, source.size === 0 ? 'it is empty' : 'it is not a zip, tar or tar.gz archive');
}

/** A tar cannot be read out of order, so one pass keeps all that could be a manifest, and the start of the rest. */
async function tarFiles(
  lend: ArchiveLender,
  origin: string,
  stem: string,
  layout: { kind: 'tar' | 'tar.gz'; from?: string },
): Promise<PackageFiles> {
  const { readTar } = await import('./tar.js');
  let kept = 0;
  const keeping =
    (isWanted: (path: string) => boolean) =>
    async ({ path, size }: Member, content: AsyncIterable<Buffer>) => {
      const isWhole = isWanted(path) && size <= LIMITS.manifestBytes;
      kept += isWhole ? size : 0;
      assertSmall(`the manifests in ${origin}`, kept, LIMITS.allManifestBytes);
      const blocks: Buffer[] = [];
      for await (const block of content)
        if (isWhole || blocks.length === 0) blocks.push(Buffer.from(isWhole ? block : block.subarray(0, HEAD_BYTES)));
      return { name: path, bytes: Buffer.concat(blocks) };
    };
  const hash = async (_: Member, content: AsyncIterable<Buffer>): Promise<string> => {
    const sha1 = createHash('sha1');
    for await (const block of content) sha1.update(block);
    return sha1.digest('hex');
  };
  const pass = <T>(consume: (file: Member, content: AsyncIterable<Buffer>) => Promise<T>): Promise<TarMember<T>[]> =>
    lend((source) => readTar(source, layout, consume, () => {}));
  const hashes = once(async () =>
    packageFiles(
      origin,
      stem,
      (await pass(hash)).map((one) => ({ ...one, size: 0 })),
      async ({ content = '' }, take) => take(Buffer.from(content)),
    ),
  );
  const stream: Streamer<TarMember<{ name: string; bytes: Buffer }>> = async ({ path, size, content }, take, span) => {
    if (!content) return;
    if (content.bytes.length >= Math.min(size, span?.end ?? size)) return take(content.bytes);
    const again = (await pass(keeping((name) => name === content.name))).find((one) => one.path === path);
    if (again?.content) take(again.content.bytes);
  };
  return {
    ...packageFiles(origin, stem, await pass(keeping(mayBeManifest)), stream),
    sha1: async (path) => String(await (await hashes()).read(path)),
  };
}

/** Read access to the package in an archive. Of a ZIP, only the directory and the files asked for are read. */
export function archiveFiles(lend: ArchiveLender, stem: string, from?: string): Promise<PackageFiles> {
  return lend(async (source) => {
    const kind = await archiveKind(source);
    if (kind !== 'zip') return tarFiles(lend, source.origin, stem, { kind, from });
    return zipFiles(lend, source.origin, stem, await readZipDirectory(source, from));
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
