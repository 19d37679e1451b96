/** Finds the entries of a plain ZIP that need not be fetched. Size and CRC-32 only suggest that; the tree digest proves it. */

import type { ZipMember } from '../archive/zip/header.js';
import { groupBy, keyedBy } from '../collections/order.js';
import type { Span } from '../collections/spans.js';
import { asRequests, spanBytes } from '../collections/spans.js';
import type { TreeEntry } from '../model/files/tree.js';
import { entryOf, linkEntry } from '../model/files/tree.js';
import type { ReusableFile } from '../store/reusable.js';

/** How to get a ZIP's files. */
export interface ZipDelta {
  readonly reused: readonly TreeEntry[];
  readonly needed: readonly ZipMember[];
  readonly spans: readonly Span[];
  /** The bytes of the directory and of other things that are no file's. */
  readonly overhead: number;
}

function isAlike({ size, crc32 }: ZipMember, entry: TreeEntry | undefined): boolean {
  return entry?.size === size && entry.crc32 === crc32;
}

/** Splits the members of a ZIP of some size into those at hand and those to fetch. */
export function zipDelta(
  size: number,
  members: readonly ZipMember[],
  reusableFiles: readonly ReusableFile[],
): ZipDelta {
  const everything = asRequests(members);
  const overhead = size - spanBytes(everything);
  if (reusableFiles.length === 0 && members.every(({ link }) => link === undefined))
    return { reused: [], needed: members, spans: everything, overhead };
  const entries = reusableFiles.map(({ entry }) => entry).reverse();
  const byPath = keyedBy(entries, ({ path }) => path);
  const crcs = new Set(members.filter((member) => !isAlike(member, byPath.get(member.path))).map(({ crc32 }) => crc32));
  const byCrc = groupBy(entries.filter(({ crc32 = -1 }) => crcs.has(crc32)).reverse(), ({ crc32 }) => crc32);
  const reused: TreeEntry[] = [];
  const needed: ZipMember[] = [];
  for (const member of members) {
    const { path, link } = member;
    const there = byPath.get(path);
    const twin = isAlike(member, there) ? there : byCrc.get(member.crc32)?.find((entry) => isAlike(member, entry));
    if (link !== undefined) reused.push(linkEntry(path, link));
    else if (twin) reused.push(twin.path === path ? twin : entryOf(path, twin));
    else needed.push(member);
  }
  return {
    reused,
    needed,
    spans: needed.length === members.length ? everything : asRequests(needed),
    overhead,
  };
}
