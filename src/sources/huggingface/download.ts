/** Downloads one file of a commit, and proves it by the checksum that the commit lists. */

import { blocksOf } from '../../archive/byte-source.js';
import { sumOf } from '../../collections/order.js';
import { type Content, readBlocks } from '../../disk/hash.js';
import type { ContentSink } from '../../disk/sink.js';
import { mayWorkWhole } from '../../http/failures.js';
import type { Http } from '../../http/http.js';
import { remoteFile } from '../../http/remote-file.js';
import { hasCode, WorldlockError } from '../../model/errors.js';
import { baseName } from '../../model/names.js';
import { downloadWhole, withSpans } from '../../session/download.js';
import type { Session } from '../../session/session.js';
import { blobHash } from './held.js';
import type { Hub, HubFile } from './hub.js';

/** From this size on, a file is fetched in parts that a later run can go on from. */
const IN_PARTS = 2 * 1024 * 1024;

type Write = (block: Uint8Array) => void;

/** One file, and what is needed to get it. */
export interface Wish {
  readonly session: Session;
  readonly hub: Hub;
  readonly commit: string;
  readonly file: HubFile;
  /** Told of the bytes of a small file. A large one shows its own progress. */
  advance?(bytes: number): void;
}

async function pass(
  { session, hub, commit, file, advance }: Wish,
  http: Http,
  write: Write,
  mayUseRanges: boolean,
): Promise<void> {
  const { size, path, oid } = file;
  const url = hub.urlOf(commit, file);
  if (size === 0) return;
  if (size < IN_PARTS) {
    write(await http.fetch(url, IN_PARTS));
    advance?.(size);
  } else if (mayUseRanges) {
    // What an earlier run saved is of use for any commit that has this file.
    const id = `${new URL(url).origin}/${hub.repository}/${oid}/${baseName(path)}`;
    const remote = { ...remoteFile(http, url, size), origin: id, stamp: `${id} ${file.lfs?.sha256}` };
    await withSpans(session, { remote, spans: [{ start: 0, end: size }], subject: path }, async (spool) => {
      for await (const block of blocksOf(spool)) write(block);
    });
  } else {
    const saved = await downloadWhole(session, url, path);
    await readBlocks(saved, session.signal, write);
    await session.discard(saved);
  }
}

/** The error for a file that is not what its commit lists. */
export function otherBytes(shown: string): WorldlockError {
  return new WorldlockError('source-invalid', `the server sent other bytes for ${shown} than its commit lists`, {
    hint: 'try again later, or without HF_ENDPOINT if that names a mirror',
  });
}

/** Puts a file in a sink. If the first try gives wrong bytes or fails in its parts, one plain request has the last word. */
export function downloadFile(wish: Wish, sink: ContentSink): Promise<Content> {
  const { hub, commit, file } = wish;
  const attempt = async (http: Http, isFirst: boolean): Promise<Content> => {
    const blob = file.lfs ? undefined : blobHash(file.size);
    const content = await sink.add((write) =>
      pass(
        wish,
        http,
        (block) => {
          blob?.update(block);
          write(block);
        },
        isFirst,
      ),
    );
    const isRight = blob ? blob.digest('hex') === file.oid : content.sha256 === (file.lfs?.sha256 ?? content.sha256);
    if (isRight && content.size === file.size) return content;
    throw otherBytes(hub.shown(commit, file.path));
  };
  return hub.asking((http) =>
    attempt(http, true).catch((error: unknown) =>
      hasCode(error, 'source-invalid') || (file.size >= IN_PARTS && mayWorkWhole(error))
        ? attempt(http, false)
        : Promise.reject(error),
    ),
  );
}

/** The bytes that `advance` will be told of for these files. */
export function smallBytes(files: readonly HubFile[]): number {
  return sumOf(files, ({ size }) => (size < IN_PARTS ? size : 0));
}
