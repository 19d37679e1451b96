/** Finds what has been installed in an engine's root by any means. */

import { join } from 'node:path';
import { follow, inspect, listFolder } from '../../disk/files.js';
import { runtimeManifest } from '../../engines/describe.js';
import type { Engine } from '../../engines/engine.js';
import type { Manifest } from '../../engines/format.js';
import type { Context } from '../../model/host.js';
import type { Platform } from '../../model/platform.js';
import { isVersion, UNVERSIONED } from '../../model/version.js';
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

/** The packages in a root, and the engine's own programs there. One that cannot be read is reported and left out. */
export async function discover(
  { emit }: Context,
  engine: Engine,
  root: string,
  platform: Platform,
): Promise<Discovered[]> {
  const discovered: Discovered[] = [];
  for (const { folder, version } of matching(
    root,
    engine.placing.packagePath({ engineVersion: VERSION, name: NAME }),
  )) {
    const manifest = await readIdentity(engine, folder);
    if (manifest && 'problem' in manifest)
      emit({ type: 'warning', message: `${folder} is left out: ${manifest.problem}` });
    else if (manifest) discovered.push({ engineVersion: version, folder, manifest });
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
