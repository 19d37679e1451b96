import fs from 'node:fs';
import { mapLimited } from '../../collections/tasks.js';
import { assertSpace } from '../../disk/space.js';
import type { Engine } from '../../engines/engine.js';
import { encodeStored } from '../../formats/stored.js';
import { FileBody, type GitHub, gitHubStatus, openGitHub } from '../../github/client.js';
import type { Repository } from '../../http/github.js';
import { isRepositoryName, ownGitHub, repositoryAt } from '../../http/github.js';
import { WorldlockError } from '../../model/errors.js';
import { withProgress } from '../../model/events.js';
import { sha256 } from '../../model/files/tree.js';
import { wholeNumber } from '../../model/settings.js';
import { quote } from '../../model/words.js';
import type { ArchiveIndex, Release } from '../../registry/format.js';
import { ARCHIVE_INDEX, keyOf } from '../../registry/format.js';
import { packTree } from '../../registry/pack.js';
import type { Publisher } from '../../registry/writer.js';
import type { Session } from '../../session/session.js';
import { type BuildNames, findRelease, type GitHubRelease, inRelease } from './drafts.js';
import { assetUrl, DESCRIPTION, ENDINGS, readDescription } from './releases.js';

/** GitHub takes assets below 2 GiB. */
const LARGEST_PART = 2_000_000_000;

/** GitHub renames an asset that has other characters than these, and the hash keeps apart what that would join. */
function namesFor(engine: Engine, release: Omit<Release, 'archive'>): BuildNames {
  const plain = (text: string): string =>
    text.replace(/[^A-Za-z\d]+/g, (run) => (run === '.' ? run : '-')).replace(/^\W+|\W+$/g, '');
  const tag = `${engine.name}-${plain(release.title ?? release.name)}-v${plain(release.version)}`;
  return { tag, stem: `${tag}-${release.platform ?? 'any'}-${sha256(keyOf(release)).slice(0, 8)}` };
}

/** Gives a function that uploads an asset, unless a whole one has its name, and returns its id. */
function uploader(
  github: GitHub,
  repository: Repository,
  release: GitHubRelease,
  retries: number,
): (name: string, size: number, body: FileBody | string) => Promise<number> {
  const { owner, repo } = repository;
  return async (name, size, body) => {
    for (let attempt = 0, assets = release.assets; ; attempt++) {
      const there = assets.find((asset) => asset.name === name);
      // A draft's description is of a run that broke off, whose files may have been others.
      if (there?.state === 'uploaded' && !(release.draft && name.endsWith(ENDINGS.description))) return there.id;
      // An upload that broke off leaves an asset that blocks its name.
      if (there) await github.repos.deleteReleaseAsset({ owner, repo, asset_id: there.id });
      try {
        const headers = { 'content-type': 'application/octet-stream', 'content-length': size };
        return (
          await github.request({
            method: 'POST',
            url: release.upload_url,
            name,
            headers,
            data: body,
            request: { retries: 0 },
          })
        ).data.id;
      } catch (error) {
        const status = gitHubStatus(error) ?? 0;
        if (attempt > retries || (status < 500 && status !== 422)) throw error;
        assets = await github.paginate(github.repos.listReleaseAssets, {
          owner,
          repo,
          release_id: release.id,
          per_page: 100,
        });
        // Of all that is refused, only a name that is taken may pass.
        if (status === 422 && !assets.some((asset) => asset.name === name)) throw error;
      }
    }
  };
}

/** Uploads an archive in parts, then its index, then the description, whose id it gives. */
async function uploadBuild(
  { emit }: Session,
  upload: ReturnType<typeof uploader>,
  release: Omit<Release, 'archive'>,
  { file, index, stem, subject }: { file: string; index: ArchiveIndex; stem: string; subject: string },
  partSize: number,
): Promise<number> {
  const { size, sha256: digest } = index.archive;
  // These names say what is in them, so an earlier attempt's assets can be used as they are.
  const own = `${stem}.${sha256(`${digest} ${Math.min(size, partSize)}`).slice(0, 8)}`;
  const starts = Array.from({ length: Math.ceil(size / partSize) }, (_, number) => number * partSize);
  const parts = await withProgress(emit, { activity: 'upload', subject, totalBytes: size }, (advance) =>
    mapLimited(starts, 1, async (start, number) => {
      const length = Math.min(partSize, size - start);
      const body = new FileBody(async function* () {
        for await (const block of fs.createReadStream(file, {
          start,
          end: start + length - 1,
          highWaterMark: 1024 * 1024,
        })) {
          advance(block.length);
          yield block;
        }
      });
      const ending = starts.length > 1 ? `.${String(number + 1).padStart(3, '0')}` : '';
      return { size: length, id: await upload(`${own}.zip${ending}`, length, body) };
    }),
  );
  const uploadText = (name: string, text: string): Promise<number> => upload(name, Buffer.byteLength(text), text);
  const withParts = { ...index, parts };
  const indexId = await uploadText(own + ENDINGS.index, encodeStored<ArchiveIndex>(ARCHIVE_INDEX, withParts));
  const description = { ...release, archive: index.archive, index: indexId, first: parts[0]?.id ?? 0 };
  return uploadText(stem + ENDINGS.description, encodeStored(DESCRIPTION, description));
}

/** Publishes to a repository's releases. A build is listed only once all its assets are there. */
async function gitHubPublisher(
  session: Session,
  engine: Engine,
  repository: Repository,
  partSize: number,
): Promise<Publisher> {
  const github = await openGitHub(session, repository.api);
  return {
    shown: `github:${repository.owner}/${repository.repo}`,
    async find(release) {
      const { tag, stem } = namesFor(engine, release);
      for (const name of [tag, stem]) {
        const asset = (await findRelease(github, repository, name))?.assets.find(
          (one) => one.name === stem + ENDINGS.description && one.state === 'uploaded',
        );
        if (asset) return readDescription(session, assetUrl(repository, asset.id));
      }
      return undefined;
    },
    async add(release, tree, subject) {
      const names = namesFor(engine, release);
      const file = await session.store.scratchPath();
      assertSpace([{ path: session.store.folder, bytes: release.size }]);
      const packed = { file, index: await packTree(session, tree, file, subject), stem: names.stem, subject };
      const { retries } = (await session.http(repository.api)).shared;
      const description = await inRelease(github, repository, names, (into) =>
        uploadBuild(session, uploader(github, repository, into, retries), release, packed, partSize),
      );
      return readDescription(session, assetUrl(repository, description));
    },
  };
}

/** The publisher for `owner/name` on this machine's GitHub. */
export function publisherAt(
  session: Session,
  engine: Engine,
  name: string,
  partSize: number | undefined,
): Promise<Publisher> {
  if (!isRepositoryName(name))
    throw new WorldlockError('usage', `${quote(`github:${name}`)} is not a repository`, {
      hint: 'write github:owner/name',
    });
  if ((partSize ?? 0) > LARGEST_PART)
    throw new WorldlockError('usage', 'GitHub takes no part of that size', { hint: `the most is ${LARGEST_PART}` });
  const repository = repositoryAt(ownGitHub(session.host), name);
  return gitHubPublisher(session, engine, repository, wholeNumber(partSize, 'the size of a part', LARGEST_PART, 1024));
}
