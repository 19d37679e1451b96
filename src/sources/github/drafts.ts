/**
 * The release that a build's assets go to. Where releases are immutable, a published one takes no more, so assets go
 * to a draft, and a later build of a version gets a release of its own.
 */

import { type GitHub, gitHubStatus } from '../../github/client.js';
import type { Repository } from '../../http/github.js';
import { messageOf } from '../../model/errors.js';

/** A release, as the API gives it. */
export type GitHubRelease = Awaited<ReturnType<GitHub['repos']['getReleaseByTag']>>['data'];

/** The tag of a build's version, and the name that is the build's alone. */
export interface BuildNames {
  readonly tag: string;
  readonly stem: string;
}

const BODY = 'Published by worldlock. Locks name these assets, so do not delete or replace them.';

/** The published release of a tag. */
export async function findRelease(
  github: GitHub,
  { owner, repo }: Repository,
  tag: string,
): Promise<GitHubRelease | undefined> {
  try {
    return (await github.repos.getReleaseByTag({ owner, repo, tag })).data;
  } catch (error) {
    if (gitHubStatus(error) === 404) return undefined;
    throw error;
  }
}

/** Has `fill` upload a build's assets to a release, and sees to it that this is published. */
export async function inRelease<T>(
  github: GitHub,
  repository: Repository,
  { tag, stem }: BuildNames,
  fill: (release: GitHubRelease) => Promise<T>,
): Promise<T> {
  const { owner, repo } = repository;
  const shared = await findRelease(github, repository, tag);
  if (shared && !shared.immutable) {
    try {
      return await fill(shared);
    } catch (error) {
      // Not every GitHub says beforehand that a release is immutable.
      if (gitHubStatus(error) !== 422 || !/immutable/i.test(messageOf(error))) throw error;
    }
  }
  // A draft has no tag yet, so an earlier run's is found by its name. Each build has its own, which no other can freeze.
  const all = await github.paginate(github.repos.listReleases, { owner, repo, per_page: 100 });
  const tag_name = shared ? stem : tag;
  const draft =
    all.find((one) => one.draft && one.name === stem) ??
    (await github.repos.createRelease({ owner, repo, tag_name, name: stem, body: BODY, draft: true })).data;
  const filled = await fill(draft);
  const publishAs = (name: string): Promise<unknown> =>
    github.repos.updateRelease({
      owner,
      repo,
      release_id: draft.id,
      tag_name: name,
      name,
      draft: false,
      make_latest: 'false',
    });
  // Another publisher may have taken the version's tag meanwhile.
  await publishAs(tag_name).catch((error: unknown) =>
    gitHubStatus(error) === 422 && tag_name !== stem ? publishAs(stem) : Promise.reject(error),
  );
  return filled;
}
