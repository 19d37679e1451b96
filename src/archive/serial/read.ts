/** Reads the package in an archive that has to be read from start to end. */

import { setImmediate } from 'node:timers/promises';
import { assertFewEntries, specialFile } from '../../disk/folder.js';
import { messageOf } from '../../model/errors.js';
import { assertSmall } from '../../model/files/package-files.js';
import { LIMITS } from '../../model/limits.js';
import { tidyPath } from '../../model/names.js';
import { quote } from '../../model/words.js';
import { type ByteSource, badData, blocksOf, damagedArchive, isBadData } from '../byte-source.js';
import { DECOMPRESSORS } from '../codecs/index.js';
import type { SerialKind } from '../kind.js';
import { type Member, type Part, packageLayout } from '../layout.js';
import type { SerialEntry } from './entry.js';
import { tarEntries } from './tar.js';

/** A member of such an archive, with what was made of its content. Links have none. */
export interface SerialMember<T> extends Member {
  readonly content?: T;
}

/** Makes something of one file, and reads its content to the end. */
export type Consumer<T> = (file: Member, content: AsyncIterable<Buffer>) => Promise<T>;

/** What such an archive is, and which part of it is wanted. */
export interface SerialContents {
  readonly kind: SerialKind;
  readonly part: Part;
}

async function entriesOf(
  source: ByteSource,
  { kind, part }: SerialContents,
): Promise<AsyncIterable<SerialEntry> | SerialEntry[]> {
  if (kind === 'lone') return [{ kind: 'file', path: part.lone ?? '', size: source.size, content: blocksOf(source) }];
  if (kind === '7z') return (await import('./seven-zip.js')).sevenZipEntries(source);
  return tarEntries(source.origin, kind === 'tar' ? blocksOf(source) : await DECOMPRESSORS[kind](source));
}

/** Content that is exactly as long as stated. A decoder on the main thread would otherwise never let a signal in. */
async function* measured({ size, content }: SerialEntry): AsyncGenerator<Buffer> {
  let [length, rested] = [0, 0];
  for await (const block of content) {
    length += block.length;
    if (length > size) break;
    if (length - rested > 16 * 1024 * 1024) rested = await setImmediate(length);
    yield block;
  }
  if (length !== size) throw badData('a file has another size than the archive says');
}

/** Reads an archive through, and gives its members under the archive's own names. */
async function readThrough<T>(
  source: ByteSource,
  contents: SerialContents,
  consume: Consumer<T>,
): Promise<SerialMember<T>[]> {
  const { origin } = source;
  const members: SerialMember<T>[] = [];
  const files = new Map<string, SerialMember<T>>();
  let [entries, stated] = [0, 0];
  try {
    for await (const entry of await entriesOf(source, contents)) {
      const { path, size, legacyName, link = '' } = entry;
      stated += size;
      assertFewEntries(origin, ++entries);
      assertSmall(`${origin}, when unpacked,`, stated, LIMITS.packageBytes);
      if (entry.kind === 'special') throw specialFile(origin, path);
      if (entry.kind === 'link') members.push({ path, size: 0, link, legacyName });
      else if (entry.kind === 'file') {
        const member = { path, size, legacyName, content: await consume({ path, size }, measured(entry)) };
        files.set(tidyPath(path), member);
        members.push(member);
      } else if (entry.kind === 'hard link') {
        const target = files.get(tidyPath(link));
        if (!target) throw damagedArchive(origin, `${quote(path)} is a hard link to a file that is not in it`);
        // GNU tar writes a file that it is given twice as a link to itself.
        if (tidyPath(link) !== tidyPath(path)) members.push({ ...target, path, legacyName });
      }
    }
  } catch (error) {
    if (!isBadData(error)) throw error;
    const why = messageOf(error);
    throw damagedArchive(origin, /unexpected end/i.test(why) ? 'it is truncated' : `it is corrupt (${why})`);
  }
  return members;
}

/**
 * Reads the package. A file's path in it is known only once all have been seen, so with `isChoosy` a first pass finds
 * out which files to consume. That is the default with `from`.
 */
export async function readSerial<T>(
  source: ByteSource,
  { kind, part }: SerialContents,
  consume: Consumer<T>,
  advance: (bytes: number) => void = () => {},
  isChoosy: boolean = part.from !== undefined,
): Promise<SerialMember<T>[]> {
  let furthest = 0;
  const read = async (position: number, length: number): Promise<Buffer> => {
    const bytes = await source.read(position, length);
    if (position <= furthest && position + length > furthest) {
      advance(position + length - furthest);
      furthest = position + length;
    }
    return bytes;
  };
  const pass = async <R>(from: ByteSource, take: Consumer<R>): Promise<SerialMember<R>[]> =>
    packageLayout(await readThrough(from, { kind, part }, take), source.origin, part);
  if (!isChoosy) return pass({ ...source, read }, consume);
  const skip: Consumer<undefined> = async (_, content) => {
    for await (const _block of content);
  };
  const named = await pass(source, async (file, content) => (await skip(file, content)) ?? file.path);
  const wanted = new Set(named.map(({ content }) => content));
  return (await pass({ ...source, read }, (file, content) =>
    (wanted.has(file.path) ? consume : skip)(file, content),
  )) as SerialMember<T>[];
}
