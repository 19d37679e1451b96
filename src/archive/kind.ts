/** Tells an archive's kind by its content, since names and URLs mislead. */

import { WorldlockError } from '../model/errors.js';
import { isWebPage, REPACK_HINT } from '../model/files/kinds.js';
import { isLfsPointer, LFS_HINT } from '../model/files/lfs.js';
import { webPageHint } from '../model/urls.js';
import { type ByteSource, damagedArchive } from './byte-source.js';
import type { Part } from './layout.js';
import { zipBounds } from './zip/bounds.js';

/** The kinds that can only be read from start to end. A compression's name stands for a tar inside it, and `lone` for a file that is taken as it is. */
export type SerialKind = 'tar' | 'gzip' | 'xz' | 'zstd' | 'bzip2' | '7z' | 'lone';

const READ: readonly (readonly [SerialKind | 'zip', RegExp])[] = [
  ['zip', /^504b/],
  ['gzip', /^1f8b/],
  ['xz', /^fd377a585a00/],
  // pzstd starts with a frame that holds no data.
  ['zstd', /^(?:28b52ffd|5.2a4d18)/],
  ['bzip2', /^425a683[1-9]/],
  ['7z', /^377abcaf271c/],
];

const NOT_READ: readonly (readonly [string, RegExp])[] = [
  ['RAR', /^526172211a07/],
  ['LZ4', /^04224d18/],
  ['lzip', /^4c5a4950/],
  ['LZMA', /^5d0000/],
  ['compress', /^1f9d/],
  ['cpio', /^30373037/],
  ['CAB', /^4d534346/],
];

/** A tar is made of blocks of this size, and a header is one. */
export const TAR_BLOCK = 512;

/** Whether a block is a tar's header. The oldest dialect has no mark but its checksum, which some sum with signs. */
export function isTarHeader(block: Buffer): boolean {
  if (block.length < TAR_BLOCK) return false;
  let [sum, high] = [0, 0];
  for (let at = 0; at < TAR_BLOCK; at++) {
    const byte = at >= 148 && at < 156 ? 0x20 : (block[at] as number);
    sum += byte;
    high += byte >> 7;
  }
  return [sum, sum - 256 * high].includes(Number.parseInt(block.toString('latin1', 148, 156), 8));
}

/** The kind of archive that starts with these bytes, if it is one that can be read. */
export function kindByHead(head: Buffer): SerialKind | 'zip' | undefined {
  if (head.toString('latin1', 257, 262) === 'ustar' || isTarHeader(head)) return 'tar';
  return READ.find(([, mark]) => mark.test(head.toString('hex', 0, 8)))?.[0];
}

/** The error for what starts with these bytes, and is no archive that can be read. */
function noArchive(origin: string, head: Buffer): WorldlockError {
  if (isWebPage(head)) return damagedArchive(origin, 'it is a web page, not an archive', webPageHint(origin));
  if (isLfsPointer(head)) return damagedArchive(origin, 'it is a Git LFS pointer', LFS_HINT);
  const other = NOT_READ.find(([, mark]) => mark.test(head.toString('hex', 0, 8)))?.[0];
  if (other) return damagedArchive(origin, `it is in the ${other} format, which worldlock does not read`, REPACK_HINT);
  return damagedArchive(origin, head.length === 0 ? 'it is empty' : 'it is not a ZIP, tar or 7z archive');
}

/** The kind of an archive. What is none is refused, by what it is instead. */
export async function archiveKind(source: ByteSource, { lone }: Part): Promise<SerialKind | 'zip'> {
  if (lone !== undefined) {
    const start = await source.read(0, Math.min(TAR_BLOCK, source.size));
    if (/\.x?html?$/i.test(lone) || !/^\W*<(?:!doctype html|html)/i.test(start.toString('latin1'))) return 'lone';
    throw new WorldlockError('archive-invalid', `${source.origin} is a web page, not the file`, {
      hint: webPageHint(source.origin),
    });
  }
  const endRecord = await source.read(Math.max(0, source.size - 22), Math.min(22, source.size));
  if (endRecord.toString('latin1', 0, 4) === 'PK\x05\x06') return 'zip';
  const head = await source.read(0, Math.min(TAR_BLOCK, source.size));
  const kind = kindByHead(head) ?? ((await zipBounds(source)) && 'zip');
  if (kind) return kind;
  throw noArchive(source.origin, head);
}
