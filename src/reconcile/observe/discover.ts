/** Finds what has been installed in an engine's root by any means. */

import { join } from 'node:path';
import { follow, inspect, listFolder } from '../../disk/files.js';
import { lazyFolderFiles } from '../../disk/folder.js';
import { describePackage, runtimeManifest } from '../../engines/describe.js';
import type { Engine } from '../../engines/engine.js';
import type { Manifest } from '../../engines/format.js';
import type { Platform } from '../../model/platform.js';
import { isVersion, UNVERSIONED } from '../../model/version.js';
import type { Session } from '../../session/session.js';
import { folderDirectory } from '../../sources/folder-directory.js';
import { directorySource } from '../../sources/search.js';
import { readIdentity } from './neighbours.js';

/** A package's folder in a root. */
export interface Discovered {
  readonly engineVersion: string;
  readonly folder: string;
  readonly manifest: Manifest;
}

const [VERSION, NAME] = ['<version>', '<name>'];

/** The folders that fit a path with placeholders, each with its engine version. */
function matching(root: string, pattern: string): { folder: string; version: string }[] {
  let found = [{ folder: root, version: UNVERSIONED }];
  for (const segment of pattern.split('/')) {
    found = found.flatMap(({ folder, version }) =>
      listFolder(folder)
        .filter(
          ({ name }) =>
            follow(join(folder, name))?.isDirectory() &&
            (segment === VERSION ? isVersion(name) : segment === NAME || segment === name),
        )
        .map(({ name }) => ({ folder: join(folder, name), version: segment === VERSION ? name : version })),
    );
  }
  return found;
}

/** Folders of models lie in a root as they do in a source, so the same search finds them, with those that they reach into. */
async function modelsIn(session: Session, engine: Engine, root: string, platform: Platform): Promise<Discovered[]> {
  if (!follow(root)?.isDirectory()) return [];
  const warn = ({ message }: Error): void =>
    session.emit({ type: 'warning', message: `something is left out: ${message}` });
  const source = directorySource(
    session,
    folderDirectory(session, root, engine, { warn, withInstalled: true }),
    engine,
  );
  const discovered: Discovered[] = [];
  for (const name of await source.names([])) {
    for (const offer of await source.offers(name, [], [platform])) {
      const build = await offer.build(platform);
      const folder =
        'missing' in build || build.location.path === '.' ? undefined : join(root, build.location.path ?? '');
      if (folder && 'manifest' in build && follow(folder)?.isDirectory())
        discovered.push({ engineVersion: UNVERSIONED, folder, manifest: build.manifest });
    }
  }
  return discovered;
}

/** The packages in a root, and the engine's own programs there. One that cannot be read is reported and left out. */
export async function discover(
  session: Session,
  engine: Engine,
  root: string,
  platform: Platform,
): Promise<Discovered[]> {
  if (engine.reading.holdsModel) return modelsIn(session, engine, root, platform);
  const discovered: Discovered[] = [];
  for (const { folder, version } of matching(
    root,
    engine.placing.packagePath({ engineVersion: VERSION, name: NAME }),
  )) {
    const found = await readIdentity(engine, folder);
    if (found && 'problem' in found)
      session.emit({ type: 'warning', message: `${folder} is left out: ${found.problem}` });
    else if (found)
      discovered.push({
        engineVersion: version,
        folder,
        manifest: await describePackage(engine, lazyFolderFiles(folder, folder)),
      });
  }
  const { runtime } = engine.resolving;
  for (const { folder, version } of runtime
    ? matching(root, engine.placing.packagePath({ engineVersion: VERSION, name: runtime.name }))
    : []) {
    if (runtime && inspect(join(folder, runtime.executable(platform))))
      discovered.push({ engineVersion: version, folder, manifest: runtimeManifest(runtime, version, platform) });
  }
  return discovered;
}
