import { type Content, ContentHash } from './hash.js';

/** Takes in files. */
export interface ContentSink {
  /** Takes one file, whose blocks `produce` passes to `write`. A block is not used after `write` returns. */
  add(produce: (write: (block: Uint8Array) => void) => Promise<void>): Promise<Content>;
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
  addFile: (fill) => fill(undefined),
};
