import { createHash } from 'node:crypto';
import * as z from 'zod/mini';
import { inspect, readReplaceable, unlessMissing, writeAtomically } from '../disk/files.js';
import { digestOfFile, writeBlock } from '../disk/hash.js';
import { expectFiles } from '../disk/limits.js';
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

/** The lists that are in memory. A root and the store have the same text for one, which takes long to parse and prove. */
const lists = new Map<string, { readonly textDigest: string; readonly tree: WeakRef<Tree> }>();

function remember(tree: Tree, textDigest: string): Tree {
  if (lists.size > 10_000) lists.clear();
  lists.set(tree.digest, { textDigest, tree: new WeakRef(tree) });
  return tree;
}

/** A list's text in pieces, as the whole may have tens of megabytes. */
function* textOf({ entries }: Tree): Generator<string> {
  yield `{"format":${TREE.format},"entries":[`;
  for (let from = 0; from < entries.length; from += 500)
    yield (from > 0 ? ',' : '') + JSON.stringify(entries.slice(from, from + 500)).slice(1, -1);
  yield ']}\n';
}

/** The file list with this digest. A damaged one counts as absent. */
export function readTreeFile(path: string, digest: string): Tree | undefined {
  const known = lists.get(digest);
  const tree = known?.tree.deref();
  if (tree && known?.textDigest === unlessMissing(() => digestOfFile(path))) return tree;
  let textDigest = '';
  const stored = readReplaceable(TREE, path, (bytes) => {
    expectFiles(bytes.length / 150);
    textDigest = sha256(bytes);
  });
  const proved = stored && provenTree(stored.entries, digest);
  return proved && remember(proved, textDigest);
}

/** The text that was last written, until memory is next collected. The store and a root get the same, soon after each other. */
let latest: WeakRef<{ readonly tree: Tree; readonly pieces: readonly Buffer[]; readonly digest: string }> | undefined;

function encoded(tree: Tree): { readonly pieces: readonly Buffer[]; readonly digest: string } {
  const known = latest?.deref();
  if (known?.tree === tree) return known;
  const [pieces, hash] = [Array.from(textOf(tree), (piece) => Buffer.from(piece)), createHash('sha256')];
  for (const piece of pieces) hash.update(piece);
  const text = { tree, pieces, digest: hash.digest('hex') };
  latest = new WeakRef(text);
  return text;
}

/** Saves a file list. */
export function writeTreeFile(path: string, tree: Tree, durable: boolean): void {
  if (inspect(path) && readTreeFile(path, tree.digest)) return;
  const { pieces, digest } = encoded(tree);
  const write = (descriptor: number): void => {
    for (const piece of pieces) writeBlock(descriptor, piece);
  };
  writeAtomically(path, write, durable);
  remember(tree, digest);
}
