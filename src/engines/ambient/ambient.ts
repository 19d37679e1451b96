import { join } from 'node:path';
import { dataFolder, type Host } from '../../model/host.js';
import { PLATFORMS, type Platform } from '../../model/platform.js';
import { isVersion } from '../../model/version.js';
import type { Engine, FileRole, Runtime } from '../engine.js';
import { CORE, MANIFEST } from './names.js';

const BUILDS: Readonly<Record<Platform, string>> = {
  linux: 'ubuntu-22.04/ambient-x86_64-unknown-linux-gnu.zip',
  macos: 'macos-latest/ambient-aarch64-apple-darwin.zip',
  windows: 'windows-latest/ambient-x86_64-pc-windows-msvc.zip',
};

const runtime: Runtime = {
  name: 'runtime',
  prefix: 'ambient-builds/',
  identify(object) {
    const [, version = '', build] = /^ambient-builds\/([^/]+)\/(.*)$/.exec(object) ?? [];
    const platform = PLATFORMS.find((one) => BUILDS[one] === build);
    // A folder in `runtimes/` that is not a version breaks Ambient's own version manager.
    return platform && isVersion(version) && /^\d+\.\d+\.\d/.test(version) ? { version, platform } : undefined;
  },
  executable: (platform) => (platform === 'windows' ? 'ambient.exe' : 'ambient'),
};

function defaultRoot(host: Host): string {
  if (host.platform !== 'windows')
    return join(dataFolder(host), host.platform === 'macos' ? 'com.Ambient.AmbientCli' : 'ambientcli');
  return join(host.variables.APPDATA || join(host.userHome, 'AppData', 'Roaming'), 'Ambient', 'AmbientCli', 'data');
}

function role(path: string, shipped: boolean): FileRole | undefined {
  const [top] = path.split('/');
  if (top === 'data') return 'output';
  return !shipped && (top === 'build' || top === 'target') ? 'cache' : undefined;
}

/** The Ambient game runtime. */
export const ambient: Engine = {
  name: 'ambient',
  title: 'Ambient',
  resolving: {
    releases: ['0.3.0', '0.3.1'],
    official: { type: 'bucket', url: 'https://storage.googleapis.com/storage/v1/b/ambient-artifacts/o' },
    runtime,
    isId: (name) => /^[a-z2-7]{32}$/.test(name) || name === CORE || name === runtime.name,
  },
  reading: {
    manifestName: MANIFEST,
    marksPackage: (fileName) => fileName === MANIFEST,
    format: async () => (await import('./format.js')).ambientFormat,
    ignoredFolders: ['target', 'data'],
    nestedPackages: async (files) => (await import('./manifest.js')).nestedPackages(files),
    neighbours: async (files) => (await import('./manifest.js')).neighboursOf(files),
  },
  placing: {
    defaultRoot,
    packagePath: ({ engineVersion, name }) =>
      name === runtime.name ? `runtimes/${engineVersion}` : `packages/${engineVersion}/${name}`,
    role,
    transformVersion: 1,
  },
  running: {},
};
