/**
 * A registry in a repository's releases. A published build is some assets of one release: its archive, whole or in
 * parts; the archive's index, which names those; and a short description, which names the index and is uploaded last.
 */

import fs from 'node:fs';
import { pipeline } from 'node:stream/promises';
import * as z from 'zod/mini';
import { mapLimited, once } from '../../collections/tasks.js';
import type { StoredFormat } from '../../formats/stored.js';
import type { Repository } from '../../http/github.js';
import { joinedFile, remoteFile } from '../../http/remote-file.js';
import type { Origin } from '../../origins/origin.js';
import type { Release } from '../../registry/format.js';
import { releaseSchema } from '../../registry/format.js';
import type { IndexedArchive } from '../../registry/indexed-archive.js';
import { decodeRegistryFile, readRegistryFile } from '../../registry/indexed-archive.js';
import { indexedOrigin } from '../../registry/origin.js';
import { downloadWhole } from '../../session/download.js';
import type { Session } from '../../session/session.js';

const id = z.int().check(z.positive());

/** The description of a build. */
export const DESCRIPTION: StoredFormat<Release & { index: number; first: number }> = {
  format: 1,
  schema: z.extend(releaseSchema, { index: id, first: id }),
  remedy: 'delete that asset, and publish the package again',
};

const PARTS: StoredFormat<{ parts: { id: number; size: number }[] }> = {
  format: 1,
  schema: z.object({ parts: z.array(z.object({ id, size: id })) }),
  remedy: DESCRIPTION.remedy,
};

/** The ending of each kind of asset that `publish` writes. */
export const ENDINGS = { description: '.worldlock.json', index: '.index.json' } as const;

/** One asset. */
export interface ReleaseAsset {
  readonly name: string;
  readonly url: string;
}

/** The API's address for an asset. */
export function assetUrl({ api, owner, repo }: Repository, asset: number): string {
  return `${api}/repos/${owner}/${repo}/releases/assets/${asset}`;
}

/** Every whole asset of every release that is not a draft. */
export function listAssets(session: Session, repository: Repository): Promise<ReleaseAsset[]> {
  const { api, owner, repo } = repository;
  return session.memo(`assets ${api} ${owner}/${repo}`, async () => {
    const github = await (await import('../../github/client.js')).openGitHub(session, api);
    const releases = await github.paginate(github.repos.listReleases, { owner, repo, per_page: 100 });
    const assets = releases.flatMap(({ draft, assets: all }) =>
      draft ? [] : all.filter(({ state }) => state === 'uploaded'),
    );
    return assets.map(({ name, id: asset }) => ({ name, url: assetUrl(repository, asset) }));
  });
}

/** A description, by the address of its asset. */
export async function readDescription(
  session: Session,
  url: string,
): Promise<Release & { index: number; first: number }> {
  return decodeRegistryFile(DESCRIPTION, await readRegistryFile(session, { kind: 'url', target: url }));
}

/** The indexed archive whose index is at an asset's address. Nothing is listed for it. */
export function indexedArchiveOfAssets(session: Session, indexUrl: string, tree: string): IndexedArchive {
  const index = session.memo(`asset ${indexUrl}`, () =>
    once(() => readRegistryFile(session, { kind: 'url', target: indexUrl })),
  );
  const parts = async (): Promise<{ url: string; size: number }[]> =>
    decodeRegistryFile(PARTS, await index()).parts.map((part) => ({
      url: indexUrl.replace(/\d+$/, String(part.id)),
      size: part.size,
    }));
  const remote = once(async () => {
    const http = await session.http(indexUrl);
    return joinedFile(
      indexUrl,
      (await parts()).map(({ url, size }) => remoteFile(http, url, size)),
    );
  });
  const save = async (subject: string): Promise<string> => {
    const [first = '', ...rest] = await mapLimited(await parts(), 1, ({ url }) => downloadWhole(session, url, subject));
    for (const part of rest) {
      await pipeline(fs.createReadStream(part), fs.createWriteStream(first, { flags: 'a' }), {
        signal: session.signal,
      });
      await session.discard(part);
    }
    return first;
  };
  return { tree, index, archive: { kind: 'url', shown: indexUrl, remote, save } };
}

/** A published build, by the address of its index. */
export function publishedOrigin(session: Session, indexUrl: string, tree: string, name: string): Origin {
  return indexedOrigin(session, indexedArchiveOfAssets(session, indexUrl, tree), name);
}
