// How a first apply grows with the number of files, for the ways in that are no archive.
import fs from 'node:fs';
import { join, relative } from 'node:path';
import { commit, git } from '../test/support/git.ts';
import { serveGit } from '../test/support/git-server.ts';
import { startHub } from '../test/support/hub.ts';
import { writeFiles } from '../test/support/lab.ts';
import { folderOf } from './many.ts';
import { cache, clear, measured, type Row, type Scope, scoped, WORK, worldlock } from './rig.ts';
import { atMost } from './rivals.ts';

/** Offers a folder, and gives its package's entry with the variables that a command needs to reach it. */
type Way = (folder: string, scope: Scope) => Promise<[object, ...string[]]>;

const WAYS: Record<string, Way> = {
  'a folder': async (folder) => {
    fs.cpSync(folder, join(WORK, 'source'), { recursive: true });
    return [{ path: '../source' }];
  },
  git: async (folder, scope) => {
    const clone = join(WORK, 'source/objects');
    fs.cpSync(folder, clone, { recursive: true });
    writeFiles(clone, { '.gitattributes': '* -delta\n' });
    git(clone, 'init', '-q', '-b', 'main');
    git(clone, 'config', 'gc.auto', '0');
    commit(clone);
    git(clone, 'gc', '-q');
    const host = await serveGit(scope, join(WORK, 'source'));
    return [{ git: `${host.url}objects/.git` }];
  },
  'hf://': async (folder, scope) => {
    const site = await startHub(scope, { cdnHost: '127.0.0.2' });
    const files = fs
      .readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => join(parentPath, name));
    site.commit(
      'datasets/lab/objects',
      Object.fromEntries(files.map((path) => [relative(folder, path), fs.readFileSync(path)])),
    );
    return [{ url: 'hf://datasets/lab/objects' }, `HF_ENDPOINT=${site.url}`];
  },
};

function firstApply(way: Way, count: number): ReturnType<typeof measured> {
  return scoped(['pc', 'source', 'environments/way.lock'], async (scope) => {
    const [objects, ...variables] = await way(folderOf(count), scope);
    writeFiles(WORK, { 'environments/way.yaml': JSON.stringify({ engines: { files: { packages: { objects } } } }) });
    clear('pc');
    cache(WORK);
    return measured(['env', ...variables, ...worldlock('apply -e way')]);
  });
}

export async function ways(): Promise<Row[]> {
  const rows = [];
  for (const [name, way] of Object.entries(WAYS)) {
    const [small, large] = [await firstApply(way, 20_000), await firstApply(way, 100_000)];
    const row = atMost(`100,000 files against 20,000: from ${name}`, [large.seconds], [small.seconds], 6);
    rows.push({ ...row, detail: `${row.detail}; ${Math.round(large.megabytes)} MB` });
  }
  return rows;
}
