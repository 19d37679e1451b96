/** Downloads parts of a file with several requests at once, while others read what has arrived. */

import { setMaxListeners } from 'node:events';
import type { Spool } from '../archive/byte-source.js';
import { damagedArchive, withFileSource } from '../archive/byte-source.js';
import type { Span } from '../collections/spans.js';
import { spanBytes, withoutSpans } from '../collections/spans.js';
import { mapLimited } from '../collections/tasks.js';
import { withProgress } from '../model/events.js';
import type { Context } from '../model/host.js';
import { formatBytes } from '../model/words.js';
import { PartialFile } from './partial-file.js';
import { piecesOf } from './pieces.js';
import type { RemoteFile } from './remote-file.js';

/** What to download, and where to. */
export interface RangedDownload {
  readonly remote: RemoteFile;
  /** Sorted and joined. */
  readonly spans: readonly Span[];
  /** Stretches that readers follow side by side, and that should therefore arrive so. */
  readonly abreast?: readonly Span[];
  /** A partial file that only this run is using. */
  readonly path: string;
  readonly subject: string;
  readonly lanes: number;
}

const MIB = 1024 * 1024;

/** Does work on a file while it arrives, and gives the result with the number of bytes that had to be fetched. */
export async function whileDownloading<T>(
  { emit, signal: outer }: Context,
  { remote, spans, abreast = [], path, subject, lanes }: RangedDownload,
  work: (spool: Spool) => Promise<T>,
): Promise<{ result: T; downloaded: number }> {
  const partial = await PartialFile.open(path, remote.stamp, outer);
  const missing = withoutSpans(spans, partial.saved);
  const totalBytes = spanBytes(missing);
  const stopper = new AbortController();
  const signal = AbortSignal.any([outer, stopper.signal]);
  setMaxListeners(Infinity, signal);
  const waiting = new Set<() => void>();
  const wakeAll = (): void => {
    for (const wake of waiting) wake();
  };
  signal.addEventListener('abort', wakeAll);

  const reach = ({ start, end }: Span): Promise<number> =>
    new Promise((arrive, fail) => {
      const holds = (span: Span): boolean => span.start <= start && end <= span.end;
      const check = (): void => {
        const frontier = start === end ? end : partial.saved.find(holds)?.end;
        if (frontier === undefined && !signal.aborted) return;
        waiting.delete(check);
        if (signal.aborted) fail(signal.reason);
        else arrive(frontier ?? end);
      };
      if (start < end && !spans.some(holds)) return fail(damagedArchive(remote.origin, 'it is truncated'));
      waiting.add(check);
      check();
    });

  const fetchAll = async (advance: (bytes: number) => void): Promise<void> => {
    const fetch = async (piece: Span): Promise<void> => {
      const writer = partial.writer(piece.start, Math.min(4 * MIB, totalBytes / 256));
      const take = (block: Buffer): void => {
        writer.write(block);
        advance(block.length);
        wakeAll();
      };
      await remote.stream(piece, take, signal).finally(writer.flush).catch(stop);
    };
    await mapLimited(piecesOf(missing, abreast, lanes), lanes, fetch);
  };
  const stop = (error: unknown): never => {
    stopper.abort(error);
    throw error;
  };

  try {
    if (totalBytes < spanBytes(spans))
      emit({
        type: 'note',
        message: `${subject}: going on from the ${formatBytes(spanBytes(spans) - totalBytes)} that an earlier run saved`,
      });
    const [worked] = await Promise.allSettled([
      withFileSource(path, remote.origin, (file) => {
        const read = async (position: number, length: number): Promise<Buffer> => {
          await reach({ start: position, end: position + length });
          return file.read(position, length);
        };
        return work({ ...file, size: remote.size, reach, read });
      }).catch(stop),
      withProgress(emit, { activity: 'download', subject, totalBytes }, fetchAll),
    ]);
    // The first failure stopped the rest, so it is the one to report.
    signal.throwIfAborted();
    if (worked.status === 'rejected') throw worked.reason;
    return { result: worked.value, downloaded: totalBytes };
  } finally {
    partial.close();
  }
}
