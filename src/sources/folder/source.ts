import { join, relative, sep } from 'node:path';
import { groupBy } from '../../collections/order.js';
import { once } from '../../collections/tasks.js';
import { follow, listFolder, realPath } from '../../disk/files.js';
import { folderFiles, walkFolder } from '../../disk/folder.js';
import { installedBy } from '../../disk/installed.js';
import { findManifest, SUPPLEMENT } from '../../engines/describe.js';
import type { Engine } from '../../engines/engine.js';
import { errorAt, hasCode, toWorldlockError, type WorldlockError } from '../../model/errors.js';
import { shownPath } from '../../model/location.js';
import { isIgnored } from '../../model/names.js';
import { stemOf } from '../../model/package-files.js';
import { openOrigin } from '../../origins/open.js';
import type { Session } from '../../session/session.js';
import { offersOf } from '../offers.js';
import type { Build, Offer, Source } from '../source.js';
import { listedFrom } from '../source.js';
import type { SourceSpec } from '../source-type.js';

interface Scan {
  readonly builds: Build[];
  readonly broken: { readonly path: string; readonly error: WorldlockError }[];
}

async function nestedIn(engine: Engine, path: string): Promise<string[]> {
  const { nestedPackages } = engine.reading;
  if (!nestedPackages || !follow(path)?.isDirectory()) return [];
  return nestedPackages(
    folderFiles(
      path,
      path,
      walkFolder(path, (inner) => engine.reading.ignoredFolders?.includes(inner) ?? false),
    ),
  );
}

async function scanFolder(session: Session, spec: SourceSpec, engine: Engine): Promise<Scan> {
  const top = spec.address.target;
  if (!follow(top)?.isDirectory()) {
    const message = `the source ${spec.name} needs a folder at ${shownPath(session.host, top)}, and there is none`;
    throw errorAt('source-unavailable', spec.address.place, message, 'check the path, and that its disk is mounted');
  }
  const scan: Scan = { builds: [], broken: [] };
  /** When a package is there, whole or broken, gives the folders in it that may hold others. */
  const examine = async (target: string): Promise<string[] | undefined> => {
    const path = relative(top, target).split(sep).join('/') || '.';
    try {
      const origin = await openOrigin(session, { kind: 'path', target }, engine);
      const manifest = await findManifest(engine, await origin.files());
      if (manifest) scan.builds.push({ origin, location: { path }, manifest });
      return manifest && (await nestedIn(engine, target));
    } catch (cause) {
      const error = toWorldlockError(cause);
      if (hasCode(error, 'internal', 'interrupted')) throw error;
      scan.broken.push({ path, error });
      return hasCode(error, 'package-invalid') && target !== top ? nestedIn(engine, target).catch(() => []) : undefined;
    }
  };
  const visited = new Set<string>();
  const visit = async (folder: string): Promise<void> => {
    session.signal.throwIfAborted();
    if (visited.has(realPath(folder))) return;
    visited.add(realPath(folder));
    const all = listFolder(folder).map((entry) => entry.name);
    // A root may lie in a source, and what was installed there is not on offer.
    for (const installed of all.flatMap((name) => installedBy(folder, name))) visited.add(realPath(installed));
    const names = all.filter((name) => !name.startsWith('.') && !isIgnored(name));
    const nested = names.some((name) => engine.reading.marksPackage(name) || name === SUPPLEMENT)
      ? await examine(folder)
      : undefined;
    for (const inner of nested ?? []) await visit(join(folder, inner));
    if (nested) return;
    // The archives inside another engine's package are its content, not packages.
    const isContent =
      folder !== top &&
      session.engines.all.some(
        ({ reading: { marksPackage } }) => marksPackage !== engine.reading.marksPackage && names.some(marksPackage),
      );
    for (const name of names) {
      const stats = follow(join(folder, name));
      if (stats?.isDirectory()) await visit(join(folder, name));
      else if (stats?.isFile() && stemOf(name) !== name && !isContent) await examine(join(folder, name));
    }
  };
  await visit(top);
  for (const { error } of scan.broken) {
    session.emit({ type: 'warning', message: `the source ${spec.name} has something unreadable: ${error.message}` });
  }
  return scan;
}

/** Archives and unpacked packages anywhere below a folder. Their manifests, never their names, say what they are. */
export function folderSource(session: Session, spec: SourceSpec, engine: Engine): Source {
  let broken: Scan['broken'] = [];
  const byName = once(async () => {
    const scan = await scanFolder(session, spec, engine);
    broken = scan.broken;
    return groupBy(scan.builds, (build) => build.manifest.name);
  });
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
      // A broken file that is named like the package may be its newest version: choosing another would hide that.
      const words = (text: string): string =>
        ` ${text
          .toLowerCase()
          .replace(/[^\p{L}]+/gu, ' ')
          .trim()} `;
      const suspect = broken.find(({ path }) => words(path).includes(words(name)));
      if (suspect) throw suspect.error;
      return offersOf(engine, builds);
    },
    doubts: () => broken.map(({ error }) => error.message),
  };
}
