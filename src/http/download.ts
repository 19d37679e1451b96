import fs from 'node:fs';
import { dirname } from 'node:path';
import { writeBlock } from '../disk/hash.js';
import { assertSpace } from '../disk/space.js';
import { withProgress } from '../model/events.js';
import type { Context } from '../model/host.js';
import { LIMITS } from '../model/limits.js';
import { assertSmall } from '../model/package-files.js';
import { publicUrl } from '../model/urls.js';
import type { Reply } from './exchange.js';
import { Transient } from './failures.js';
import { contentRange, type Http, validatorOf } from './http.js';

/** What to download, and where to. */
export interface DownloadRequest {
  readonly url: string;
  readonly file: string;
  readonly subject: string;
  /** An answer with the whole file that is already on its way. */
  readonly started?: Reply;
}

/** Saves a URL to a file. After a dropped connection it goes on from where it was, if the file is still the same. */
export async function download(context: Context, http: Http, request: DownloadRequest): Promise<void> {
  const { url, file, subject } = request;
  let pending: Reply | undefined = request.started ?? (await http.retrying(url, () => http.open(url)));
  let validator: string | undefined;
  let size = 0;
  let furthest = 0;
  const totalBytes = Number(pending.header('content-length')) || undefined;
  assertSmall(publicUrl(url), totalBytes ?? 0, LIMITS.packageBytes);
  assertSpace([{ path: dirname(file), bytes: totalBytes ?? 0 }]);
  const descriptor = fs.openSync(file, 'w');
  /** Says whether the file is whole: a server may answer with only the first part of a range. */
  const attempt = async (advance: (bytes: number) => void, gained: () => void): Promise<boolean> => {
    const resume = size > 0 && validator ? { range: `bytes=${size}-`, 'if-range': validator } : undefined;
    const reply = pending ?? (await http.open(url, { headers: resume }));
    pending = undefined;
    const range = contentRange(reply);
    if (range?.start !== size) {
      advance(-size);
      fs.ftruncateSync(descriptor, 0);
      size = 0;
      validator = validatorOf(reply);
      if (reply.status !== 200) {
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
    if (range && (size <= range.start || (size < range.size && !validator)))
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
}
