/** What this machine has already, from which a new tree can borrow. */

import { groupBy } from '../collections/order.js';
import type { Tree, TreeEntry } from '../model/files/tree.js';
import type { Store } from './store.js';

/** A file on this machine whose content is known. */
export interface ReusableFile {
  readonly entry: TreeEntry;
  readonly location: string;
}

/** The files of these trees that the store has intact. */
export async function reusableFilesOf(store: Store, trees: readonly Tree[]): Promise<ReusableFile[]> {
  const files = trees.flatMap(({ entries }) => entries.filter(({ link }) => link === undefined));
  const entries = [...groupBy(files, ({ path, sha256 }) => `${sha256} ${path}`).values()].map(([entry]) => entry);
  const lacking = new Set(await store.lacking(entries));
  return entries.filter((entry) => !lacking.has(entry)).map((entry) => ({ entry, location: store.pathOf(entry) }));
}

/** What it takes to bring a tree into the store. */
export interface Estimate {
  readonly downloadBytes: number;
  /** What the store gains. */
  readonly storeBytes: number;
  /** Why it cannot be fetched, where that is plain to see. */
  readonly obstacle?: string;
}
