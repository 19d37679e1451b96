import * as z from 'zod/mini';
import { inspect, readReplaceable, writeStored } from '../disk/files.js';
import type { StoredFormat } from '../formats/stored.js';
import { sha256, shapeProblem, type Tree, type TreeEntry, treeOf } from '../model/files/tree.js';

/** By hand, since every `status` reads every list, and a schema takes ten times as long. The digest proves the rest. */
function isEntry(value: unknown): boolean {
  const { path, sha256, size, link = '', program = true, crc32 = 0 } = (value ?? {}) as Record<string, unknown>;
  const isText = typeof path === 'string' && typeof link === 'string' && typeof sha256 === 'string';
  return (
    isText &&
    /^[0-9a-f]{64}$/.test(sha256) &&
    Number.isSafeInteger(size) &&
    Number(size) >= 0 &&
    program === true &&
    typeof crc32 === 'number'
  );
}

const TREE: StoredFormat<{ entries: readonly TreeEntry[] }> = {
  format: 1,
  schema: z.object({ entries: z.custom<readonly TreeEntry[]>((list) => Array.isArray(list) && list.every(isEntry)) }),
  remedy: 'delete it',
};

/** The tree of these entries, if they are safe and have this digest. A list from anywhere can be trusted after this. */
export function provenTree(entries: readonly TreeEntry[], digest: string): Tree | undefined {
  const tree = treeOf(entries);
  const linksHold = entries.every((entry) => entry.link === undefined || sha256(entry.link) === entry.sha256);
  return tree.digest === digest && linksHold && shapeProblem(entries) === undefined ? tree : undefined;
}

/** The file list with this digest. A damaged one counts as absent. */
export function readTreeFile(path: string, digest: string): Tree | undefined {
  const stored = readReplaceable(TREE, path);
  return stored && provenTree(stored.entries, digest);
}

/** Saves a file list. */
export function writeTreeFile(path: string, tree: Tree, durable: boolean): void {
  if (!inspect(path) || !readTreeFile(path, tree.digest)) writeStored(TREE, path, { entries: tree.entries }, durable);
}
