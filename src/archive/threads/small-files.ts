/** Brings many small files into a sink, in batches. */

import { sumOf } from '../../collections/order.js';
import { mapLimited } from '../../collections/tasks.js';
import type { ContentSink } from '../../disk/sink.js';
import { entryOf, type TreeEntry } from '../../model/files/tree.js';
import type { ReadBatch, SmallFile } from './batches.js';
import type { Threads } from './threads.js';

const MOST = { files: 400, bytes: 4 * 1024 * 1024 };

/** Files in groups that are each worth a message to a thread, and fit in its memory. */
export function inBatches<T extends { readonly size: number }>(files: readonly T[]): T[][] {
  const batches: T[][] = [];
  let bytes = Infinity;
  for (const file of files) {
    if (bytes + file.size > MOST.bytes || batches.at(-1)?.length === MOST.files) {
      batches.push([]);
      bytes = 0;
    }
    batches.at(-1)?.push(file);
    bytes += file.size;
  }
  return batches;
}

/** How to read some small files. */
export interface SmallReading<T> extends Pick<ReadBatch, 'zip' | 'isPinned'> {
  readonly sink: ContentSink;
  /** Gives a batch's files as a thread needs them, once they have arrived. */
  sources(files: readonly T[]): Promise<SmallFile[]>;
  /** Reads one that the thread could not. */
  alone(file: T): Promise<TreeEntry>;
  advance(bytes: number): void;
}

/** Reads files below `SMALL_FILE` bytes into a sink. */
export async function readSmallFiles<T extends { readonly path: string; readonly size: number }>(
  threads: Threads,
  files: readonly T[],
  { sink, zip, isPinned, sources, alone, advance }: SmallReading<T>,
): Promise<TreeEntry[]> {
  const [batches, spare] = [inBatches(files), [] as ReadBatch['into'][]];
  const folder = batches.length > 1 ? await sink.draft?.newFolder() : undefined;
  let isDraftWhole = true;
  const read = async (batch: readonly T[]): Promise<TreeEntry[]> => {
    const into =
      spare.pop() ??
      (batches.length > 1
        ? new SharedArrayBuffer(MOST.bytes + 1)
        : new ArrayBuffer(sumOf(batch, ({ size }) => size) + 1));
    const contents = await threads.batch(
      'read',
      {
        sources: await sources(batch),
        into,
        zip,
        isPinned,
        draft: folder === undefined ? undefined : { folder, paths: batch.map(({ path }) => path) },
      },
      batches.length,
    );
    const found = contents.filter((content) => content !== undefined);
    isDraftWhole &&= found.length === batch.length;
    await sink.addAll(new Uint8Array(into), found);
    spare.push(into);
    advance(sumOf(found, ({ size }) => size));
    const entries: TreeEntry[] = [];
    for (const [index, file] of batch.entries()) {
      const content = contents[index];
      entries.push(content ? entryOf(file.path, content) : await alone(file));
    }
    return entries;
  };
  const entries = (await mapLimited(batches, threads.cores, read)).flat();
  if (sink.draft) sink.draft.written = folder !== undefined && isDraftWhole ? { folder, entries } : undefined;
  return entries;
}
