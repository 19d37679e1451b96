import { join } from 'node:path';
import { follow } from '../../disk/files.js';
import { isRemoteUrl } from '../../git/address.js';
import type { Location } from '../../model/location.js';
import type { SourceType } from '../source-type.js';
import { declareGit, type GitSpec } from './declare.js';

/** What only a repository is called, and the sites where every two-part path is one. */
const LOOKS_LIKE_GIT =
  /\.git[\\/]*$|^(?:git|ssh|file|git\+\w+):\/\/|^[\w.-]+@[\w.-]+:|^https:\/\/(?:github\.com|gitlab\.com|codeberg\.org|bitbucket\.org)\/[^/]+\/[^/]+(?:\/?$|(?:\/-)?\/tree\/)/i;

function isBare({ kind, target }: Location): boolean {
  return kind === 'path' && ['HEAD', 'objects', 'refs'].every((name) => follow(join(target, name)));
}

/** A git repository: its tags, or one branch or commit. */
export const git: SourceType<GitSpec> = {
  name: 'git',
  keys: {
    url: 'Anything that `git clone` takes, also a path from this file.',
    ref: 'A branch, tag or commit. Default: each tag that reads as a version, else the default branch.',
    from: 'The folder of the repository in which to look.',
  },
  addressKeys: ['url'],
  holds: ['packages'],
  inline: { description: 'A git repository to take it from.' },
  declare: declareGit,
  open: async (...given) => (await import('./source.js')).gitSource(...given),
  locate: ({ address }, { commit, path = '.' }) =>
    commit === undefined
      ? undefined
      : {
          location: address,
          keepsOldBuilds: true,
          open: async (session, engine) =>
            (await import('./origin.js')).gitOrigin(session, address, commit, path, engine),
        },
  recognise: async (_, { text, location, written, isAskedFor }) =>
    isAskedFor || LOOKS_LIKE_GIT.test(text) || isBare(location)
      ? { url: isRemoteUrl(text) || /^file:/i.test(text) ? text : written }
      : undefined,
};
