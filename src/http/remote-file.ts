import type { ByteSource } from '../archive/byte-source.js';
import { damagedArchive } from '../archive/byte-source.js';
import { sumOf } from '../collections/order.js';
import type { Span } from '../collections/spans.js';
import { hasCode, WorldlockError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { assertSmall } from '../model/package-files.js';
import { sha256 } from '../model/tree.js';
import { publicUrl } from '../model/urls.js';
import type { Reply } from './exchange.js';
import { Transient } from './failures.js';
import { contentRange, type Http, readAll, validatorOf } from './http.js';

/** A file on a server that answers range requests. */
export interface RemoteFile extends ByteSource {
  /** What tells this file from a later one at its address, if the server says. */
  readonly validator: string | undefined;
  /** Differs when the file does, as far as can be told without downloading it. */
  readonly stamp: string;
  /** Passes some of its bytes on, in blocks that are valid only during the call. It goes on after a dropped connection. */
  stream(span: Span, take: (block: Buffer) => void, signal?: AbortSignal): Promise<void>;
}

/** Enough for the end record of a ZIP, and for the directory of a small one. */
const TAIL = 16_384;

/** The error for a file that was replaced while it was being read, or whose server has stopped sending parts of it. */
function changedMidway(url: string, hasNoRanges: boolean = false): WorldlockError {
  const why = hasNoRanges ? 'cannot be read in parts, as its server has no ranges' : 'changed while it was being read';
  return new WorldlockError('origin-changed', `${publicUrl(url)} ${why}`, {
    hint: 'run the command again',
  });
}

/** Gives a stream of a file's bytes random access too. */
function withReads(file: Omit<RemoteFile, 'read'>): RemoteFile {
  return {
    ...file,
    async read(position: number, length: number): Promise<Buffer> {
      const bytes = Buffer.allocUnsafe(length);
      let filled = 0;
      await file.stream({ start: position, end: position + length }, (block) => (filled += block.copy(bytes, filled)));
      return bytes;
    },
  };
}

/** The file of this size at a URL. `tail` holds its last bytes, where those are known. */
export function remoteFile(
  http: Http,
  url: string,
  size: number,
  tail: Buffer = Buffer.alloc(0),
  validator?: string,
): RemoteFile {
  const tailStart = size - tail.length;
  const fetch = async ({ start, end }: Span, take: (block: Buffer) => void, signal?: AbortSignal): Promise<void> => {
    let position = start;
    const attempt = async (gained: () => void): Promise<void> => {
      if (position === end) return;
      const headers = { range: `bytes=${position}-${end - 1}`, ...(validator && { 'if-range': validator }) };
      const reply = await http.open(url, { headers, signal });
      const range = contentRange(reply);
      // Not every server heeds If-Range, so the answer's own validator is compared too.
      if (
        range?.start !== position ||
        range.size !== size ||
        range.end > end ||
        (validator && validator !== (validatorOf(reply) ?? validator))
      ) {
        reply.discard();
        throw changedMidway(url, reply.status === 200 && !validator);
      }
      await reply.read((block) => {
        if (position + block.length > range.end) throw changedMidway(url);
        take(block);
        position += block.length;
        gained();
      });
      if (position < range.end || range.end <= range.start)
        throw new Transient('the server sent less than it announced');
    };
    // A server may answer with only the first part of a range.
    while (position < end) await http.retrying(url, attempt, signal);
  };
  return withReads({
    origin: publicUrl(url),
    size,
    validator,
    stamp: `${publicUrl(url)} ${size} ${validator} ${sha256(tail)}`,
    async stream({ start, end }, take, signal): Promise<void> {
      if (end > size) throw damagedArchive(publicUrl(url), 'it is truncated');
      await fetch({ start, end: Math.min(end, tailStart) }, take, signal);
      if (end > tailStart) take(tail.subarray(Math.max(0, start - tailStart), end - tailStart));
    },
  });
}

/**
 * Asks for a file's last bytes. A server that ignores ranges starts to send all of it: that answer is handed back
 * unread, so that the download need not start twice. `reply` is absent when the server refused the range.
 */
export function probe(http: Http, url: string): Promise<{ remote: RemoteFile } | { reply: Reply | undefined }> {
  return http.retrying(url, async () => {
    const ask = (range: string): Promise<Reply | undefined> =>
      http.open(url, { headers: { range } }).catch((error: unknown) => {
        if (hasCode(error, 'source-unavailable') && /answered (?:400|501)/.test(String(error))) return undefined;
        throw error;
      });
    let reply = await ask(`bytes=-${TAIL}`);
    // Some servers have ranges, but none that count from the end. Fastly, in front of GitHub's assets, answers 501.
    if (
      !reply ||
      (reply.status === 200 &&
        reply.header('accept-ranges') === 'bytes' &&
        Number(reply.header('content-length')) > TAIL)
    ) {
      reply?.discard();
      reply = await ask('bytes=0-0');
      const size = reply && contentRange(reply)?.size;
      if (size) reply?.discard();
      if (size) reply = await ask(`bytes=${Math.max(0, size - TAIL)}-${size - 1}`);
    }
    if (!reply || reply.status === 200) return { reply };
    const range = contentRange(reply);
    if (!range || range.end !== range.size || range.end - range.start > TAIL) {
      reply.discard();
      return { reply: undefined };
    }
    const tail = await readAll(reply, url, TAIL);
    if (tail.length !== range.end - range.start) throw new Transient('the server sent less than it announced');
    assertSmall(publicUrl(url), range.size, LIMITS.packageBytes);
    return { remote: remoteFile(http, url, range.size, tail, validatorOf(reply)) };
  });
}

/** Several remote files, one after another, as one. */
export function joinedFile(origin: string, parts: readonly RemoteFile[]): RemoteFile {
  return withReads({
    origin,
    size: sumOf(parts, ({ size }) => size),
    validator: undefined,
    stamp: parts.map(({ stamp }) => stamp).join(),
    async stream({ start, end }, take, signal): Promise<void> {
      let offset = 0;
      for (const part of parts) {
        const span = { start: Math.max(0, start - offset), end: Math.min(part.size, end - offset) };
        if (span.start < span.end) await part.stream(span, take, signal);
        offset += part.size;
      }
      if (end > offset) throw damagedArchive(origin, 'it is truncated');
    },
  });
}
