import { pipeline } from 'node:stream/promises';
import zlib from 'node:zlib';
import { extract } from 'tar-stream';
import { assertFewEntries, specialFile } from '../disk/folder.js';
import { messageOf, WorldlockError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { tidyPath } from '../model/names.js';
import { assertSmall } from '../model/package-files.js';
import { quote } from '../model/words.js';
import { type ByteSource, damagedArchive } from './byte-source.js';
import { type Member, packageLayout } from './layout.js';
import { unpacked, unreadableEntry } from './sparse.js';

/** A member of a tar, with what was made of its content. Links have none. */
export interface TarMember<T> extends Member {
  readonly content?: T;
}

const BLOCK = 1024 * 1024;
const END_MARK = 1024;

async function* blocksOf(source: ByteSource, advance: (bytes: number) => void): AsyncGenerator<Buffer> {
  for (let position = 0; position < source.size; position += BLOCK) {
    const block = await source.read(position, Math.min(BLOCK, source.size - position));
    advance(block.length);
    yield block;
  }
}

/** Makes something of one file of a tar, and reads its content to the end. */
type Consumer<T> = (file: Member, content: AsyncIterable<Buffer>) => Promise<T>;

/** Reads a tar or tar.gz from start to end, and gives its members under the archive's own names. */
async function readThrough<T>(
  source: ByteSource,
  gzipped: boolean,
  consume: Consumer<T>,
  advance: (bytes: number) => void,
): Promise<TarMember<T>[]> {
  const { origin } = source;
  const members: TarMember<T>[] = [];
  const files = new Map<string, TarMember<T>>();
  let entries = 0;
  let stated = 0;
  let seen = 0;
  let dataEnd = 0;
  const tar = extract();
  const feed = async (blocks: AsyncIterable<Buffer>): Promise<void> => {
    for await (const block of blocks) {
      seen += block.length;
      // A small gzip can hold endless padding, or headers without files.
      if (seen - dataEnd > 64 * BLOCK) throw damagedArchive(origin, 'it holds data that belongs to no file');
      if (!tar.write(block) && !tar.destroyed) await new Promise<void>((resume) => (wake = resume));
      if (tar.destroyed) return;
    }
    tar.end(undefined);
  };
  let wake = (): void => {};
  tar.on('drain', () => wake()).on('close', () => wake());
  const blocks = blocksOf(source, advance);
  const feeding = (gzipped ? pipeline(blocks, zlib.createGunzip({ chunkSize: BLOCK }), feed) : feed(blocks)).catch(
    (error) => tar.destroy(error),
  );
  try {
    for await (const entry of tar) {
      const { name, type, linkname, pax } = entry.header as typeof entry.header & {
        pax: Record<string, string> | null;
      };
      const stored = { path: name, size: entry.header.size, content: entry as AsyncIterable<Buffer> };
      const { path, size, content } = unpacked(origin, stored, pax ?? {});
      dataEnd = entry.offset + 512 + stored.size;
      stated += size;
      assertFewEntries(origin, ++entries);
      assertSmall(`${origin}, when unpacked,`, stated, LIMITS.packageBytes);
      if (type === 'file' || type === 'contiguous-file') {
        const member = { path, size, content: await consume({ path, size }, content) };
        files.set(tidyPath(path), member);
        members.push(member);
        continue;
      }
      if (type === 'symlink') members.push({ path, size: 0, link: linkname ?? '' });
      else if (type === 'link') {
        const target = files.get(tidyPath(linkname ?? ''));
        if (!target) throw damagedArchive(origin, `${quote(path)} is a hard link to a file that is not in it`);
        members.push({ ...target, path });
      } else if (type !== 'directory') throw type ? specialFile(origin, path) : unreadableEntry(origin, path);
      entry.resume();
    }
  } catch (error) {
    if (
      error instanceof WorldlockError ||
      (error instanceof Error && ('syscall' in error || error.name === 'AbortError'))
    )
      throw error;
    throw damagedArchive(
      origin,
      /unexpected end/i.test(messageOf(error)) ? 'it is truncated' : `it is corrupt (${messageOf(error)})`,
    );
  } finally {
    tar.destroy();
    await feeding;
  }
  // A tar that was cut between two files looks whole, but for the empty blocks that should end it.
  if (seen < dataEnd + END_MARK / 2) throw damagedArchive(origin, 'it is truncated');
  return members;
}

/**
 * Reads the package in a tar. A file's path in it is known only once all have been seen, so with `from` a first pass
 * finds out which files to consume.
 */
export async function readTar<T>(
  source: ByteSource,
  { kind, from }: { readonly kind: 'tar' | 'tar.gz'; readonly from?: string },
  consume: Consumer<T>,
  advance: (bytes: number) => void,
): Promise<TarMember<T>[]> {
  const pass = async <R>(take: Consumer<R>, counted: typeof advance): Promise<TarMember<R>[]> =>
    packageLayout(await readThrough(source, kind === 'tar.gz', take, counted), source.origin, from);
  if (from === undefined) return pass(consume, advance);
  const skip: Consumer<undefined> = async (_, content) => {
    for await (const _block of content);
  };
  const named = await pass(
    async (file, content) => (await skip(file, content)) ?? file.path,
    () => {},
  );
  const wanted = new Set(named.map(({ content }) => content));
  return (await pass(
    (file, content) => (wanted.has(file.path) ? consume : skip)(file, content),
    advance,
  )) as TarMember<T>[];
}
