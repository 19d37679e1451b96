/** What every way of releasing takes from the repository and its build. */

import fs from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const REPOSITORY = fileURLToPath(new URL('..', import.meta.url));

/** A file of the repository. */
export function read(path: string): Buffer {
  return fs.readFileSync(join(REPOSITORY, path));
}

/** package.json is the one source of the version. */
export const manifest = JSON.parse(String(read('package.json'))) as Record<
  'version' | 'description' | 'license',
  string
>;

/** The files of a folder whose names match, in a fixed order. */
export function filesIn(folder: string, pattern: RegExp): [name: string, bytes: Buffer][] {
  const names = fs.readdirSync(join(REPOSITORY, folder)).filter((name) => pattern.test(name));
  return names.sort().map((name) => [name, read(`${folder}/${name}`)]);
}

/** The command's files, without the library and the build's bytecode. The terminal UI is a module, which a file says. */
export function bundleFiles(): [name: string, bytes: Buffer][] {
  return [...filesIn('dist', /\.(?:cjs|wasm)$|^review\.js$/), ['package.json', Buffer.from('{ "type": "module" }\n')]];
}

/** The licences of all that a release with this Node holds. */
export function licenceFiles(node: Buffer): [name: string, bytes: Buffer][] {
  return [
    ['LICENSE', read('LICENSE')],
    ['NODE-LICENSE', node],
    ['THIRD-PARTY-LICENSES.txt', read('dist/THIRD-PARTY-LICENSES.txt')],
  ];
}
