// Stand-in Holodeck and HoloOcean packages.
import { createCipheriv, createHash } from 'node:crypto';

export const BINARY = 'Linux/Holodeck/Binaries/Linux/Holodeck';
export const PAK = 'Linux/Holodeck/Content/Paks/World.pak';
export const MATERIALS = 'Material, Density, Speed\nRock, 3000, 5000\nSand, 1600, 1700\n';

/** Bytes that do not compress, and are the same for the same seed. */
export function noise(size, seed = '') {
  const key = createHash('sha256').update(String(seed)).digest();
  return createCipheriv('aes-256-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(size));
}

export function scenario(worldName, changes = {}) {
  const agent = {
    agent_name: 'auv0',
    agent_type: 'HoveringAUV',
    control_scheme: 0,
    sensors: [{ sensor_type: 'PoseSensor' }],
  };
  return JSON.stringify({ name: 'Dive', world: worldName, main_agent: 'auv0', agents: [agent], ...changes }, null, 2);
}

/** The files of a package whose one world is `<name>World`. A file that is null is left out. */
export function world(name, version = '1.0.0', options = {}) {
  const { requires, engine, files = {}, platform = 'Linux', worldName = `${name}World`, pak = 64 } = options;
  const path = platform === 'Windows' ? 'Windows/Holodeck.exe' : BINARY;
  const worlds = [{ name: worldName, pre_start_steps: 20 }];
  const all = {
    'config.json': JSON.stringify({ name, platform, version, path, worlds }, null, 2),
    [path]: `stand-in binary of ${name}`,
    [PAK]: noise(pak, `${name} ${version}`),
    [`${worldName}-Dive.json`]: scenario(worldName),
    'materials.csv': MATERIALS,
    ...((requires || engine) && { 'worldlock.yaml': JSON.stringify({ engine, requires }) }),
    ...files,
  };
  return Object.fromEntries(Object.entries(all).filter(([, content]) => content !== null));
}

/** The files of a HoloOcean backend that offers these archives, by name, for one engine version. */
export function backendFiles(archives, version = '2.2.0') {
  return {
    [`${version}/available`]: JSON.stringify({ packages: Object.keys(archives) }),
    ...Object.fromEntries(Object.entries(archives).map(([name, bytes]) => [`${name}/v${version}/Linux.zip`, bytes])),
  };
}
