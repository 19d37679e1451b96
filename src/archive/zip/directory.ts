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
import { LOCAL_HEADER_BYTES, UTF8_NAME, type ZipMember } from './header.js';
import { readMember } from './member.js';

const UNIX_SYSTEMS = [3, 19];
const [TYPE_BITS, REGULAR, FOLDER, LINK] = [0o170000, 0o100000, 0o040000, 0o120000];
/** In the place of a type. */
const ENCRYPTED = -1;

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
  readonly source: ByteSource;

  constructor(source: ByteSource) {
    super();
    this.source = sparingTheSearch(readingAhead(source, 1024 * 1024));
  }

  override read(
    into: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null, bytes?: number) => void,
  ): void {
    this.source.read(position, length).then((bytes) => done(null, bytes.copy(into, offset)), done);
  }
}

/** The fixed part of a record in the directory. */
const RECORD = 46;
const [ZIP64_FIELD, UNICODE_FIELD, IN_ZIP64] = [1, 0x7075, 0xffffffff];

function extraFieldsOf(record: Buffer): yauzl.ExtraField[] {
  const start = RECORD + record.readUInt16LE(28);
  return yauzl.parseExtraFields(record.subarray(start, start + record.readUInt16LE(30)));
}

function hasField(view: DataView, record: number, id: number): boolean {
  const start = record + RECORD + view.getUint16(record + 28, true);
  const end = start + view.getUint16(record + 30, true);
  for (let at = start; at + 4 <= end; at += 4 + view.getUint16(at + 2, true))
    if (view.getUint16(at, true) === id) return true;
  return false;
}

/** Info-ZIP and macOS write UTF-8 names without saying so. Other unmarked names are read in the DOS code page. */
function nameOf(record: Buffer): Pick<Member, 'path' | 'legacyName'> {
  const [versionMadeBy, generalPurposeBitFlag] = [record.readUInt16LE(4), record.readUInt16LE(8)];
  const [fileNameRaw, extraFields] = [record.subarray(RECORD, RECORD + record.readUInt16LE(28)), extraFieldsOf(record)];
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

/** An entry, whose end is not known until all are. */
type Entry = { -readonly [Key in keyof ZipMember]: ZipMember[Key] } & { readonly type: number };

/** Replaces the numbers that are too large for a record by those of its zip64 field. */
function widen(entry: Entry, record: Buffer): void {
  const wide = extraFieldsOf(record).find(({ id }) => id === ZIP64_FIELD)?.data;
  if (!wide) return;
  const keys = (['size', 'compressedSize', 'start'] as const).filter((key) => entry[key] === IN_ZIP64);
  if (wide.length < 8 * keys.length) throw new Error('a zip64 field is too short');
  for (const [index, key] of keys.entries()) entry[key] = Number(wide.readBigUInt64LE(8 * index));
}

/** Reads the record at a place in the directory. yauzl's own reading takes ten times as long, and keeps a kilobyte for each. */
function entryAt(directory: Buffer, view: DataView, at: number): Entry {
  const plain = directory.toString('latin1', at + RECORD, at + RECORD + view.getUint16(at + 28, true));
  const isPlain = /^[ -[\]-~]*$/.test(plain) && !hasField(view, at, UNICODE_FIELD);
  const name = isPlain ? undefined : nameOf(directory.subarray(at));
  const path = name?.path ?? plain;
  const mode = UNIX_SYSTEMS.includes(view.getUint8(at + 5)) ? view.getUint16(at + 40, true) : 0;
  const isFolder = path.endsWith('/') || path.endsWith('\\');
  const entry = {
    path,
    legacyName: name?.legacyName,
    size: view.getUint32(at + 24, true),
    method: view.getUint16(at + 10, true),
    crc32: view.getUint32(at + 16, true),
    compressedSize: view.getUint32(at + 20, true),
    start: view.getUint32(at + 42, true),
    end: 0,
    type: isFolder ? FOLDER : view.getUint16(at + 8, true) & 0x41 ? ENCRYPTED : mode & TYPE_BITS,
  };
  if (Math.max(entry.size, entry.compressedSize, entry.start) === IN_ZIP64) widen(entry, directory.subarray(at));
  return entry;
}

async function recordsOf(source: ByteSource, start: number, count: number, shift: number): Promise<Entry[]> {
  const directory = start < source.size && count > 0 ? await source.read(start, source.size - start) : Buffer.alloc(0);
  const view = new DataView(directory.buffer, directory.byteOffset, directory.length);
  const entries: Entry[] = [];
  for (let at = 0; entries.length < count; ) {
    if (at + RECORD > directory.length || view.getUint32(at, true) !== 0x02014b50)
      throw new Error('its directory is damaged');
    const end =
      at + RECORD + view.getUint16(at + 28, true) + view.getUint16(at + 30, true) + view.getUint16(at + 32, true);
    if (end > directory.length) throw new Error('its directory is damaged');
    const entry = entryAt(directory, view, at);
    entry.start += shift;
    entries.push(entry);
    at = end;
  }
  return entries;
}

/** A ZIP's directory. */
interface Directory {
  readonly entries: Entry[];
  readonly directoryStart: number;
}

async function readEntries(source: ByteSource, shift?: number): Promise<Directory> {
  try {
    const options = { decodeStrings: false, validateEntrySizes: false, autoClose: false };
    const reader = new Reader(source);
    const zip = await yauzl.fromRandomAccessReaderPromise(reader, source.size, options);
    assertFewEntries(source.origin, zip.entryCount);
    const directoryStart = Number(zip.readEntryCursor);
    assertSmall(`the directory of ${source.origin}`, source.size - directoryStart, LIMITS.indexBytes);
    const entries = await recordsOf(reader.source, directoryStart, zip.entryCount, shift ?? 0);
    return { entries, directoryStart: directoryStart + (shift ?? 0) };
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
  const { entries, directoryStart } = await readEntries(source);
  entries.sort((a, b) => a.start - b.start);
  const members: ZipMember[] = [];
  for (let index = 0; index < entries.length; index++) {
    const member = entries[index] as Entry;
    const { path, type } = member;
    if (type === FOLDER) continue;
    if (type === ENCRYPTED)
      throw damagedArchive(origin, `${quote(path)} is encrypted`, 'pack it again without a password');
    if (type !== 0 && type !== REGULAR && type !== LINK) throw specialFile(origin, path);
    member.end = Math.min(entries[index + 1]?.start ?? directoryStart, source.size);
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
