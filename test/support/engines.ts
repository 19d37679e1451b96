// Stand-in Ambient, Wonderland and SquidSpace packages.
import { createHash } from 'node:crypto';
import { dedent } from './lab.ts';

const hash = (algorithm, data) => createHash(algorithm).update(data).digest();

/** A valid Ambient id that is the same for the same seed. */
export function idOf(seed) {
  const data = hash('sha256', seed).subarray(0, 12);
  data[0] &= 0x7f;
  const bits = [...data, ...hash('sha256', data).subarray(0, 8)].map((byte) => byte.toString(2).padStart(8, '0'));
  return bits.join('').replace(/.{5}/g, (five) => 'abcdefghijklmnopqrstuvwxyz234567'[Number.parseInt(five, 2)]);
}

/** An `ambient.toml`. `rest` follows the `[package]` section, and `keys` replace or drop its lines. */
export function ambientToml(name, rest = '', keys = {}) {
  const all = {
    id: `"${idOf(name)}"`,
    name: `"${name}"`,
    version: '"1.0.0"',
    content: '{ type = "Playable" }',
    ...keys,
  };
  const lines = Object.entries(all).flatMap(([key, value]) => (value === null ? [] : `${key} = ${value}\n`));
  return `[package]\n${lines.join('')}${dedent(rest)}`;
}

export const ambientPackage = (...all) => ({ 'ambient.toml': ambientToml(...all) });

/** A dependency by id and version. */
export const byId = (name, version = '1.0.0') => `{ id = "${idOf(name)}", version = "${version}" }`;

function versionXml(version) {
  const parts = version.split('.').map((part, index) => [['major', 'minor', 'mini'][index], part]);
  return version ? `<version>${parts.map(([tag, part]) => `<${tag}>${part}</${tag}>`).join('')}</version>` : '';
}

/** The files of a Wonderland module as its build makes them. `requires` has minimum versions by name. */
export function module(name, version = '1.0', requires = {}, files = {}) {
  const entries = Object.entries(requires).map(
    ([other, least]) => `<requires><name>${other}</name>${versionXml(least)}</requires>`,
  );
  return {
    'module.xml': `<?xml version="1.0"?>\n<wonderland-module>\n<name>${name}</name>\n${versionXml(version)}</wonderland-module>`,
    'requires.xml': `<module-requires>${entries.join('\n')}</module-requires>`,
    ...files,
  };
}

/** A real-form `checksums.xml` for these files. */
export function checksums(files) {
  const entries = Object.entries(files).map(
    ([path, content]) =>
      `<checksum><checksum-hex-encoded>${hash('sha1', content).toString('hex')}</checksum-hex-encoded><resource-path>${path}</resource-path></checksum>`,
  );
  return `<checksum-list>\n${entries.join('\n')}\n</checksum-list>`;
}

/** A SquidSpace module file in the final dialect. `objects` has each one's configuration by name. */
export function squidModule(name, objects = {}, placed = [], more = {}) {
  const resources = { objects: Object.entries(objects).map(([key, config]) => ({ 'resource-name': key, config })) };
  const data = placed.map((object) => ({
    object,
    data: [{ 'place-name': `${name}-spot`, options: { placer: 'Single' } }],
  }));
  const content = { 'module-name': name, resources, layouts: [{ 'layout-name': 'hall', data }], ...more };
  return { [`${name}.module.json`]: JSON.stringify(content, null, 1) };
}
