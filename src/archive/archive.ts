/** One face for every kind of archive. */

import { createHash } from 'node:crypto';
import { once } from '../collections/tasks.js';
import { Findings } from '../engines/findings.js';
import {
  assertSmall,
  HEAD_BYTES,
  mayBeManifest,
  type PackageFiles,
  packageFiles,
  type Streamer,
} from '../model/files/package-files.js';
import { LIMITS } from '../model/limits.js';
import type { ByteSource } from './byte-source.js';
import { blocksOf } from './byte-source.js';
import { archiveKind, kindByHead, TAR_BLOCK } from './kind.js';
import type { Member } from './layout.js';
import { layoutFindings, type Part } from './layout.js';
import type { SerialContents, SerialMember } from './serial/read.js';
import { readZipDirectory } from './zip/directory.js';
import type { ZipMember } from './zip/header.js';
import { streamMember } from './zip/member.js';

/** Lends an archive for one piece of work, so that no file stays open in between. */
export type ArchiveLender = <T>(work: (source: ByteSource) => Promise<T>) => Promise<T>;

/** Such an archive cannot be read out of order, so one pass keeps all that could be a manifest, and the start of the rest. */
async function serialFiles(
  lend: ArchiveLender,
  origin: string,
  stem: string,
  contents: SerialContents,
): Promise<PackageFiles> {
  const { readSerial } = await import('./serial/read.js');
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
  const pass = <T>(consume: (file: Member, content: AsyncIterable<Buffer>) => Promise<T>): Promise<SerialMember<T>[]> =>
    lend((source) => readSerial(source, contents, consume));
  const hashes = once(async () =>
    packageFiles(
      origin,
      stem,
      (await pass(hash)).map((one) => ({ ...one, size: 0 })),
      async ({ content = '' }, take) => take(Buffer.from(content)),
    ),
  );
  const stream: Streamer<SerialMember<{ name: string; bytes: Buffer }>> = async (
    { path, size, content },
    take,
    span,
  ) => {
    if (!content) return;
    if (content.bytes.length >= Math.min(size, span?.end ?? size)) return take(content.bytes);
    const again = (await pass(keeping((name) => name === content.name))).find((one) => one.path === path);
    if (again?.content) take(again.content.bytes);
  };
  const members = await pass(keeping(mayBeManifest));
  return {
    ...packageFiles(origin, stem, members, stream),
    findings: layoutFindings(members, origin),
    sha1: async (path) => String(await (await hashes()).read(path)),
  };
}

/** Read access to the package in an archive. Of a ZIP, only the directory and the files asked for are read. */
export function archiveFiles(lend: ArchiveLender, stem: string, part: Part): Promise<PackageFiles> {
  return lend(async (source) => {
    const kind = await archiveKind(source, part);
    if (part.lone !== undefined) return loneFiles(lend, source, stem, part.lone);
    if (kind !== 'zip') return serialFiles(lend, source.origin, stem, { kind, part });
    return zipFiles(lend, source.origin, stem, await readZipDirectory(source, part));
  });
}

/** Read access to the package in a ZIP whose members are known. */
export function zipFiles(
  lend: ArchiveLender,
  origin: string,
  stem: string,
  members: readonly ZipMember[],
): PackageFiles {
  const stream: Streamer<ZipMember> = (member, take) => lend((source) => streamMember(source, member, take));
  return { ...packageFiles(origin, stem, members, stream), findings: layoutFindings(members, origin) };
}

/** Read access to the package that is one file. */
export async function loneFiles(
  lend: ArchiveLender,
  source: ByteSource,
  stem: string,
  path: string,
): Promise<PackageFiles> {
  const { origin, size } = source;
  const files = packageFiles(origin, stem, [{ path, size }], (_, take, span) =>
    lend(async (open) => {
      for await (const block of blocksOf({ ...open, size: Math.min(size, span?.end ?? size) })) take(block);
    }),
  );
  const findings = new Findings();
  if (!path.includes('.') && kindByHead(await source.read(0, Math.min(TAR_BLOCK, size))))
    findings.warning(
      'lone-archive',
      { file: origin },
      'this is an archive, and stays packed as its name does not say so; `unpack: true` unpacks it',
      'add that, or `unpack: false`',
    );
  return { ...files, shown: () => origin, findings: findings.all };
}
