import { hasCode, WorldlockError } from '../model/errors.js';
import { sha256 } from '../model/tree.js';
import { publicUrl } from '../model/urls.js';
import type { ByteSource } from './byte-source.js';
import { Transient } from './failures.js';
import { contentRange, type Http, type Reply, readAll, validatorOf } from './http.js';

/** A file on a server that answers range requests. */
export interface RemoteFile extends ByteSource {
  readonly validator: string | undefined;
  /** Differs when the file does, as far as can be told without downloading it. */
  readonly stamp: string;
}

/** A ZIP's end record lies within this many bytes of its end. */
const TAIL = 65_577;

/** The error for a file that was replaced while it was being read. */
export function changedMidway(url: string): WorldlockError {
  return new WorldlockError('origin-changed', `${publicUrl(url)} changed while it was being read`, {
    hint: 'run the command again',
  });
}

function remoteFile(http: Http, url: string, size: number, tail: Buffer, validator: string | undefined): RemoteFile {
  const tailStart = size - tail.length;
  const fetchRange = (start: number, end: number): Promise<Buffer> =>
    http.retrying(url, async () => {
      const reply = await http.open(url, {
        range: `bytes=${start}-${end - 1}`,
        ...(validator && { 'if-range': validator }),
      });
      const range = contentRange(reply);
      if (range?.start !== start || range.size !== size) {
        reply.discard();
        throw changedMidway(url);
      }
      const bytes = await readAll(reply, url, range.end - start);
      if (bytes.length !== range.end - start) throw new Transient('the server sent less than it announced');
      return range.end < end
        ? Buffer.concat([bytes, await fetchRange(range.end, end)])
        : bytes.subarray(0, end - start);
    });
  return {
    origin: publicUrl(url),
    size,
    validator,
    stamp: `${publicUrl(url)} ${size} ${validator} ${sha256(tail)}`,
    async read(position: number, length: number): Promise<Buffer> {
      const end = position + length;
      const fromTail = tail.subarray(Math.max(0, position - tailStart), Math.max(0, end - tailStart));
      if (position >= tailStart || length === 0) return fromTail;
      return Buffer.concat([await fetchRange(position, Math.min(end, tailStart)), fromTail]);
    },
  };
}

/**
 * Asks for a file's last bytes. A server that ignores ranges starts to send all of it: that answer is handed back
 * unread, so that the download need not start twice. `reply` is absent when the server refused the range.
 */
export function probe(http: Http, url: string): Promise<{ remote: RemoteFile } | { reply: Reply | undefined }> {
  return http.retrying(url, async () => {
    const reply = await http.open(url, { range: `bytes=-${TAIL}` }).catch((error: unknown) => {
      if (hasCode(error, 'source-unavailable') && /answered (?:400|501)/.test(String(error))) return undefined;
      throw error;
    });
    if (!reply || reply.status === 200) return { reply };
    const range = contentRange(reply);
    if (!range || range.end !== range.size || range.end - range.start > TAIL) {
      reply.discard();
      return { reply: undefined };
    }
    const tail = await readAll(reply, url, TAIL);
    if (tail.length !== range.end - range.start) throw new Transient('the server sent less than it announced');
    return { remote: remoteFile(http, url, range.size, tail, validatorOf(reply)) };
  });
}
