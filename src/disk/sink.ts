import type { TreeEntry } from '../model/files/tree.js';
import { type Content, ContentHash } from './hash.js';

/** A file below this size is handled in memory, and together with others. */
export const SMALL_FILE = 256 * 1024;

/** A small file whose bytes are at hand. They are deflated when their `length` is less than its size. */
export interface Packable extends Content {
  readonly length: number;
}

/** A scratch folder with some of a build's files, which spares reading them from the store and hashing them again. */
export interface FolderDraft {
  /** A path at which nothing is yet. */
  newFolder(): Promise<string>;
  /** Set once a folder has just these files, each marked as verified. */
  written?: { readonly folder: string; readonly entries: readonly TreeEntry[] };
}

/** Takes in files. */
export interface ContentSink {
  /** Takes one file, whose blocks `produce` passes to `write`. A block is not used after `write` returns. */
  add(produce: (write: (block: Uint8Array) => void) => Promise<void>): Promise<Content>;
  /** Takes small files that have been hashed, whose bytes lie one after another and are not used after the call. */
  addAll(bytes: Uint8Array, contents: readonly Packable[]): Promise<void>;
  /** Set when the files are about to be installed, and are best written out while they are at hand. */
  readonly draft?: FolderDraft;
  /** Takes one file that `fill` writes to a new path and hashes. There is no path when the sink keeps nothing. */
  addFile(fill: (path: string | undefined) => Promise<Content>): Promise<Content>;
}

/** A sink that only hashes, for commands that must change nothing. */
export const HASH_ONLY: ContentSink = {
  async add(produce): Promise<Content> {
    const hash = new ContentHash();
    await produce((block) => hash.update(block));
    return hash.finish();
  },
  addAll: async () => {},
  addFile: (fill) => fill(undefined),
};
