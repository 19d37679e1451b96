/** Searches a directory at any depth, for an engine whose packages have manifests. Those, never the names, say what they are. */

import { posix } from 'node:path';
import { groupBy } from '../collections/order.js';
import { once } from '../collections/tasks.js';
import { findManifest, notAPackage, SUPPLEMENT } from '../engines/describe.js';
import type { Engine } from '../engines/engine.js';
import type { Session } from '../session/session.js';
import { type Directory, isArchive, visibleEntries } from './directory.js';
import { offersOf } from './offers.js';
import { type Build, listedFrom, type Offer, type Source } from './source.js';
import { Unreadable } from './unreadable.js';

async function findBuilds(
  session: Session,
  directory: Directory,
  engine: Engine,
  unreadable: Unreadable,
): Promise<Build[]> {
  const { marksPackage, nestedPackages } = engine.reading;
  const isMarker = (name: string): boolean => marksPackage(name) || name === SUPPLEMENT;
  const isOtherEngines = (names: readonly string[]): boolean =>
    session.engines.all.some(
      ({ reading }) => !reading.holdsModel && reading.marksPackage !== marksPackage && names.some(reading.marksPackage),
    );
  const builds: Build[] = [];
  const nestedIn = async (path: string, isFolder: boolean): Promise<string[]> =>
    isFolder && nestedPackages ? nestedPackages(await directory.allFiles(path)) : [];
  /** When a package is there, whole or broken, gives the folders in it that may hold others. */
  const examine = async (path: string, isFolder: boolean): Promise<string[] | undefined> => {
    try {
      const files = await directory.files(path);
      const manifest = await findManifest(engine, files, { version: directory.version });
      if (!manifest && !isFolder && !isOtherEngines([...files.sizes.keys()]))
        unreadable.passOver(path, notAPackage(engine));
      if (manifest) builds.push(await directory.build(path, manifest));
      return manifest && (await nestedIn(path, isFolder));
    } catch (cause) {
      const isPackage = unreadable.note(path, cause).code === 'package-invalid' && path !== '.';
      return isPackage ? nestedIn(path, isFolder).catch(() => []) : undefined;
    }
  };
  const visited = new Set<string>();
  const visit = async (path: string, id: string): Promise<void> => {
    session.signal.throwIfAborted();
    if (visited.has(id)) return;
    visited.add(id);
    const entries = await visibleEntries(directory, path);
    const names = entries.map(({ name }) => name);
    const nested = names.some(isMarker) ? await examine(path, true) : undefined;
    for (const inner of nested ?? []) await visit(posix.join(path, inner), `${id}/${inner}`);
    if (nested) return;
    const misspelt = names.find((name) => !isMarker(name) && isMarker(name.toLowerCase()));
    if (misspelt)
      unreadable.passOver(
        posix.join(path, misspelt),
        `it is not a manifest unless it is spelled ${misspelt.toLowerCase()}`,
      );
    // The archives inside another engine's package are its content, not packages.
    const isContent = path !== '.' && isOtherEngines(names);
    for (const entry of entries) {
      if (entry.folderId !== undefined) await visit(posix.join(path, entry.name), entry.folderId);
      else if (isContent) continue;
      else if (isArchive(entry)) await examine(posix.join(path, entry.name), false);
      else unreadable.noteUnopened(posix.join(path, entry.name));
    }
  };
  await directory.expect?.(isMarker, Infinity);
  await visit('.', directory.id);
  return builds;
}

/** The archives and unpacked packages anywhere in a directory. */
export function manifestSource(session: Session, directory: Directory, engine: Engine): Source {
  const unreadable = new Unreadable(directory.warn);
  const byName = once(async () =>
    groupBy(await findBuilds(session, directory, engine, unreadable), (build) => build.manifest.name),
  );
  return {
    names: async () => [...(await byName()).keys()],
    browse: async () =>
      [...(await byName())].map(([name, builds]) =>
        listedFrom(
          name,
          builds.map((build) => build.manifest),
        ),
      ),
    async offers(name: string): Promise<Offer[]> {
      const builds = (await byName()).get(name) ?? [];
      unreadable.assertNoneLike(name);
      return offersOf(engine, builds);
    },
    doubts: () => unreadable.messages,
  };
}
