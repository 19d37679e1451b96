/** Finds the entries of a plain ZIP that need not be fetched. Size and CRC-32 only suggest that; the tree digest proves it. */

import type { ZipMember } from '../archive/zip/member.js';
import { groupBy } from '../collections/order.js';
import type { Span } from '../collections/spans.js';
import { asRequests, spanBytes } from '../collections/spans.js';
import type { TreeEntry } from '../model/files/tree.js';
import { linkEntry } from '../model/files/tree.js';
import type { ReusableFile } from '../store/reusable.js';

/** How to get a ZIP's files. */
export interface ZipDelta {
  readonly reused: readonly TreeEntry[];
  readonly needed: readonly ZipMember[];
  readonly spans: readonly Span[];
  /** The bytes of the directory and of other things that are no file's. */
  readonly overhead: number;
}

/** Splits the members of a ZIP of some size into those at hand and those to fetch. */
export function zipDelta(
  size: number,
  members: readonly ZipMember[],
  reusableFiles: readonly ReusableFile[],
): ZipDelta {
  const held = groupBy(
    reusableFiles.map(({ entry }) => entry),
    (entry) => `${entry.size} ${entry.crc32}`,
  );
  const reused: TreeEntry[] = [];
  const needed: ZipMember[] = [];
  for (const member of members) {
    const { path, link } = member;
    const alike = held.get(`${member.size} ${member.crc32}`);
    const twin = alike?.find((entry) => entry.path === path) ?? alike?.[0];
    if (link !== undefined) reused.push(linkEntry(path, link));
    else if (twin) reused.push({ ...twin, path });
    else needed.push(member);
  }
  const everything = asRequests(members);
  return {
    reused,
    needed,
    spans: needed.length === members.length ? everything : asRequests(needed),
    overhead: size - spanBytes(everything),
  };
}
