/** Fetches the files that a package lists but does not hold. */
import { createHash } from 'node:crypto';
import { type Content, readBlocks } from '../disk/hash.js';
import type { Asset } from '../engines/engine.js';
import { errorAt, hasCode, messageOf } from '../model/errors.js';
import { publicUrl } from '../model/urls.js';
import { quote } from '../model/words.js';
import type { Session } from '../sources/session.js';
import type { LockedAsset } from './lock.js';

async function fetchFrom(session: Session, url: string, subject: string): Promise<Content & { sha1: string }> {
  const { store, signal } = session;
  const http = await session.http(url);
  const file = await store.scratchPath();
  await (await import('../transfer/download.js')).download(session, http, { url, file, subject });
  const sha1 = createHash('sha1');
  const content = await store.add((write) =>
    readBlocks(file, signal, (block) => {
      sha1.update(block);
      write(block);
    }),
  );
  return { ...content, sha1: sha1.digest('hex') };
}

/** Brings an asset into the store from the first of its URLs that has the right bytes: the pinned ones, if there are any. */
export async function obtainAsset(
  session: Session,
  name: string,
  asset: Asset,
  pinned: LockedAsset | undefined,
): Promise<Content> {
  const held = pinned && (await session.store.content(pinned));
  if (held && (asset.sha1 === undefined || (await session.store.sha1(held)) === asset.sha1)) return held;
  const failures: string[] = [];
  let hasChanged = false;
  for (const url of asset.urls) {
    try {
      const { sha1, ...content } = await fetchFrom(session, url, `${asset.path} of ${name}`);
      if (sha1 === (asset.sha1 ?? sha1) && content.sha256 === (pinned ?? content).sha256) {
        for (const message of failures) session.emit({ type: 'warning', message });
        return content;
      }
      hasChanged = true;
      failures.push(`${publicUrl(url)} has other bytes than ${asset.sha1 ? 'the package lists' : 'were locked'}`);
    } catch (error) {
      if (!hasCode(error, 'source-unavailable', 'not-found', 'unauthorized', 'origin-changed')) throw error;
      failures.push(messageOf(error));
    }
  }
  const accept = hasChanged && !asset.sha1 ? `, or accept what is there now with \`worldlock update ${name}\`` : '';
  const message = [`cannot get ${quote(asset.path)}, which ${name} lists`, ...failures].join('\n');
  throw errorAt(
    hasChanged ? 'origin-changed' : 'source-unavailable',
    asset.place,
    message,
    `put the file in an overlay${accept}`,
  );
}
