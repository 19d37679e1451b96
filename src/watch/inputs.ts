import { dirname, join, resolve } from 'node:path';
import { allSources, type Environment } from '../environment/environment.js';
import type { Lock } from '../lock/lock.js';
import { PATHS } from '../registry/format.js';

/** The files of a repository that applying its lock reads. */
export function inputsOf(environment: Environment, lock: Lock | undefined): string[] {
  const builds = (lock?.engines ?? []).flatMap(({ label, packages }) => {
    const request = environment.engines.find((one) => one.label === label);
    return packages.flatMap(({ source, builds }) => {
      const address = request && allSources(request).find(({ name }) => name === source)?.address;
      const base = source === undefined ? dirname(environment.lockFile) : address?.kind === 'path' && address.target;
      return Object.values(builds).map((build) => ({ ...build, base }));
    });
  });
  const inRegistry = (top: string, tree: string): string[] =>
    [PATHS.archive(tree), PATHS.archiveIndex(tree)].map((path) => join(top, path));
  const mirrors = environment.mirrors.filter(({ kind }) => kind === 'path');
  return [
    ...environment.engines.flatMap(({ packages }) =>
      packages.flatMap(({ inline, overlay }) =>
        [...Object.values(inline ?? {}), overlay].flatMap((one) => (one?.kind === 'path' ? one.target : [])),
      ),
    ),
    ...builds.flatMap(({ base, path, commit, tree }) => [
      ...(!base || path === undefined || commit !== undefined
        ? []
        : path === PATHS.archive(tree)
          ? inRegistry(base, tree)
          : [resolve(base, path)]),
      ...mirrors.flatMap(({ target }) => inRegistry(target, tree)),
    ]),
  ];
}
