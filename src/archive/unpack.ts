/** Streams the files of an archive into a sink, while the archive may still be arriving. */

import { groupBy, sumOf } from '../collections/order.js';
import { joinSpans } from '../collections/spans.js';
import { both, mapLimited } from '../collections/tasks.js';
import type { Content } from '../disk/hash.js';
import { contentOf } from '../disk/hash.js';
import type { ContentSink } from '../disk/sink.js';
import { SMALL_FILE } from '../disk/sink.js';
import { hasCode } from '../model/errors.js';
import { withProgress } from '../model/events.js';
import type { Tree, TreeEntry } from '../model/files/tree.js';
import { linkEntry, treeOf } from '../model/files/tree.js';
import type { Context } from '../model/host.js';
import type { ByteSource, Spool } from './byte-source.js';
import { archiveKind } from './kind.js';
import type { Member, Part } from './layout.js';
import type { SerialContents, SerialMember } from './serial/read.js';
import type { SmallFile } from './threads/batches.js';
import { readSmallFiles } from './threads/small-files.js';
import type { ThreadContext } from './threads/threads.js';
import { readZipDirectory } from './zip/directory.js';
import type { ZipMember } from './zip/header.js';
import { DEFLATED, dataSpan, LOCAL_HEADER_BYTES, STORED } from './zip/header.js';
import { checkedMember, streamMember } from './zip/member.js';

/** How to unpack. */
export interface UnpackOptions {
  readonly sink: ContentSink;
  /** Names the package in progress events. */
  readonly subject: string;
  /** Set when the caller will compare the tree digest, which makes a CRC needless. */
  readonly isPinned?: boolean;
  /** Told of `bytes` that are about to be written, and of the package's size so far; throws to refuse them. */
  admit(bytes: number, size: number, isWholeSize: boolean): void;
}

/** From this size on, a file is worth starting a thread for. */
export const THREADED = 4 * 1024 * 1024;

/** Another way to get some members than by inflating them from start to end. */
export interface Shortcut {
  handles(member: ZipMember): boolean;
  read(member: ZipMember, output: string, advance: (bytes: number) => void): Promise<Content>;
}

/** Unpacks some members of a ZIP. */
export function unpackMembers(
  { emit, signal, threads }: ThreadContext,
  spool: Spool,
  members: readonly ZipMember[],
  { sink, subject, isPinned }: Omit<UnpackOptions, 'admit'>,
  shortcut?: Shortcut,
): Promise<TreeEntry[]> {
  const totalBytes = sumOf(members, (member) => member.size);
  return withProgress(emit, { activity: 'unpack', subject, totalBytes }, async (advance) => {
    const onThread = async (member: ZipMember, output: string | undefined): Promise<Content> => {
      if (output !== undefined && shortcut?.handles(member)) return shortcut.read(member, output, advance);
      const span = dataSpan(spool.origin, member, await spool.read(member.start, LOCAL_HEADER_BYTES));
      const job = { input: spool.path, span, isDeflated: member.method === DEFLATED, size: member.size, output };
      return threads.run({ ...job, crc32: isPinned ? member.crc32 : undefined }, spool.reach, advance);
    };
    const large = async (member: ZipMember): Promise<TreeEntry> => ({
      path: member.path,
      ...(await sink.addFile((output) => checkedMember(spool.origin, member, () => onThread(member, output)))),
    });
    const small = async (member: ZipMember): Promise<TreeEntry> => {
      if (member.link !== undefined) return linkEntry(member.path, member.link);
      const content = await sink.add((write) =>
        streamMember(spool, member, (block) => {
          signal.throwIfAborted();
          write(block);
          advance(block.length);
        }),
      );
      return { path: member.path, ...content };
    };
    const isLarge = (member: ZipMember): boolean =>
      (member.size >= THREADED && [STORED, DEFLATED].includes(member.method)) || shortcut?.handles(member) === true;
    const isBatched = ({ size, link, method }: ZipMember): boolean =>
      size < SMALL_FILE && link === undefined && (method === STORED || method === DEFLATED);
    const sources = async (batch: readonly ZipMember[]): Promise<SmallFile[]> => {
      for (const span of joinSpans(batch)) await spool.reach(span);
      return batch.map(({ start, end, size, compressedSize, method, crc32 }) => ({
        start,
        end,
        size,
        compressedSize,
        method,
        crc32,
      }));
    };
    const ways = groupBy(members, (member) => (isLarge(member) ? 'large' : isBatched(member) ? 'batched' : 'small'));
    const reading = { sink, zip: spool.path, isPinned, sources, alone: small, advance };
    // More at once than there are cores would slow the longest, which ends last. A shortcut mostly waits for the network.
    const lanes = shortcut ? 8 : threads.cores;
    const [first, rest] = await both(
      mapLimited(ways.get('large') ?? [], lanes, large),
      both(mapLimited(ways.get('small') ?? [], 4, small), readSmallFiles(threads, ways.get('batched') ?? [], reading)),
    );
    return first.concat(...rest);
  });
}

