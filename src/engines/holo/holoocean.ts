import { compareVersions, meaningOf } from '../../model/version.js';
import type { BackendLayout, Engine } from '../engine.js';
import { backendOs, HOLODECK_LAYOUT, holoEngine } from './family.js';

const LAYOUT: BackendLayout = {
  index(engineVersion: string): string {
    const { major, minor } = meaningOf(engineVersion);
    // From 2.1 on, the patch releases share one index.
    return `${compareVersions(engineVersion, '2.1.0') < 0 ? engineVersion : `${major}.${minor}.0`}/available`;
  },
  archive: (engineVersion, name, platform) => `${name}/v${engineVersion}/${backendOs(platform)}.zip`,
};

/** BYU's HoloOcean. Its specification has no URLs of its own, so a backend may also follow Holodeck's. */
export const holoocean: Engine = holoEngine({
  name: 'holoocean',
  title: 'HoloOcean',
  resolving: {
    releases: '0.4.0 0.4.1 0.5.0 0.5.8 1.0.0 2.0.0 2.0.1 2.1.0 2.2.0 2.2.1 2.2.2 2.3.0 2.4.0'.split(' '),
    official: { type: 'backend', url: 'https://robots.et.byu.edu/holo/' },
    backendLayouts: [LAYOUT, HOLODECK_LAYOUT],
  },
  notice: (event) =>
    event === 'arrived'
      ? 'HoloOcean worlds contain Unreal Engine, whose licence binds those who use them: https://www.unrealengine.com/eula/unreal'
      : undefined,
});
