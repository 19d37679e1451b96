/** A repository as a source: what each of its commits on offer has, under the version of the manifest or the tag. */

import { posix } from 'node:path';
import { groupBy } from '../../collections/order.js';
import { mapLimited, once } from '../../collections/tasks.js';
import type { Engine } from '../../engines/engine.js';
import { Commit, childrenOf, isFolder } from '../../git/commit.js';
import { Repository } from '../../git/repository.js';
import { errorAt, hasCode } from '../../model/errors.js';
import { didYouMean } from '../../model/suggest.js';
import { meaningOf, newestFirst } from '../../model/version.js';
import { listOf, quote } from '../../model/words.js';
import type { Session } from '../../session/session.js';
import { ownSource } from '../own.js';
import { directorySource } from '../search.js';
import type { Source } from '../source.js';
import type { GitSpec } from './declare.js';
import { gitDirectory } from './directory.js';
import { type Revision, revisionsOf } from './refs.js';

/** What one commit offers. */
interface Snapshot {
  readonly commit: string;
  readonly source: Source;
}

/** So many commits are read at once, that their files come in few requests. */
const AT_ONCE = 256;

/** What some commits offer together. Of two with one version of a package, the earlier in the list gives it. */
function combined(snapshots: () => Promise<readonly Snapshot[]>): Source {
  let doubts = (): string[] => [];
  /** What is broken in an old tag must not stand in the way of the newer ones. */
  const fromEach = async <T>(ask: (snapshot: Snapshot) => Promise<T[]>): Promise<T[]> => {
    const all = await snapshots();
    doubts = () => all[0]?.source.doubts() ?? [];
    const answers = await mapLimited(all, AT_ONCE, (snapshot, index) =>
      ask(snapshot).catch((error: unknown) =>
        index > 0 && hasCode(error, 'package-invalid', 'archive-invalid', 'not-found') ? [] : Promise.reject(error),
      ),
    );
    return answers.flat();
  };
  return {
    names: async () => [...new Set(await fromEach(({ source }) => source.names([])))],
    async has(name) {
      for (const { source } of await snapshots())
        if (await (source.has?.(name) ?? source.names([]).then((names) => names.includes(name)))) return true;
      return false;
    },
    async offers(name, ...rest) {
      const offers = await fromEach(async ({ source, commit }) =>
        (await source.offers(name, ...rest)).map((offer) => ({ ...offer, commit })),
      );
      return [...groupBy(offers, ({ version }) => meaningOf(version).raw).values()].flatMap((same) =>
        same.filter(({ commit }) => commit === same[0].commit),
      );
    },
    async browse(...given) {
      const listed = await fromEach(async ({ source, commit }) =>
        (await source.browse(...given)).map((one) => ({ ...one, commit })),
      );
      return [...groupBy(listed, ({ name }) => name).values()].map((same) => {
        const versions = [...new Set(same.flatMap((one) => one.versions))].sort(newestFirst);
        return { ...same[0], versions, commit: same.find((one) => one.versions[0] === versions[0])?.commit };
      });
    },
    doubts: () => doubts(),
  };
}

/** The packages of a repository. */
export function gitSource(session: Session, spec: GitSpec, engine: Engine): Source {
  const repository = Repository.at(session, spec.address);
  const { from = '.' } = spec.options;
  const revisions = once(async () => {
    const all = await revisionsOf(session, repository, spec);
    const commits = all.map(({ commit }) => new Commit(session, repository, commit));
    const nodes = await mapLimited(commits, 1, (commit) => commit.at(from));
    const holding = all.filter((_, index) => nodes[index] && (spec.only !== undefined || isFolder(nodes[index])));
    if (holding.length > 0) return holding;
    const parent = await commits[0]?.at(posix.dirname(from));
    const folders = (parent ? await childrenOf(parent) : [])
      .filter(isFolder)
      .map(({ name }) => posix.join(posix.dirname(from), name));
    const hint = didYouMean(
      from,
      folders,
      `correct \`from\`${folders.length > 0 ? `; it has ${listOf(folders)}` : ''}`,
    );
    throw errorAt('not-found', spec.address.place, `${commits[0]?.shown('.')} has no folder ${quote(from)}`, hint);
  });
  const snapshotsOf = (list: () => Promise<readonly Revision[]>, skipsArchives?: boolean): Source =>
    combined(
      once(async () =>
        (await list()).map((revision, index) => {
          const warn = (why: string): void => {
            if (index === 0)
              session.emit({ type: 'warning', message: `the source ${spec.name} has something unreadable: ${why}` });
          };
          const opening = { session, spec, engine, warn, skipsArchives };
          const directory = gitDirectory(opening, revision);
          const source =
            spec.only === undefined
              ? directorySource(session, directory, engine)
              : ownSource(opening, spec.only, directory);
          return { commit: revision.commit, source };
        }),
      ),
    );
  const whole = snapshotsOf(revisions);
  return {
    ...whole,
    browse: (versions, platform, search) => (search ? snapshotsOf(revisions, true) : whole).browse(versions, platform),
    at: (commit, version) => snapshotsOf(async () => [{ commit, version }]),
  };
}
