/** The pointers that Git LFS leaves in place of files that it has not fetched. */

import { listOf, quote } from '../words.js';
import type { PackageFiles } from './package-files.js';

/** What to say of one. */
export const LFS_POINTER = 'this is a Git LFS pointer, not the file that it stands for';

/** The next step for one. */
export const LFS_HINT =
  'install Git LFS and run `git lfs pull` in its repository, or name that repository as a git source';

/** Whether a file starts like a pointer. */
export function isLfsPointer(head: Buffer): boolean {
  return /^version https:\/\/(?:git-lfs|hawser)/.test(head.toString('latin1', 0, 23));
}

/** What a file says, if all of it is a pointer. */
export function readLfsPointer(bytes: Buffer): { sha256: string; size: number; hasExtensions: boolean } | undefined {
  const [, extensions, sha256, size] =
    /^version https:\/\/(?:git-lfs|hawser)\.github\.com\/spec\/v1\n((?:ext-.*\n)*)oid sha256:([0-9a-f]{64})\nsize (\d{1,15})\s*$/.exec(
      bytes.toString('latin1').replaceAll('\r\n', '\n'),
    ) ?? [];
  return sha256 === undefined ? undefined : { sha256, size: Number(size), hasExtensions: extensions !== '' };
}

/** The files of a package that are pointers, of those whose start can be had. */
export async function lfsPointersIn(
  files: PackageFiles,
  isWanted: (path: string) => boolean = () => true,
): Promise<string[]> {
  const pointers: string[] = [];
  for (const [path, size] of files.sizes) {
    // Its three lines take at least 124 bytes, and each extension some 90 more.
    const head = size >= 120 && size <= 400 && isWanted(path) ? await files.head(path) : undefined;
    if (head && isLfsPointer(head) && readLfsPointer(await files.read(path))) pointers.push(path);
  }
  return pointers;
}

/** A clause to follow the news that files have changed, where pointers are the cause. */
export async function pointersAsCause(files: PackageFiles): Promise<string> {
  const pointers = await lfsPointersIn(files);
  const named = listOf(pointers.map(quote), 'and', 3);
  return named && `: Git LFS has left a pointer in place of ${named}, so run \`git lfs pull\``;
}
