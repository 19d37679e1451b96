import fs from 'node:fs';
import { dirname } from 'node:path';
import { withFileSource } from '../archive/byte-source.js';
import { remove, rename } from '../disk/files.js';
import { writeBlock } from '../disk/hash.js';
import { assertSpace } from '../disk/space.js';
import { withProgress } from '../model/events.js';
import { assertSmall } from '../model/files/package-files.js';
import type { Context } from '../model/host.js';
import { LIMITS } from '../model/limits.js';
import { publicUrl } from '../model/urls.js';
import { encodingsOf, withoutEncoding } from './encoding.js';
import type { Reply } from './exchange.js';
import { Transient, unlessRangeRefused } from './failures.js';
import { contentRange, type Http, validatorOf } from './http.js';

/** What to download, and where to. */
export interface DownloadRequest {
  readonly url: string;
  readonly file: string;
  readonly subject: string;
  /** An answer with the whole file that is already on its way. */
  readonly started?: Reply;
}

/** What tells whether a later answer goes on with the same file. */
interface Begun {
  readonly validator: string | undefined;
  readonly size: number | undefined;
  readonly encodings: readonly string[];
}

function begunBy(reply: Reply): Begun {
  const size = contentRange(reply)?.size ?? (Number(reply.header('content-length')) || undefined);
  return { validator: validatorOf(reply), size, encodings: encodingsOf(reply) };
}

/** Not every server heeds If-Range. */
function isSameFile(first: Begun, later: Begun): boolean {
  return (
    first.validator === (later.validator ?? first.validator) &&
    later.size === (first.size ?? later.size) &&
    first.encodings.join() === later.encodings.join()
  );
}

async function decodeInPlace({ signal }: Context, { url, file }: DownloadRequest, encoding: string): Promise<void> {
  const [decoded, descriptor] = [`${file}.decoded`, fs.openSync(`${file}.decoded`, 'w')];
  let size = 0;
  const write = (block: Buffer): void => {
    signal.throwIfAborted();
    writeBlock(descriptor, block, size);
    size += block.length;
  };
  try {
    const wasEncoded = await withFileSource(file, publicUrl(url), (source) =>
      withoutEncoding(source, encoding, write),
    ).finally(() => fs.closeSync(descriptor));
    if (wasEncoded) rename(decoded, file);
  } finally {
    remove(decoded);
  }
}

/** Saves a URL to a file. After a dropped connection it goes on from where it was, if the file is still the same. */
export async function download(context: Context, http: Http, request: DownloadRequest): Promise<void> {
  const { url, file, subject } = request;
  let pending: Reply | undefined = request.started ?? (await http.retrying(url, () => http.open(url)));
  let begun = begunBy(pending);
  let [size, furthest, mayResume] = [0, 0, true];
  const totalBytes = begun.size;
  assertSmall(publicUrl(url), totalBytes ?? 0, LIMITS.packageBytes);
  assertSpace([{ path: dirname(file), bytes: totalBytes ?? 0 }]);
  const descriptor = fs.openSync(file, 'w');

  /** The rest of the file where the server will send that, and else all of it. */
  const reopen = async (): Promise<Reply> => {
    if (size === 0 || !begun.validator || !mayResume) return http.open(url);
    // Azure's older versions take only a range that has both ends.
    const headers = { range: `bytes=${size}-${begun.size ? begun.size - 1 : ''}`, 'if-range': begun.validator };
    const reply = await http.open(url, { headers }).catch(unlessRangeRefused);
    if (reply && (reply.status === 200 || (contentRange(reply)?.start === size && isSameFile(begun, begunBy(reply)))))
      return reply;
    reply?.discard();
    mayResume = false;
    return http.open(url);
  };

  /** Says whether the file is whole: a server may answer with only the first part of a range. */
  const attempt = async (advance: (bytes: number) => void, gained: () => void): Promise<boolean> => {
    const reply = pending ?? (await reopen());
    pending = undefined;
    const range = contentRange(reply);
    if (size === 0 || range?.start !== size) {
      advance(-size);
      fs.ftruncateSync(descriptor, 0);
      [size, begun] = [0, begunBy(reply)];
      if (reply.status !== 200 && range?.start !== 0) {
        reply.discard();
        throw new Transient('the server sent the wrong part of the file');
      }
    }
    await reply.read((block) => {
      assertSmall(publicUrl(url), size + block.length, LIMITS.packageBytes);
      writeBlock(descriptor, block, size);
      size += block.length;
      advance(block.length);
      if (size > furthest) gained();
      furthest = Math.max(furthest, size);
    });
    if (range && (size <= range.start || (size < range.size && !(begun.validator && mayResume))))
      throw new Transient('the server sent less than it announced');
    return !range || size >= range.size;
  };

  try {
    await withProgress(context.emit, { activity: 'download', subject, totalBytes }, async (advance) => {
      for (let isWhole = false; !isWhole; ) isWhole = await http.retrying(url, (gained) => attempt(advance, gained));
    });
  } finally {
    fs.closeSync(descriptor);
  }
  for (const encoding of begun.encodings) await decodeInPlace(context, request, encoding);
}
