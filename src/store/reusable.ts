/** What this machine has already, from which a new tree can borrow. */

import { keyedBy } from '../collections/order.js';
import type { Span } from '../collections/spans.js';
import { readBlocks } from '../disk/hash.js';
import type { Tree, TreeEntry } from '../model/files/tree.js';
import type { Store } from './store.js';

/** A file on this machine whose content is known. */
export interface ReusableFile {
  readonly entry: TreeEntry;
  /** Absent when it is in the store. */
  readonly location?: string;
}

/** Passes such a file's content on in blocks. */
export function streamReusable(
  { store, signal }: { readonly store: Store; readonly signal: AbortSignal },
  { entry, location }: ReusableFile,
  take: (block: Buffer) => void,
  span?: Span,
): Promise<void> {
  return location === undefined ? store.stream(entry, take, span) : readBlocks(location, signal, take, span);
}

/** The files of these trees that the store has intact. */
export async function reusableFilesOf(store: Store, trees: readonly Tree[]): Promise<ReusableFile[]> {
  const paths = new Map<string, string>();
  const entries = [...keyedBy(trees, ({ digest }) => digest).values()].flatMap((tree) =>
    tree.entries.filter(
      ({ path, sha256, link }) => link === undefined && paths.get(sha256) !== path && paths.set(sha256, path),
    ),
  );
  const lacking = new Set(await store.lacking(entries));
  return entries.filter((entry) => !lacking.has(entry)).map((entry) => ({ entry }));
}

/** What it takes to bring a tree into the store. */
export interface Estimate {
  readonly downloadBytes: number;
  /** What the store gains. */
  readonly storeBytes: number;
  /** Why it cannot be fetched, where that is plain to see. */
  readonly obstacle?: string;
}
