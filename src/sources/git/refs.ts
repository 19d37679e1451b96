/** Finds the commits that a source offers: that of its `ref`, or those of its version tags. */

import { mapLimited } from '../../collections/tasks.js';
import { runGit, scratchRepository } from '../../git/command.js';
import { explained, failedAs } from '../../git/failures.js';
import { REMOTE } from '../../git/remote.js';
import type { Repository } from '../../git/repository.js';
import { errorAt } from '../../model/errors.js';
import { didYouMean } from '../../model/suggest.js';
import { isCommitId, isPrerelease, isVersion, newestFirst } from '../../model/version.js';
import { listOf, quote } from '../../model/words.js';
import type { Session } from '../../session/session.js';
import type { GitSpec } from './declare.js';

/** A commit, with the version that its tag gives. */
export interface Revision {
  readonly commit: string;
  readonly version?: string;
}

/** The version that a tag such as `v1.2.0` or `2.0-rc1` reads as. */
function versionOfTag(tag: string): string | undefined {
  const version = /^[vV]?(\d+|\d+(?:\.\d+){1,3}(?:[-+.]?[A-Za-z][\w.+-]*|[-+][\w.+-]+)?)$/.exec(tag)?.[1];
  return version !== undefined && isVersion(version) ? version : undefined;
}

/** What refs point to, by their full names. A tag object is followed to its commit. */
async function listRefs(
  session: Session,
  { remote }: Repository,
  args: readonly string[],
): Promise<Map<string, string>> {
  const { stdout } = await session.memo(`refs ${remote.location.target} ${args}`, async () =>
    remote.run({ folder: await scratchRepository(session), args: ['ls-remote', ...args] }),
  );
  return new Map(
    [...stdout.matchAll(/^([0-9a-f]{40}|[0-9a-f]{64})\t(.*?)(?:\^\{\})?$/gm)].map(([, id = '', name = '']) => [
      name,
      id,
    ]),
  );
}

/** Only the history can tell what a short id stands for, so the commits are fetched without their folders. */
async function expand(
  session: Session,
  { remote }: Repository,
  short: string,
  idLength: number,
): Promise<string | undefined> {
  const folder = await scratchRepository(session, idLength);
  const fetch = (...filter: string[]): Promise<unknown> =>
    remote.run({
      folder,
      args: [
        'fetch',
        '--progress',
        '--no-tags',
        ...filter,
        REMOTE,
        '+refs/heads/*:refs/heads/*',
        '+refs/tags/*:refs/tags/*',
      ],
    });
  await fetch('--filter=tree:0').catch((error: unknown) =>
    failedAs(error, undefined, 'unsupported') ? fetch() : Promise.reject(error),
  );
  const { stdout } = await runGit(session, { folder, args: ['rev-list', '--all'] });
  const [only, other] = stdout.split('\n').filter((commit) => commit.startsWith(short));
  return other === undefined ? only : undefined;
}

async function named(session: Session, repository: Repository, { address }: GitSpec, ref: string): Promise<Revision> {
  if (isCommitId(ref.toLowerCase())) return { commit: ref.toLowerCase() };
  const isOther = ref === 'HEAD' || /^refs\/(?!heads\/|tags\/)/.test(ref);
  const refs = await listRefs(session, repository, isOther ? [REMOTE, ref] : ['--heads', '--tags', REMOTE]);
  const [branch, tag] = [refs.get(`refs/heads/${ref}`), refs.get(`refs/tags/${ref}`)];
  const { shown } = repository.remote;
  if (branch !== undefined && tag !== undefined && branch !== tag)
    throw errorAt(
      'source-invalid',
      address.place,
      `${shown} has both a branch and a tag ${quote(ref)}`,
      `write refs/heads/${ref} or refs/tags/${ref}`,
    );
  const isTag = tag !== undefined || ref.startsWith('refs/tags/');
  const isShort = /^[0-9a-f]{7,}$/i.test(ref);
  const commit =
    refs.get(ref) ??
    tag ??
    branch ??
    (isShort ? await expand(session, repository, ref.toLowerCase(), [...refs.values()][0]?.length ?? 40) : undefined);
  if (commit !== undefined)
    return { commit, version: isTag ? versionOfTag(ref.replace(/^refs\/tags\//, '')) : undefined };
  const names = [...refs.keys()].map((name) => name.replace(/^refs\/(?:heads|tags)\//, ''));
  const fallback = names.length > 0 ? `it has ${listOf(names)}` : 'check `ref`';
  throw errorAt(
    'not-found',
    address.place,
    `${shown} has no branch, tag or commit ${quote(ref)}`,
    didYouMean(ref, names, fallback),
  );
}

async function tagged(session: Session, repository: Repository, spec: GitSpec): Promise<Revision[]> {
  const refs = await listRefs(session, repository, ['--heads', '--tags', REMOTE]);
  const tags = [...refs].flatMap(([name, commit]) => {
    const version = name.startsWith('refs/tags/') ? versionOfTag(name.slice('refs/tags/'.length)) : undefined;
    return version === undefined ? [] : [{ commit, version }];
  });
  if (tags.length > 0)
    return tags.sort(
      (a, b) => Number(isPrerelease(a.version)) - Number(isPrerelease(b.version)) || newestFirst(a.version, b.version),
    );
  const head = (await listRefs(session, repository, [REMOTE, 'HEAD'])).get('HEAD');
  if (head !== undefined) return [{ commit: head }];
  const branches = [...refs.keys()].flatMap((name) => /^refs\/heads\/(.*)/.exec(name)?.[1] ?? []);
  const hint = branches.length > 0 ? `name one with \`ref\`: it has ${listOf(branches)}` : 'push a commit to it';
  throw errorAt(
    'source-invalid',
    spec.address.place,
    `${repository.remote.shown} has no version tag and no default branch`,
    hint,
  );
}

/** The commits that a source offers, all fetched: releases from the newest down, then prereleases. */
export async function revisionsOf(session: Session, repository: Repository, spec: GitSpec): Promise<Revision[]> {
  const { ref } = spec.options;
  const { shown } = repository.remote;
  const listed = await (ref === undefined
    ? tagged(session, repository, spec)
    : named(session, repository, spec, ref).then((one) => [one])
  ).catch((error: unknown) => Promise.reject(explained(error, shown)));
  await repository.fetchCommits(listed.map(({ commit }) => commit));
  const peeled = await mapLimited(listed, 1, async (one) => {
    const commit = await repository.peel(one.commit);
    return commit === undefined ? [] : [{ ...one, commit }];
  });
  if (peeled.flat().length > 0) return peeled.flat();
  throw errorAt(
    'not-found',
    spec.address.place,
    `${shown} has no commit ${ref ?? 'behind its tags'}`,
    'check `ref`; its history may have been rewritten',
  );
}