async function unpackSerial(
  { emit, signal }: Context,
  source: ByteSource,
  contents: SerialContents,
  { sink, subject, admit }: UnpackOptions,
): Promise<TreeEntry[]> {
  const { readSerial } = await import('./serial/read.js');
  let total = 0;
  const store = ({ size }: Member, content: AsyncIterable<Buffer>): Promise<Content> => {
    total += size;
    admit(size, total, false);
    return sink.add(async (write) => {
      for await (const block of content) {
        signal.throwIfAborted();
        write(block);
      }
    });
  };
  const step = { activity: 'unpack', subject, totalBytes: source.size } as const;
  const read = (isChoosy?: boolean): Promise<SerialMember<Content>[]> =>
    withProgress(emit, step, (advance) => readSerial(source, contents, store, advance, isChoosy));
  const members = await read().catch((error: unknown) => {
    // What made it look too large may lie beside the package.
    if (!hasCode(error, 'origin-changed') || !contents.part.marks) throw error;
    total = 0;
    return read(true);
  });
  return members.map(({ path, link = '', content }) => (content ? { path, ...content } : linkEntry(path, link)));
}

/** What is known of an archive before its files are read. */
export type Contents = { readonly kind: 'zip'; readonly members: readonly ZipMember[] } | SerialContents;

/** Tells an archive's kind, and reads a ZIP's directory. */
export async function contentsOf(source: ByteSource, part: Part): Promise<Contents> {
  const kind = await archiveKind(source, part);
  return kind === 'zip' ? { kind, members: await readZipDirectory(source, part) } : { kind, part };
}

/** Puts a ZIP's size to `admit` before anything is read. A tar's comes out file by file. */
export function admitted(contents: Contents, { admit }: UnpackOptions): Contents {
  const size = contents.kind === 'zip' ? sumOf(contents.members, (member) => member.size) : undefined;
  if (size !== undefined) admit(size, size, true);
  return contents;
}

/** Streams every file of an archive into a sink, and gives the tree that they make. */
export async function unpackArchive(
  context: ThreadContext,
  spool: Spool,
  contents: Contents,
  options: UnpackOptions,
): Promise<Tree> {
  return treeOf(
    await (contents.kind === 'zip'
      ? unpackMembers(context, spool, contents.members, options)
      : unpackSerial(context, spool, contents, options)),
  );
}

/** As `unpackArchive`, with the size and SHA-256 of the archive itself. */
export async function unpackAndHash(
  context: ThreadContext,
  spool: Spool,
  contents: Contents,
  options: UnpackOptions,
): Promise<{ tree: Tree; archive: { size: number; sha256: string } }> {
  const { path, size, reach } = spool;
  const hash = async (): Promise<Content> => {
    const span = { start: 0, end: size };
    if (size >= THREADED) return context.threads.run({ input: path, span, isDeflated: false, size, crc32: 0 }, reach);
    return contentOf(await spool.read(0, size));
  };
  const [tree, { sha256 }] = await both(unpackArchive(context, spool, contents, options), hash());
  return { tree, archive: { size, sha256 } };
}
