/** Copies a hand-made install into a registry, so that an environment can lock it. The install is only read. */

import { join, sep } from 'node:path';
import { groupBy } from '../../collections/order.js';
import type { Engine } from '../../engines/engine.js';
import { isRuntime } from '../../engines/engine.js';
import { hasCode, messageOf } from '../../model/errors.js';
import type { Tree } from '../../model/files/tree.js';
import { UNVERSIONED } from '../../model/version.js';
import { folderOrigin } from '../../origins/local.js';
import { storeOrigin } from '../../origins/read.js';
import type { Discovered } from '../../reconcile/observe/discover.js';
import { discover } from '../../reconcile/observe/discover.js';
import { folderInVariable, rootOf } from '../../reconcile/state/target.js';
import type { Release } from '../../registry/format.js';
import { releaseOf } from '../../registry/format.js';
import { keyTaken, type RegistryWriter } from '../../registry/writer.js';
import type { Session } from '../../session/session.js';
import type { Operation } from '../operation.js';
import { checkedManifest } from '../share/publish.js';

/** One engine version that this machine has. */
export interface Installed {
  readonly engine: Engine;
  readonly version: string;
  readonly releases: readonly Omit<Release, 'archive'>[];
  /** What came with the engine. */
  readonly provided: readonly string[];
}

async function snapshotOf(
  session: Operation,
  engine: Engine,
  { folder, manifest, engineVersion }: Discovered,
): Promise<{ tree: Tree; release: Omit<Release, 'archive'> } | undefined> {
  const isWritten = (path: string): boolean => ['output', 'cache'].includes(engine.placing.role(path, true) ?? '');
  const origin = folderOrigin(
    session,
    folder,
    folder,
    isRuntime(engine, manifest.name) ? undefined : engine,
    isWritten,
  );
  try {
    const own =
      isRuntime(engine, manifest.name) || engine.placing.installed
        ? manifest
        : await checkedManifest(session, engine, origin);
    const { tree } = await storeOrigin(session, origin, `${own.title ?? own.name} ${own.version}`);
    return { tree, release: releaseOf(own, tree, engineVersion === UNVERSIONED ? undefined : engineVersion) };
  } catch (error) {
    if (!hasCode(error, 'package-invalid')) throw error;
    session.emit({ type: 'warning', message: `${folder} is left out: ${messageOf(error)}` });
    return undefined;
  }
}

/** One folder for each name: the one where worldlock would put it, if there is such. */
function withoutCopies({ emit }: Session, engine: Engine, packages: readonly Discovered[]): Discovered[] {
  const isInPlace = ({ folder, engineVersion, manifest }: Discovered): boolean =>
    folder.normalize('NFC').endsWith(sep + join(engine.placing.packagePath({ engineVersion, name: manifest.name })));
  return [...groupBy(packages, ({ manifest }) => manifest.name)].map(([name, copies]) => {
    const kept = copies.find(isInPlace) ?? copies[0];
    if (!isInPlace(kept))
      emit({ type: 'warning', message: `rename ${kept.folder} to ${name}, so that \`worldlock apply\` can adopt it` });
    for (const { folder } of copies.filter((one) => one !== kept))
      emit({
        type: 'warning',
        message: `${folder} is left out, as it is a second ${name} beside ${kept.folder}; move it out of that folder before \`worldlock apply\``,
      });
    return kept;
  });
}

/** Where an engine's packages are now. A folder that is the user's own is no root, and can still be read. */
export function rootToRead({ host, prefix }: Operation, engine: Engine): string {
  return (
    (prefix === undefined && folderInVariable(host, engine)) || rootOf(host, prefix, { label: engine.name, engine })
  );
}

/** Writes every package that these engines have on this machine into a registry. */
export async function snapshotInstalled(
  session: Operation,
  engines: readonly Engine[],
  writer: RegistryWriter,
): Promise<Installed[]> {
  const rootFor = (engine: Engine): string => rootToRead(session, engine);
  const installed: Installed[] = [];
  for (const engine of engines) {
    // Engines that read one variable share a root, where a version belongs to the first that has such a release.
    const sharers = engines.filter((other) => rootFor(other) === rootFor(engine));
    const isOurs = ({ engineVersion }: Discovered): boolean =>
      (sharers.find(({ resolving }) => resolving.releases.includes(engineVersion)) ?? sharers.at(-1)) === engine;
    const found = (
      await discover(session, engine, rootFor(engine), session.platform, session.prefix === undefined)
    ).filter(isOurs);
    for (const [version, packages] of groupBy(found, (one) => one.engineVersion)) {
      const releases: Release[] = [];
      for (const one of (engine.placing.installed ? packages : withoutCopies(session, engine, packages)).filter(
        ({ manifest }) => !manifest.builtIn,
      )) {
        const taken = await snapshotOf(session, engine, one);
        if (taken)
          releases.push({
            ...taken.release,
            archive: await writer.addArchive(taken.tree, `${one.manifest.name} ${one.manifest.version}`),
          });
      }
      if (releases.length === 0) continue;
      for (const [index, holder] of (await writer.addReleases(engine.name, releases)).entries()) {
        const release = releases[index];
        if (release && holder.tree !== release.tree) throw keyTaken(writer.shown, release, holder);
      }
      installed.push({
        engine,
        version,
        releases,
        provided: packages.flatMap(({ manifest }) => (manifest.builtIn ? [manifest.name] : [])),
      });
    }
  }
  return installed;
}
