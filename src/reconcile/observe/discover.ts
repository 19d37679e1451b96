/** Finds what has been installed in an engine's root by any means. */

import { join } from 'node:path';
import { groupBy } from '../../collections/order.js';
import { follow, inspect, listFolder } from '../../disk/files.js';
import { folderFiles, lazyFolderFiles, walkFolder } from '../../disk/folder.js';
import { describePackage, runtimeManifest } from '../../engines/describe.js';
import type { Engine, InstalledFolder } from '../../engines/engine.js';
import { Findings } from '../../engines/findings.js';
import type { Manifest } from '../../engines/format.js';
import { ALONE, checkFiles } from '../../engines/validate.js';
import { hasCode, messageOf, WorldlockError } from '../../model/errors.js';
import type { Platform } from '../../model/platform.js';
import { allows } from '../../model/range.js';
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

/** The first folder of each name that an engine lists, as far as all that it needs is there too. */
async function listed(session: Session, engine: Engine, folders: readonly InstalledFolder[]): Promise<Discovered[]> {
  const leaveOut = (folder: string, why: string): void =>
    session.emit({ type: 'warning', message: `${folder} is left out: ${why}` });
  const byName = groupBy(folders, ({ name }) => name);
  const found = new Map<string, Discovered>();
  const names = new Set(folders.flatMap(({ name, isOnlyIfNeeded }) => (isOnlyIfNeeded ? [] : name)));
  for (const name of names) {
    const [{ folder, version, links } = { folder: undefined }] = byName.get(name) ?? [];
    if (folder === undefined) continue;
    try {
      const files = { ...folderFiles(folder, folder, walkFolder(folder)), stem: name };
      const findings = new Findings();
      await checkFiles(engine, files, findings, ALONE);
      const fault = findings.all.find(({ severity }) => severity === 'error');
      if (fault) throw new WorldlockError('package-invalid', `${fault.file}: ${fault.message}`, fault);
      const own = await describePackage(engine, files, { name, version });
      found.set(own.name, {
        engineVersion: UNVERSIONED,
        folder,
        manifest: { ...own, links: { ...own.links, ...links } },
      });
      for (const other of own.requires.keys()) names.add(other);
    } catch (error) {
      if (!hasCode(error, 'package-invalid')) throw error;
      leaveOut(folder, messageOf(error));
    }
  }
  for (let before = -1; before !== found.size; ) {
    before = found.size;
    for (const [name, { folder, manifest }] of found) {
      const lacking = [...manifest.requires].find(
        ([other, range]) => !found.has(other) || !allows(range, found.get(other)?.manifest.version ?? ''),
      );
      if (lacking && found.delete(name))
        leaveOut(folder, `it needs ${lacking.join(' ').replace(/ \*$/, '')}, which is not among these`);
    }
  }
  return [...found.values()];
}

/** The packages in a root, and the engine's own programs there. One that cannot be read is reported and left out. With `isUsual`, the root was not chosen by a prefix. */
export async function discover(
  session: Session,
  engine: Engine,
  root: string,
  platform: Platform,
  isUsual: boolean,
): Promise<Discovered[]> {
  if (engine.placing.installed)
    return listed(session, engine, await engine.placing.installed(root, isUsual ? session.host : undefined));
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
