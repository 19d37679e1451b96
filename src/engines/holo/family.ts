import { join } from 'node:path';
import type { Host } from '../../model/host.js';
import type { Platform } from '../../model/platform.js';
import type { BackendLayout, Engine, EnginePlacing, FileRole } from '../engine.js';
import { CONFIG, isConfig, isScenarioName, scenarioProvided } from './scenario-names.js';

/** How both backends name a platform. The clients treat macOS as Linux. */
export function backendOs(platform: Platform): string {
  return platform === 'windows' ? 'Windows' : 'Linux';
}

/** Holodeck's backend: the specified URLs have a version, and those of the released clients have none. */
export const HOLODECK_LAYOUT: BackendLayout = {
  index: (engineVersion) => `packages/${engineVersion}/available`,
  archive: (engineVersion, name, platform) => `packages/${engineVersion}/${name}/${backendOs(platform)}.zip`,
  versionedArchive: (engineVersion, name, platform, version) =>
    `packages/${engineVersion}/${name}/${backendOs(platform)}/${version}.zip`,
};

function role(path: string): FileRole | undefined {
  if (path === 'materials.csv') return 'editable';
  const inBuild = /^(?:Linux|Windows)(?:NoEditor)?\/(.*)/.exec(path)?.[1];
  if (inBuild === undefined) return isScenarioName(path) ? 'custom' : undefined;
  if (/^Holodeck\/Octrees(?:\/|$)/.test(inBuild)) return 'cache';
  return /^(?:Holodeck|Engine)\/Saved(?:\/|$)/.test(inBuild) ? 'output' : undefined;
}

type Particulars = Pick<Engine, 'name' | 'title' | 'resolving'> & Pick<EnginePlacing, 'notice'>;

/** HoloOcean is a fork of Holodeck, and the two keep their packages alike. */
export function holoEngine({ name, title, resolving, notice }: Particulars): Engine {
  const defaultRoot = ({ platform, userHome }: Host): string =>
    join(userHome, ...(platform === 'windows' ? ['AppData', 'Local'] : ['.local', 'share']), name);
  return {
    name,
    title,
    resolving: { ...resolving, buildPlatform: (platform) => (platform === 'macos' ? 'linux' : platform) },
    reading: {
      manifestName: CONFIG,
      marksPackage: isConfig,
      format: async () => (await import('./format.js')).holoFormat(name === 'holoocean'),
    },
    placing: {
      rootVariable: 'HOLODECKPATH',
      defaultRoot,
      prunedRoot: defaultRoot,
      packagePath: (world) => `${world.engineVersion}/worlds/${world.name}`,
      search: { folder: (engineVersion) => engineVersion, provides: scenarioProvided },
      // Unreal loads every .pak that it finds, so an added one changes results as an added scenario does.
      role: (path, shipped) => role(path) ?? (!shipped && path.endsWith('.pak') ? 'custom' : undefined),
      transformVersion: 1,
      notice,
    },
    running: {
      variables: (root) => ({ HOLODECKPATH: root }),
      // A client looks only in the folder of its own version.
      pythonClient: { name, consequence: 'that client will not find these worlds' },
    },
  };
}
