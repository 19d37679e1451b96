import { join } from 'node:path';
import type { Platform } from '../../model/platform.js';
import type { BackendLayout, Engine, FileRole } from '../engine.js';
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

type Particulars = Pick<Engine, 'name' | 'title' | 'releases'> & Partial<Engine>;

/** HoloOcean is a fork of Holodeck, and the two keep their packages alike. */
export function holoEngine(particulars: Particulars): Engine {
  return {
    rootVariable: 'HOLODECKPATH',
    pythonClient: particulars.name,
    defaultRoot: ({ platform, userHome }) =>
      join(userHome, ...(platform === 'windows' ? ['AppData', 'Local'] : ['.local', 'share']), particulars.name),
    prunesDefaultRoot: true,
    packagePath: (engineVersion, name) => `${engineVersion}/worlds/${name}`,
    search: { folder: (engineVersion) => engineVersion, provides: scenarioProvided },
    buildPlatform: (platform) => (platform === 'macos' ? 'linux' : platform),
    manifestName: CONFIG,
    marksPackage: isConfig,
    format: async () => (await import('./format.js')).holoFormat(particulars.name === 'holoocean'),
    // Unreal loads every .pak that it finds, so an added one changes results as an added scenario does.
    role: (path, shipped) => role(path) ?? (!shipped && path.endsWith('.pak') ? 'custom' : undefined),
    transformVersion: 1,
    ...particulars,
  };
}
