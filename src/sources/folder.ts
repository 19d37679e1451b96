import { join, relative, sep } from 'node:path';
import { follow, listFolder, realPath } from '../disk/files.js';
import { findManifest, runsOn } from '../engines/describe.js';
import type { Engine } from '../engines/engine.js';
import { ENGINES } from '../engines/index.js';
import type { SourceSpec } from '../environment/environment.js';
import { shownPath } from '../environment/paths.js';
import { errorAt, hasCode, toWorldlockError, type WorldlockError } from '../model/errors.js';
import { isLitter } from '../model/names.js';
import { groupBy, sortedBy } from '../model/order.js';
import { stemOf } from '../model/package-files.js';
import type { Platform } from '../model/platform.js';
import { canonicalRange } from '../model/range.js';
import { once } from '../model/tasks.js';
import { openOrigin } from './open-origin.js';
import type { Session } from './session.js';
import type { Build, Offer, Source } from './source.js';

interface Scan {
  readonly builds: Build[];
  readonly broken: { readonly path: string; readonly error: WorldlockError }[];
}

async function scanFolder(session: Session, spec: SourceSpec, engine: Engine): Promise<Scan> {
  const top = spec.address.target;
  if (!follow(top)?.isDirectory()) {
    const message = `the source ${spec.name} needs a folder at ${shownPath(session.host, top)}, and there is none`;
    throw errorAt('source-unavailable', spec.address.place, message, 'check the path, and that its disk is mounted');
  }
  const scan: Scan = { builds: [], broken: [] };
  /** Says whether a package, whole or broken, is there. */
  const examine = async (target: string): Promise<boolean> => {
    const path = relative(top, target).split(sep).join('/') || '.';
    try {
      const origin = await openOrigin(session, { kind: 'path', target });
      const manifest = await findManifest(engine, await origin.files());
      if (manifest) scan.builds.push({ origin, whence: { path }, manifest });
      return manifest !== undefined;
    } catch (cause) {
      const error = toWorldlockError(cause);
      if (hasCode(error, 'internal', 'interrupted')) throw error;
      scan.broken.push({ path, error });
      return hasCode(error, 'package-invalid') && target !== top;
    }
  };
  const visited = new Set<string>();
  const visit = async (folder: string): Promise<void> => {
    session.signal.throwIfAborted();
    if (visited.has(realPath(folder))) return;
    visited.add(realPath(folder));
    const names = listFolder(folder)
      .map((entry) => entry.name)
      .filter((name) => !name.startsWith('.') && !isLitter(name));
    if (names.some(engine.marksPackage) && (await examine(folder))) return;
    // The archives inside another engine's package are its content, not packages.
    const isContent =
      folder !== top &&
      ENGINES.some((other) => other.marksPackage !== engine.marksPackage && names.some(other.marksPackage));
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

function offerOf(engine: Engine, builds: readonly [Build, ...Build[]]): Offer {
  return {
    version: builds[0].manifest.version,
    async build(platform: Platform): Promise<Build | { missing: string }> {
      const fitting = builds.filter((build) => runsOn(engine, build.manifest, platform));
      const [first, ...others] = sortedBy(fitting, (build) => Object.values(build.whence).join());
      return first
        ? { ...first, twins: others.map((other) => other.origin) }
        : { missing: `there is no build for ${platform}` };
    },
  };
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
    perEngineVersion: false,
    names: async () => [...(await byName()).keys()],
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
      return [...groupBy(builds, (build) => build.manifest.version).values()].flatMap((version) => {
        const byEngine = [...groupBy(version, (build) => canonicalRange(build.manifest.engineRange)).values()];
        const onePerPlatform = new Set(version.map((build) => build.manifest.platform)).size === version.length;
        return (onePerPlatform ? [version] : byEngine).map((group) => offerOf(engine, group));
      });
    },
    doubts: () => broken.map(({ error }) => error.message),
  };
}
