/** Finds a ZIP among extra bytes: bsdtar pads with zeros, some servers add a line end, and an installer starts with a program. */

import type { Span } from '../../collections/spans.js';
import type { ByteSource } from '../byte-source.js';

/** The record that ends a ZIP, without its comment. */
export const END_RECORD = 22;
const [ZIP64_RECORD, ZIP64_LOCATOR] = [56, 20];
const LONGEST_TAIL = 128 * 1024;

/** From where a ZIP's offsets count, and where its end record ends. Undefined when there is no whole ZIP. */
export async function zipBounds(source: ByteSource): Promise<Span | undefined> {
  const tailStart = Math.max(0, source.size - LONGEST_TAIL);
  const tail = await source.read(tailStart, source.size - tailStart);
  const at = tail.length < END_RECORD ? -1 : tail.lastIndexOf('PK\x05\x06', -END_RECORD, 'latin1');
  const end = at < 0 ? Infinity : at + END_RECORD + tail.readUInt16LE(at + END_RECORD - 2);
  if (end > tail.length) return undefined;
  const locator = at - ZIP64_LOCATOR;
  const start =
    locator >= 0 && tail.toString('latin1', locator, locator + 4) === 'PK\x06\x07'
      ? tailStart + locator - ZIP64_RECORD - Number(tail.readBigUInt64LE(locator + 8))
      : tailStart + at - tail.readUInt32LE(at + 12) - tail.readUInt32LE(at + 16);
  // In a ZIP that is cut short, the record could be that of another ZIP inside it.
  if (start < 0 || (start > 0 && String(await source.read(0, 2)) === 'PK')) return undefined;
  return { start, end: tailStart + end };
}
