/** What a ZIP says of one member. */

import type { Span } from '../../collections/spans.js';
import { quote } from '../../model/words.js';
import { damagedArchive } from '../byte-source.js';
import type { Member } from '../layout.js';

/** Where a file lies in a ZIP, and how it is packed. */
export interface ZipMember extends Member {
  readonly method: number;
  readonly crc32: number;
  readonly compressedSize: number;
  /** The offset of its local header. */
  readonly start: number;
  /** The offset of whatever follows it. */
  readonly end: number;
}

/** The flag that says that an entry's name is UTF-8. */
export const UTF8_NAME = 0x800;

/** The fixed part of the header before each entry's data. */
export const LOCAL_HEADER_BYTES = 30;

/** The method of an entry that is not compressed. */
export const STORED = 0;

/** The method that every ZIP tool has. */
export const DEFLATED = 8;

/** Where a member's data lies, going by the header before it. */
export function dataSpan(
  origin: string,
  member: Pick<ZipMember, 'start' | 'end' | 'compressedSize'> & { readonly path?: string },
  header: Buffer,
): Span {
  const start = member.start + LOCAL_HEADER_BYTES + header.readUInt16LE(26) + header.readUInt16LE(28);
  const end = start + member.compressedSize;
  if (header.readUInt32LE(0) === 0x04034b50 && end <= member.end) return { start, end };
  throw damagedArchive(origin, `the header of ${quote(member.path ?? '')} is damaged`);
}
