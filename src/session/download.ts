/** Downloads into the store's scratch space, and keeps what an interrupted download has got for the next run. */

import { basename } from 'node:path';
import type { Spool } from '../archive/byte-source.js';
import type { Span } from '../collections/spans.js';
import { spanBytes, withoutSpans } from '../collections/spans.js';
import { withClaims } from '../disk/claims/claims.js';
import { remove } from '../disk/files.js';
import { download } from '../http/download.js';
import type { Reply } from '../http/exchange.js';
import { savedSpans } from '../http/partial-file.js';
import type { RangedDownload } from '../http/ranged-download.js';
import { whileDownloading } from '../http/ranged-download.js';
import type { RemoteFile } from '../http/remote-file.js';
import { hasCode } from '../model/errors.js';
import type { Session } from './session.js';

/** A smaller download is not worth resuming. */
const RESUMABLE = 1024 * 1024;

/** How many of these bytes are still to be fetched, after what earlier runs have saved. */
export function stillToFetch({ store }: Session, remote: RemoteFile, spans: readonly Span[]): number {
  return spanBytes(withoutSpans(spans, savedSpans(store.partialPath(remote.origin), remote.stamp)));
}

/** Does work on parts of a remote file while they arrive. */
export async function withSpans<T>(
  session: Session,
  request: Pick<RangedDownload, 'remote' | 'spans' | 'abreast' | 'subject'>,
  work: (spool: Spool) => Promise<T>,
): Promise<{ result: T; downloaded: number }> {
  const { store } = session;
  const { remote, spans, subject } = request;
  const lanes = (await session.http(remote.origin)).jobs;
  const at = async (path: string): Promise<{ result: T; downloaded: number }> => {
    let isWorthKeeping = false;
    try {
      return await whileDownloading(session, { ...request, path, lanes }, work);
    } catch (error) {
      isWorthKeeping = !hasCode(error, 'archive-invalid', 'origin-changed', 'ENOSPC', 'EDQUOT');
      throw error;
    } finally {
      // The log goes first, as it must never outlive the bytes.
      if (!isWorthKeeping) remove(`${path}.log`);
      if (!isWorthKeeping) await session.discard(path);
    }
  };
  const scratch = await store.scratchPath();
  if (spanBytes(spans) < RESUMABLE) return at(scratch);
  const path = store.partialPath(remote.origin);
  return withClaims(session, [store.downloadClaim(`partial-${basename(path)}`, subject)], () => at(path));
}

/** Downloads a whole file over one connection, which works with any server, and gives its scratch path. */
export async function downloadWhole(session: Session, url: string, subject: string, started?: Reply): Promise<string> {
  const file = await session.store.scratchPath();
  await download(session, await session.http(url), { url, file, subject, started });
  return file;
}
