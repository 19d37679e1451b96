import { isRepositoryName } from '../../http/github.js';
import { errorAt } from '../../model/errors.js';
import { quote } from '../../model/words.js';
import type { SourceEntry, SourceType } from '../source-type.js';
import type { GitHubSpec } from './source.js';

const PREFIX = 'github:';

function declare(entry: SourceEntry): Pick<GitHubSpec, 'address' | 'api'> {
  const [name = '', place] = [entry.values.repo, entry.placeOf('repo')];
  if (!isRepositoryName(name))
    throw errorAt('environment-invalid', place, `${quote(name)} is not a repository`, 'write owner/name');
  const api = entry.values.url === undefined ? undefined : entry.base('url', 'url').target;
  return { api, address: { kind: 'url', target: name, portable: api ? `${api}repos/${name}` : name, place } };
}

/** A repository's release assets. */
export const gitHub: SourceType<GitHubSpec> = {
  name: 'github',
  keys: { repo: 'The GitHub repository, as owner/name.', url: "For GitHub Enterprise, the API's address." },
  addressKeys: ['repo'],
  holds: ['packages', 'runtime'],
  declare,
  open: async (...given) => (await import('./source.js')).gitHubSource(...given),
  locate: (_, { index, tree }) =>
    index === undefined
      ? undefined
      : {
          location: { kind: 'url', target: index },
          open: async (session, _engine, name) =>
            (await import('./releases.js')).publishedOrigin(session, index, tree, name),
        },
  recognise: async (_, { text }) => (text.startsWith(PREFIX) ? { repo: text.slice(PREFIX.length) } : undefined),
  publisher: async (session, engine, { to, partSize }) =>
    to.startsWith(PREFIX)
      ? (await import('./publisher.js')).publisherAt(session, engine, to.slice(PREFIX.length), partSize)
      : undefined,
};
