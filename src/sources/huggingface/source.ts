/** A repository on the Hub as a source: what one revision has, as a directory to search. */

import { posix } from 'node:path';
import { groupBy, sortedBy } from '../../collections/order.js';
import { once } from '../../collections/tasks.js';
import type { Engine } from '../../engines/engine.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { foldersOf } from '../../model/files/tree.js';
import { baseName, pathProblem } from '../../model/names.js';
import type { Origin } from '../../origins/origin.js';
import type { Session } from '../../session/session.js';
import type { Directory, DirectoryEntry } from '../directory.js';
import { ownSource } from '../own.js';
import { directorySource } from '../search.js';
import type { LockedLocation, Source } from '../source.js';
import type { HubSpec } from './address.js';
import { Hub } from './hub.js';
import { hubOrigin } from './origin.js';

function hubDirectory(
  session: Session,
  spec: HubSpec,
  engine: Engine,
  commit: string,
  version: string | undefined,
  top: Pick<LockedLocation, 'from' | 'unpack'> & { path: string },
): Directory {
  const hub = Hub.at(session, spec.address);
  const whereIs = (path: string): LockedLocation & { commit: string } =>
    path === '.' ? { ...top, commit } : { commit, path: posix.join(top.path, path) };
  const originAt = (path: string): Origin => hubOrigin(session, spec, engine, whereIs(path));
  const children = once(async () => {
    const paths = (await hub.filesAt(commit, top.path)).map(({ path }) => ({
      path: posix.relative(top.path, path.normalize('NFC')),
    }));
    const entries = [
      ...paths.map(({ path }) => ({ path, folderId: undefined })),
      ...[...foldersOf(paths)].map((path) => ({ path, folderId: path })),
    ];
    return groupBy(
      entries.filter(({ path }) => !pathProblem(path)),
      ({ path }) => posix.dirname(path),
    );
  });
  const list = async (folder: string): Promise<DirectoryEntry[]> =>
    sortedBy((await children()).get(folder) ?? [], ({ path }) => path).map(({ path, folderId }) => ({
      name: baseName(path),
      folderId,
    }));
  const files = (path: string): Promise<PackageFiles> => originAt(path).files();
  return {
    version,
    id: '.',
    list,
    peek: async (path) => (await list(path)).map(({ name }) => name),
    files,
    allFiles: files,
    build: async (path, manifest) => ({ origin: originAt(path), location: whereIs(path), manifest }),
    warn: ({ message }) =>
      session.emit({ type: 'warning', message: `the source ${spec.name} has something unreadable: ${message}` }),
  };
}

/** The packages of a repository, or the one that a package's own `url` names. */
export function hubSource(session: Session, spec: HubSpec, engine: Engine): Source {
  const hub = Hub.at(session, spec.address);
  const { ref = 'main', path = '.', from, unpack } = spec.options;
  const at = (revision: () => Promise<string>, version: string | undefined): Source => {
    let doubts = (): string[] => [];
    const opened = once(async () => {
      const commit = await revision();
      const [first] = await hub.filesAt(commit, path);
      // `from` chooses a folder of an archive, and else goes on where the address ends.
      const top =
        first?.path.normalize('NFC') === path
          ? { path, from, unpack: unpack === undefined ? undefined : unpack === 'true' }
          : { path: posix.join(path, from ?? '.') };
      const directory = hubDirectory(session, spec, engine, commit, version, top);
      const source =
        spec.only === undefined
          ? directorySource(session, directory, engine)
          : ownSource({ spec, engine }, spec.only, directory);
      doubts = source.doubts;
      return { commit, source };
    });
    const withCommit = async <T>(ask: (source: Source) => Promise<T[]>): Promise<(T & { commit: string })[]> => {
      const { commit, source } = await opened();
      return (await ask(source)).map((one) => ({ ...one, commit }));
    };
    return {
      names: async (versions) => (await opened()).source.names(versions),
      async has(name) {
        const { source } = await opened();
        return source.has?.(name) ?? (await source.names([])).includes(name);
      },
      offers: (...given) => withCommit((source) => source.offers(...given)),
      browse: (...given) => withCommit((source) => source.browse(...given)),
      at: (commit, own) => at(async () => commit, own),
      doubts: () => doubts(),
    };
  };
  return at(() => hub.commitOf(ref), /^v?(\d+(?:\.\d+){1,2})$/.exec(ref)?.[1]);
}
