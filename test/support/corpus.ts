// Real manifests from public projects. They are not in this repository.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { hashesIn, REPOSITORY } from './lab.ts';

export const CORPUS = resolve(process.env.WORLDLOCK_CORPUS ?? join(REPOSITORY, '..', 'shared', 'corpus'));
export const NEEDS_CORPUS = { skip: process.env.WORLDLOCK_CORPUS === 'none' && 'WORLDLOCK_CORPUS is none' };
assert.ok(NEEDS_CORPUS.skip || fs.existsSync(CORPUS), `there is no corpus at ${CORPUS}; set WORLDLOCK_CORPUS`);

/** The files below a folder of the corpus, by path. */
export function corpusFiles(folder) {
  const paths = Object.keys(hashesIn(join(CORPUS, folder)));
  return Object.fromEntries(paths.map((path) => [path, fs.readFileSync(join(CORPUS, folder, path))]));
}

/** Every Holodeck and HoloOcean package of the corpus, with a stand-in for its binary. */
export function holoPackages() {
  return ['holodeck', 'holoocean'].flatMap((engine) =>
    Object.keys(hashesIn(join(CORPUS, engine)))
      .filter((path) => path.endsWith('/config.json'))
      .map((path) => {
        const [release, name] = path.split('/');
        const files = corpusFiles(join(engine, release, name));
        const binary = JSON.parse(files['config.json']).path;
        return { engine, version: release.replace(/^v/, ''), name, files: { ...files, [binary]: 'a stand-in' } };
      }),
  );
}
