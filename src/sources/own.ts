/** The source that a package's entry declares: the package at `from`, and the folders beside it that it reaches into. */

import { posix } from 'node:path';
import { cached } from '../collections/tasks.js';
import { describePackage, identityOfFolder } from '../engines/describe.js';
import type { Engine } from '../engines/engine.js';
import type { Manifest } from '../engines/format.js';
import { errorAt } from '../model/errors.js';
import { quote } from '../model/words.js';
import type { Directory } from './directory.js';
import { offersOf } from './offers.js';
import { type Build, listedFrom, type Offer, type Source } from './source.js';
import type { SourceSpec } from './source-type.js';

/** The one package of a directory, called by its entry's name unless it has its own. */
export function ownSource(
  { spec, engine }: { spec: SourceSpec; engine: Engine },
  listed: string,
  directory: Directory,
): Source {
  const { version } = directory;
  /** The paths of the packages that are known so far. */
  const paths = new Map([[listed, '.']]);
  const builds = new Map<string, Promise<Build>>();
  const buildOf = (name: string, path: string): Promise<Build> =>
    cached(builds, name, async () => {
      const files = await directory.files(path);
      const manifest = await describePackage(engine, files, { name, version });
      for (const [other, way] of (await engine.reading.neighbours?.({ ...files, stem: name })) ?? [])
        cached(paths, other, () => posix.join(path, way));
      return directory.build(path, manifest);
    });
  const has = async (name: string): Promise<boolean> => {
    // A package that is listed by its title is asked for by its id.
    for (const [other, path] of paths)
      if (!paths.has(name) && (await buildOf(other, path)).manifest.name === name) paths.set(name, path);
    return paths.has(name);
  };
  const own = async (): Promise<Manifest> => (await buildOf(listed, '.')).manifest;
  return {
    has,
    names: async () => [(await own()).name],
    browse: async () => [listedFrom((await own()).name, [await own()])],
    async offers(name: string): Promise<Offer[]> {
      if (!(await has(name))) return [];
      const path = paths.get(name) ?? '.';
      const build = async (): Promise<Build> => {
        const found = await buildOf(name, path);
        if (found.manifest.name === name) return found;
        const message = `${found.origin.shown} holds the package ${quote(found.manifest.title ?? found.manifest.name)}, not ${quote(name)}`;
        throw errorAt('package-invalid', spec.address.place, message, `list it as ${quote(found.manifest.name)}`);
      };
      if (!engine.reading.holdsModel) return offersOf(engine, [await build()]);
      // Its version is known without reading its models, which matters when there are many tags.
      const identity = await identityOfFolder(await directory.files(path));
      return [{ version: identity.version ?? version ?? '0.0.0', build }];
    },
    doubts: () => [],
  };
}
