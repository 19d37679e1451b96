/** Packs Node, the bundle and the Python package as a wheel. The same inputs give the same bytes. */

import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { ZipFile } from 'yazl';
import { bundleFiles, filesIn, licenceFiles, manifest } from './bundle.ts';
import type { NodeBuild } from './node.ts';

const LARGEST = 50_000_000;

/** The oldest system that this very binary runs on. */
function platformTag({ target, version, binary }: NodeBuild): string {
  const [system, processor] = target.split('-');
  const major = Number.parseInt(version, 10);
  if (target === 'win-x64') return 'win_amd64';
  // Node 24 needs macOS 13.5, and tags know only whole releases.
  if (system === 'darwin') return `macosx_${major < 23 ? 11 : 14}_0_${processor === 'x64' ? 'x86_64' : processor}`;
  const glibc = [...binary.toString('latin1').matchAll(/\0GLIBC_2\.(\d+)/g)].map(([, minor]) => Number(minor));
  const machine = { x64: 'x86_64', arm64: 'aarch64' }[processor ?? ''];
  if (system !== 'linux' || !machine || glibc.length === 0)
    throw new Error(`there is no wheel for this ${target}\nhint: wheels are for Linux with glibc, macOS and Windows`);
  // Node's own builds also need the C++ library of that time.
  return `manylinux_2_${Math.max(28, ...glibc)}_${machine}`;
}

/** Python spells 1.0.0-rc.1 as 1.0.0rc1. */
function pythonVersion(): string {
  const [, release, stage, number] = /^(\d+\.\d+\.\d+)(?:-(a|b|rc)[a-z]*\.?(\d+))?$/.exec(manifest.version) ?? [];
  if (!release)
    throw new Error(
      `the version ${manifest.version} has no spelling for Python\nhint: use one such as 1.2.0 or 1.2.0-rc.1`,
    );
  return release + (stage ? stage + number : '');
}

const fields = (...pairs: (readonly [string, string])[]): Buffer =>
  Buffer.from(pairs.map(([name, value]) => `${name}: ${value}\n`).join(''));

/** A wheel's file name and bytes. */
export async function wheelOf(node: NodeBuild): Promise<{ name: string; bytes: Buffer }> {
  const [stem, tag] = [`worldlock-${pythonVersion()}`, `py3-none-${platformTag(node)}`];
  const [info, program] = [
    `${stem}.dist-info`,
    `worldlock/bundle/${node.target.startsWith('win') ? 'node.exe' : 'node'}`,
  ];
  const below = (folder: string, some: readonly [string, Buffer][]): [string, Buffer][] =>
    some.map(([name, bytes]) => [`${folder}/${name}`, bytes]);
  const metadata = fields(
    ['Metadata-Version', '2.1'],
    ['Name', 'worldlock'],
    ['Version', pythonVersion()],
    ['Summary', manifest.description],
    ['License', manifest.license],
    ['Classifier', 'Typing :: Typed'],
    ['Requires-Python', '>=3.8'],
  );
  const files: [string, Buffer][] = [
    ...below('worldlock', filesIn('python/worldlock', /\.py$|^py\.typed$/)),
    ...below('worldlock/bundle', bundleFiles()),
    [program, node.binary],
    ...below(`${info}/licenses`, licenceFiles(node.licence)),
    ...below(info, [
      ['METADATA', metadata],
      [
        'WHEEL',
        fields(['Wheel-Version', '1.0'], ['Generator', 'worldlock'], ['Root-Is-Purelib', 'false'], ['Tag', tag]),
      ],
      ['entry_points.txt', Buffer.from('[console_scripts]\nworldlock = worldlock.__main__:main\n')],
    ]),
  ];
  const lines = files.map(
    ([path, bytes]) => `${path},sha256=${createHash('sha256').update(bytes).digest('base64url')},${bytes.length}\n`,
  );
  files.push([`${info}/RECORD`, Buffer.from(`${lines.join('')}${info}/RECORD,,\n`)]);

  const zip = new ZipFile();
  // A ZIP's time has no zone, so a local one is the same everywhere.
  const mtime = new Date(2020, 0, 1, 12);
  for (const [path, bytes] of files)
    zip.addBuffer(bytes, path, { mtime, forceDosTimestamp: true, mode: path === program ? 0o100755 : 0o100644 });
  zip.end();
  const [name, bytes] = [`${stem}-${tag}.whl`, await buffer(zip.outputStream)];
  if (bytes.length >= LARGEST)
    throw new Error(`${name} would have ${bytes.length} bytes, over the limit of 50 MB\nhint: build it with --pinned`);
  return { name, bytes };
}
