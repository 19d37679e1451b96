import type { ByteSource } from '../archive/byte-source.js';
import { damagedArchive } from '../archive/byte-source.js';
import { sumOf } from '../collections/order.js';
import type { Span } from '../collections/spans.js';
import { hasCode, WorldlockError } from '../model/errors.js';
import { assertSmall } from '../model/files/package-files.js';
import { sha256 } from '../model/files/tree.js';
import { LIMITS } from '../model/limits.js';
import { publicUrl } from '../model/urls.js';
import { encodingsOf } from './encoding.js';
import type { Reply } from './exchange.js';
import { Transient, unlessRangeRefused } from './failures.js';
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

/** What is asked for first, to learn a file's size. */
const FIRST = 1024;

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
        encodingsOf(reply).length > 0 ||
        (validator && validator !== (validatorOf(reply) ?? validator))
      ) {
        reply.discard();
        throw changedMidway(url, (reply.status === 200 && !validator) || encodingsOf(reply).length > 0);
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

/** Some servers answer a range with 200 and only that part, or with an error page. */
function isSurelyWhole({ header }: Reply, asked: Span): boolean {
  const length = Number(header('content-length'));
  return (
    length > 0 &&
    length !== asked.end - asked.start &&
    !header('content-range') &&
    !/html/.test(header('content-type') ?? '')
  );
}

/**
 * Finds out whether a file can be read in parts, and fetches its last bytes. Only ranges with both ends are used, as
 * Azure and Fastly lack others. A server that ignores ranges starts to send all of the file: that answer is handed back
 * unread, so that the download need not start twice. `reply` is absent when the server refused the range.
 */
export async function probe(
  http: Http,
  url: string,
  likelySize?: number,
): Promise<{ remote: RemoteFile } | { reply: Reply | undefined }> {
  const asked = likelySize ? { start: Math.max(0, likelySize - TAIL), end: likelySize } : { start: 0, end: FIRST };
  const first = await http.retrying(url, async () => {
    const reply = await http
      .open(url, { headers: { range: `bytes=${asked.start}-${asked.end - 1}` } })
      .catch(unlessRangeRefused);
    const range = reply && contentRange(reply);
    const isAll = range?.start === 0 && range.end === range.size && range.size > asked.end;
    if (!reply || isAll || (reply.status === 200 && isSurelyWhole(reply, asked))) return { reply };
    if (range?.start !== asked.start || range.end > asked.end || encodingsOf(reply).length > 0) {
      reply.discard();
      return { reply: undefined, wasPastTheEnd: reply.status === 416 };
    }
    const bytes = await readAll(reply, url, TAIL).catch((error: unknown) =>
      Promise.reject(hasCode(error, 'limit-exceeded') ? changedMidway(url, true) : error),
    );
    if (bytes.length !== range.end - range.start) throw new Transient('the server sent less than it announced');
    return { size: range.size, tail: range.end === range.size ? bytes : undefined, validator: validatorOf(reply) };
  });
  if (first.size === undefined) return first.wasPastTheEnd && likelySize ? probe(http, url) : { reply: first.reply };
  const { size, validator } = first;
  assertSmall(publicUrl(url), size, LIMITS.packageBytes);
  const length = Math.min(TAIL, size);
  const tail =
    first.tail?.length === length
      ? first.tail
      : await remoteFile(http, url, size, undefined, validator).read(size - length, length);
  return { remote: remoteFile(http, url, size, tail, validator) };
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
