/** Fetches the files that a package lists but does not hold. */

import { createHash } from 'node:crypto';
import { type Content, readBlocks } from '../disk/hash.js';
import type { Asset } from '../engines/format.js';
import type { LockedAsset } from '../lock/lock.js';
import { errorAt, hasCode, messageOf, WorldlockError } from '../model/errors.js';
import type { Location } from '../model/location.js';
import { locationBelow } from '../model/location.js';
import { publicUrl } from '../model/urls.js';
import { quote } from '../model/words.js';
import { PATHS } from '../registry/format.js';
import type { Session } from '../session/session.js';
import { fromMirrors } from './mirrors.js';

async function fetchFrom(
  session: Session,
  { kind, target }: Location,
  subject: string,
): Promise<Content & { sha1: string }> {
  const { store, signal } = session;
  const file =
    kind === 'path' ? target : await (await import('../session/download.js')).downloadWhole(session, target, subject);
  const sha1 = createHash('sha1');
  const content = await store.add((write) =>
    readBlocks(file, signal, (block) => {
      sha1.update(block);
      write(block);
    }),
  );
  return { ...content, sha1: sha1.digest('hex') };
}

/** Brings a pinned asset into the store from a mirror, if one has it. */
function mirroredAsset(session: Session, pinned: LockedAsset, subject: string): Promise<Content | undefined> {
  return fromMirrors(session, subject, async (mirror) => {
    const location = locationBelow(mirror, PATHS.asset(pinned.sha256));
    const { sha1: _, ...content } = await fetchFrom(session, location, subject);
    if (content.sha256 === pinned.sha256) return content;
    throw new WorldlockError('origin-changed', 'it has other bytes than were locked', {
      hint: 'write it again with `worldlock mirror --deep`',
    });
  });
}

/** Brings an asset into the store from the first of its URLs that has the right bytes: the pinned ones, if there are any. */
export async function fetchAsset(
  session: Session,
  name: string,
  asset: Asset,
  pinned: LockedAsset | undefined,
): Promise<Content> {
  const subject = `${asset.path} of ${name}`;
  const held = pinned && ((await session.store.content(pinned)) ?? (await mirroredAsset(session, pinned, subject)));
  if (held && (asset.sha1 === undefined || (await session.store.sha1(held)) === asset.sha1)) return held;
  const failures: string[] = [];
  let hasChanged = false;
  for (const url of asset.urls) {
    try {
      const { sha1, ...content } = await fetchFrom(session, { kind: 'url', target: url }, subject);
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
