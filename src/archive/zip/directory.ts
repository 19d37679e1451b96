import { isUtf8 } from 'node:buffer';
import yauzl from 'yauzl';
import { assertFewEntries, specialFile } from '../../disk/folder.js';
import { hasCode, messageOf } from '../../model/errors.js';
import { JOIN_HINT } from '../../model/files/kinds.js';
import { assertSmall } from '../../model/files/package-files.js';
import { LIMITS } from '../../model/limits.js';
import { quote } from '../../model/words.js';
import { type ByteSource, damagedArchive, readingAhead, sliceOf } from '../byte-source.js';
import type { Member, Part } from '../layout.js';
import { packageLayout } from '../layout.js';
import { END_RECORD, zipBounds } from './bounds.js';
import { LOCAL_HEADER_BYTES, readMember, UTF8_NAME, type ZipMember } from './member.js';

const UNIX_SYSTEMS = [3, 19];
const [TYPE_BITS, REGULAR, FOLDER, LINK] = [0o170000, 0o100000, 0o040000, 0o120000];

/** yauzl looks for the end record in the last 64 KiB. Where that record ends the file, the rest need not be fetched. */
function sparingTheSearch(source: ByteSource): ByteSource {
  let isFirst = true;
  const read = async (position: number, length: number): Promise<Buffer> => {
    const isSearch = isFirst && position + length === source.size && length > 1024;
    isFirst = false;
    const last = isSearch ? await source.read(source.size - 1024, 1024) : undefined;
    if (last?.readUInt32LE(1024 - END_RECORD) !== 0x06054b50) return source.read(position, length);
    return Buffer.concat([Buffer.alloc(length - last.length), last]);
  };
  return { ...source, read };
}

class Reader extends yauzl.RandomAccessReader {
  readonly #source: ByteSource;

  constructor(source: ByteSource) {
    super();
    this.#source = sparingTheSearch(readingAhead(source, 1024 * 1024));
  }

  override read(
    into: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null, bytes?: number) => void,
  ): void {
    this.#source.read(position, length).then((bytes) => done(null, bytes.copy(into, offset)), done);
  }
}

/** Info-ZIP and macOS write UTF-8 names without saying so. Other unmarked names are read in the DOS code page. */
function nameOf(entry: yauzl.Entry): Pick<Member, 'path' | 'legacyName'> {
  const { generalPurposeBitFlag, fileNameRaw, extraFields, versionMadeBy } = entry;
  const isUnicode = isUtf8(fileNameRaw);
  const flags = generalPurposeBitFlag | (isUnicode ? UTF8_NAME : 0);
  const path = yauzl.getFileNameLowLevel(flags, fileNameRaw, extraFields, false);
  // An extra field may hold the name in UTF-8.
  if (isUnicode || path !== yauzl.getFileNameLowLevel(flags, fileNameRaw, [], false)) return { path };
  // Windows writes the code page of its language. Only in Western Europe does that give Latin words here.
  const isLatin = (word: string): boolean =>
    /^[ -~À-ÖØ-öø-ÿ]*$/.test(word) && word.replace(/[^À-ÿ]/g, '').length <= word.replace(/[^a-z]/gi, '').length;
  const isLikely = !UNIX_SYSTEMS.includes(versionMadeBy >> 8) && path.split(/[/.]/).every(isLatin);
  return { path, legacyName: isLikely ? 'guessed' : 'garbled' };
}

/** A ZIP's directory. Its offsets count from `shift`. */
interface Directory {
  readonly entries: yauzl.Entry[];
  readonly directoryStart: number;
  readonly shift: number;
}

async function readEntries(source: ByteSource, shift?: number): Promise<Directory> {
  try {
    const options = { decodeStrings: false, validateEntrySizes: false, autoClose: false };
    const zip = await yauzl.fromRandomAccessReaderPromise(new Reader(source), source.size, options);
    assertFewEntries(source.origin, zip.entryCount);
    const directoryStart = Number(zip.readEntryCursor);
    assertSmall(`the directory of ${source.origin}`, source.size - directoryStart, LIMITS.indexBytes);
    const entries: yauzl.Entry[] = [];
    for await (const entry of zip.eachEntry()) entries.push(entry);
    return { entries, directoryStart, shift: shift ?? 0 };
  } catch (error) {
    const isFormat = hasCode(error, 'limit-exceeded') || !(error instanceof Error && 'code' in error);
    const bounds = isFormat && shift === undefined ? await zipBounds(source) : undefined;
    if (bounds && bounds.end - bounds.start < source.size) return readEntries(sliceOf(source, bounds), bounds.start);
    if (error instanceof Error && 'code' in error) throw error;
    if (/multi-disk/i.test(messageOf(error)))
      throw damagedArchive(source.origin, 'it is one part of several', JOIN_HINT);
    const truncated = /signature not found|comment length/i.test(messageOf(error));
    throw damagedArchive(source.origin, truncated ? 'it is truncated, or its end is damaged' : messageOf(error));
  }
}

/** The files and links of the package in a ZIP, in the order in which they lie in it. Only its directory is read. */
export async function readZipDirectory(source: ByteSource, part: Part): Promise<ZipMember[]> {
  const { origin } = source;
  const { entries, directoryStart, shift } = await readEntries(source);
  entries.sort((a, b) => a.relativeOffsetOfLocalHeader - b.relativeOffsetOfLocalHeader);
  const members: ZipMember[] = [];
  for (const [index, entry] of entries.entries()) {
    const name = nameOf(entry);
    const { path } = name;
    const type = UNIX_SYSTEMS.includes(entry.versionMadeBy >> 8)
      ? (entry.externalFileAttributes >>> 16) & TYPE_BITS
      : 0;
    if (/[\\/]$/.test(path) || type === FOLDER) continue;
    if (![0, REGULAR, LINK].includes(type)) throw specialFile(origin, path);
    if (entry.isEncrypted())
      throw damagedArchive(origin, `${quote(path)} is encrypted`, 'pack it again without a password');
    const member: ZipMember = {
      ...name,
      size: entry.uncompressedSize,
      method: entry.compressionMethod,
      crc32: entry.crc32,
      compressedSize: entry.compressedSize,
      start: shift + entry.relativeOffsetOfLocalHeader,
      end: Math.min(shift + (entries[index + 1]?.relativeOffsetOfLocalHeader ?? directoryStart), source.size),
    };
    // Entries that share their bytes are how the worst ZIP bombs are made.
    if (member.start + LOCAL_HEADER_BYTES + member.compressedSize > member.end) {
      throw damagedArchive(origin, `${quote(path)} overlaps another entry or runs past the end`);
    }
    if (type === LINK && member.size > LIMITS.pathBytes)
      throw damagedArchive(origin, `the link ${quote(path)} is too long`);
    members.push(type === LINK ? { ...member, size: 0, link: String(await readMember(source, member)) } : member);
  }
  return packageLayout(members, origin, part);
}
