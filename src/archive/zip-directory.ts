import { isUtf8 } from 'node:buffer';
import yauzl from 'yauzl';
import { assertFewEntries, specialFile } from '../disk/folder.js';
import { messageOf, WorldlockError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { assertSmall } from '../model/package-files.js';
import { quote } from '../model/words.js';
import { type ByteSource, damagedArchive, readingAhead } from './byte-source.js';
import { packageLayout } from './layout.js';
import { LOCAL_HEADER_BYTES, readMember, UTF8_NAME, type ZipMember } from './zip-member.js';

const UNIX_SYSTEMS = [3, 19];
const [TYPE_BITS, REGULAR, FOLDER, LINK] = [0o170000, 0o100000, 0o040000, 0o120000];

const END_RECORD = 22;
const LONGEST_TAIL = 128 * 1024;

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

/** Info-ZIP and macOS write UTF-8 names without saying so. Other unmarked names are in the DOS code page. */
function nameOf({ generalPurposeBitFlag, fileNameRaw, extraFields }: yauzl.Entry): string {
  return yauzl.getFileNameLowLevel(
    generalPurposeBitFlag | (isUtf8(fileNameRaw) ? UTF8_NAME : 0),
    fileNameRaw,
    extraFields,
    false,
  );
}

/** The size of a ZIP without what follows its end record: bsdtar pads with zeros, and some servers add a line end. */
async function sizeWithoutTail(source: ByteSource): Promise<number | undefined> {
  const start = Math.max(0, source.size - LONGEST_TAIL);
  const tail = await source.read(start, source.size - start);
  const at = tail.lastIndexOf('PK\x05\x06', -END_RECORD, 'latin1');
  const end = at < 0 ? Infinity : at + END_RECORD + tail.readUInt16LE(at + END_RECORD - 2);
  // In a ZIP that is cut short, the record could be that of another ZIP inside it, whose directory lies elsewhere.
  const isOwn =
    end < tail.length &&
    [start + at, 0xffff_ffff + tail.readUInt32LE(at + 12)].includes(
      tail.readUInt32LE(at + 12) + tail.readUInt32LE(at + 16),
    );
  return isOwn ? start + end : undefined;
}

async function readEntries(source: ByteSource): Promise<{ entries: yauzl.Entry[]; directoryStart: number }> {
  try {
    const options = { decodeStrings: false, validateEntrySizes: false, autoClose: false };
    const zip = await yauzl.fromRandomAccessReaderPromise(new Reader(source), source.size, options);
    assertFewEntries(source.origin, zip.entryCount);
    const directoryStart = Number(zip.readEntryCursor);
    assertSmall(`the directory of ${source.origin}`, source.size - directoryStart, LIMITS.indexBytes);
    const entries: yauzl.Entry[] = [];
    for await (const entry of zip.eachEntry()) entries.push(entry);
    return { entries, directoryStart };
  } catch (error) {
    if (error instanceof WorldlockError || (error instanceof Error && 'code' in error)) throw error;
    const truncated = /signature not found|comment length/i.test(messageOf(error));
    const size = truncated ? await sizeWithoutTail(source) : undefined;
    if (size !== undefined) return readEntries({ ...source, size });
    throw damagedArchive(source.origin, truncated ? 'it is truncated, or its end is damaged' : messageOf(error));
  }
}

/** The files and links of the package in a ZIP, in the order in which they lie in it. Only its directory is read. */
export async function readZipDirectory(source: ByteSource, from?: string): Promise<ZipMember[]> {
  const { origin } = source;
  const { entries, directoryStart } = await readEntries(source);
  entries.sort((a, b) => a.relativeOffsetOfLocalHeader - b.relativeOffsetOfLocalHeader);
  const members: ZipMember[] = [];
  for (const [index, entry] of entries.entries()) {
    const path = nameOf(entry);
    const type = UNIX_SYSTEMS.includes(entry.versionMadeBy >> 8)
      ? (entry.externalFileAttributes >>> 16) & TYPE_BITS
      : 0;
    if (/[\\/]$/.test(path) || type === FOLDER) continue;
    if (![0, REGULAR, LINK].includes(type)) throw specialFile(origin, path);
    if (entry.isEncrypted())
      throw damagedArchive(origin, `${quote(path)} is encrypted`, 'pack it again without a password');
    const member: ZipMember = {
      path,
      size: entry.uncompressedSize,
      method: entry.compressionMethod,
      crc32: entry.crc32,
      compressedSize: entry.compressedSize,
      start: entry.relativeOffsetOfLocalHeader,
      end: Math.min(entries[index + 1]?.relativeOffsetOfLocalHeader ?? directoryStart, source.size),
    };
    // Entries that share their bytes are how the worst ZIP bombs are made.
    if (member.start + LOCAL_HEADER_BYTES + member.compressedSize > member.end) {
      throw damagedArchive(origin, `${quote(path)} overlaps another entry or runs past the end`);
    }
    if (type === LINK && member.size > LIMITS.pathBytes)
      throw damagedArchive(origin, `the link ${quote(path)} is too long`);
    members.push(type === LINK ? { ...member, size: 0, link: String(await readMember(source, member)) } : member);
  }
  return packageLayout(members, origin, from);
}
