import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { zip } from './support/archives.ts';
import { ambientPackage, ambientToml, byId, idOf } from './support/engines.ts';
import { assertHolds, hashesIn, ON_WINDOWS, setUp, writeFiles } from './support/lab.ts';
import { serve } from './support/server.ts';

const installed = (pc, name, version = '0.3.1') => join(pc.prefix, 'ambient/packages', version, idOf(name));
const offline = (packages) => ({ runtime: false, packages });

test('dependencies install side by side, rewired in every TOML style, with the rest of the file untouched', async (t) => {
  const { lab, pc } = setUp(t);
  const [b, c, d, e] = ['B', 'C', 'D', 'E'].map(idOf);
  const dependencies = (lines) =>
    ambientToml('Game', `[dependencies] # ours\n${lines.join('\n')}\n`).replaceAll('\n', '\r\n');
  lab.write(
    {
      'ambient.toml': dependencies([
        `b = { id = "${b}", version = "1.0.0", enabled = false }`,
        `c = { path = 'mods/c' }`,
        `  d.id = "${d}"`,
        '  d.version = "1.0.0"',
        '[dependencies.e]',
        `id = "${e}"`,
        'version = "1.0.0"',
      ]),
      'mods/c/ambient.toml': ambientToml('C', `[dependencies]\nf = ${byId('F')}`),
      'target/debug/junk': 'not part of the package',
    },
    'packages/game',
  );
  lab.offer(
    ...['B', 'D', 'E', 'F'].map((name) => ambientPackage(name)),
    ambientPackage('B', '', { version: '"1.1.0"' }),
  );
  lab.uses('ambient', offline({ game: '*' }));
  assert.match((await pc.ok('apply')).stdout, /\+ C +1\.0\.0 +needed by Game/);
  const rewired = dependencies([
    `b = { path = "../${b}", id = "${b}", version = "1.0.0", enabled = false }`,
    `c = { path = "../${c}" }`,
    `  d.path = "../${d}"`,
    `  d.id = "${d}"`,
    '  d.version = "1.0.0"',
    '[dependencies.e]',
    `path = "../${e}"`,
    `id = "${e}"`,
    'version = "1.0.0"',
  ]);
  assertHolds(installed(pc, 'Game'), { 'ambient.toml': rewired });
  assertHolds(installed(pc, 'B'), ambientPackage('B'));
  await pc.ok('status --deep');

  const other = lab.machine('other');
  await other.ok('apply --locked');
  assert.deepEqual(hashesIn(join(other.prefix, 'ambient/packages')), hashesIn(join(pc.prefix, 'ambient/packages')));
  await pc.ok(['validate', installed(pc, 'Game')]);
});

test('a `path` package brings the folders that it names, and they make the lock stale too', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write(
    ambientPackage('Game', '[dependencies]\nkit = { path = "../kit" }\n[components]\nc = { type = "kit::Mood" }'),
    'game',
  );
  lab.write(ambientPackage('Kit', '[enums.Mood.members]\nCalm = ""'), 'kit');
  lab.environment('engines: { ambient: { runtime: false, packages: { Game: { path: ../game } } } }');
  assert.deepEqual(await pc.changes('apply'), [`install ${idOf('Kit')} ->1.0.0`, `install ${idOf('Game')} ->1.0.0`]);
  await lab.machine('other').ok('apply --locked');
  lab.write({ 'data/scores.json': '[]' }, 'kit');
  await pc.ok('lock --check');
  lab.write({ kit: null });
  assert.match((await pc.exits(2, 'lock --check')).stdout, /Kit is no longer found at \.\.\/kit/);
  lab.write(ambientPackage('Kit'), 'kit');
  assert.match((await pc.exits(2, 'lock --check')).stdout, /the files of Kit have changed/);
  await pc.fails('lock', 'package-invalid', /game\/ambient\.toml:\d+:\d+: there is no type "kit::Mood"/);
});

test('a package is named by id, or by name where that is unambiguous', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(
    ambientPackage('Image'),
    ambientPackage('Image', '', { id: `"${idOf('twin')}"` }),
    ambientPackage('Orbit Camera'),
  );
  lab.uses('ambient', offline({ Image: '*' }));
  await pc.fails('lock', 'name-collision', new RegExp(`list it by its id: .*${idOf('twin')}`));
  lab.uses('ambient', offline({ 'Orbit Camra': '*' }));
  await pc.fails('lock', 'package-not-found', /did you mean "Orbit Camera"/);
  lab.uses('ambient', offline({ [idOf('Image')]: '*', 'Orbit Camera': '*' }));
  await pc.ok('apply');
  lab.offer(ambientPackage('Orbit Camera', '', { version: '"1.1.0"' }));
  assert.deepEqual(await pc.changes(['update', 'Orbit Camera']), [`upgrade ${idOf('Orbit Camera')} 1.0.0->1.1.0`]);
});

test('two versions of one id, and a cycle, are refused; a mod without its playable is warned about', async (t) => {
  const { lab, pc } = setUp(t);
  const needing = (name, other, version) => ambientPackage(name, `[dependencies]\nx = ${byId(other, version)}`);
  lab.offer(needing('A', 'Kit'), needing('B', 'Kit', '2.0.0'), needing('C', 'D'), needing('D', 'C'));
  lab.offer(ambientPackage('Kit'), ambientPackage('Kit', '', { version: '"2.0.0"' }));
  lab.offer(ambientPackage('Skin', '', { content: `{ type = "Mod", for_playables = ["${idOf('A')}"] }` }));
  lab.uses('ambient', offline(['A', 'B']));
  await pc.fails('lock', 'unsolvable', /A 1\.0\.0 needs Kit 1\.0\.0/);
  lab.uses('ambient', offline(['C']));
  await pc.fails('lock', 'dependency-cycle', /(C|D) 1\.0\.0 -> (C|D) 1\.0\.0 -> /);
  lab.uses('ambient', offline(['Skin']));
  assert.match((await pc.ok('lock')).stderr, /warning: .*none of the playables/);
  lab.uses('ambient', offline(['Skin', 'A']));
  assert.doesNotMatch((await pc.ok('lock')).stderr, /warning/);
});

test('on upgrade `data/` is kept and generated builds are set aside; shipped builds are locked', async (t) => {
  const { lab, pc } = setUp(t);
  const build = (version) => ({
    ...ambientPackage('Game', '', { version: `"${version}"` }),
    'build/server/game.wasm': version,
  });
  lab.offer(build('1.0.0'), build('2.0.0'));
  lab.uses('ambient', offline({ Game: '1' }));
  await pc.ok('apply');
  const generated = { 'build/client/made.wasm': 'made', 'target/debug/x': 'x' };
  writeFiles(installed(pc, 'Game'), { ...generated, 'data/save.bin': 'saved' });
  await pc.ok('status --strict');
  writeFiles(installed(pc, 'Game'), { 'build/server/game.wasm': 'edited' });
  await pc.exits(2, 'status');
  lab.uses('ambient', offline({ Game: '2' }));
  const { keptFolders } = await pc.json('apply');
  assertHolds(installed(pc, 'Game'), { ...build('2.0.0'), 'data/save.bin': 'saved' });
  assertHolds(join(keptFolders[0], 'packages/0.3.1', idOf('Game')), {
    ...generated,
    'build/server/game.wasm': 'edited',
  });
});

/** A bucket that lists one object a page, after an empty one. */
async function bucketOf(t, versions) {
  const files = {};
  for (const version of versions) {
    files[`ambient-builds/${version}/ubuntu-22.04/ambient-x86_64-unknown-linux-gnu.zip`] = await zip({
      ambient: version,
    });
    files[`ambient-builds/${version}/windows-latest/ambient-x86_64-pc-windows-msvc.zip`] = await zip({
      'ambient.exe': version,
    });
  }
  const site = await serve(t, files);
  site.intercept = (_, { path, query }, response) => {
    if (path !== 'o') return false;
    const page = Number(new URLSearchParams(query).get('pageToken'));
    const name = Object.keys(files)[page - 1];
    const nextPageToken = page < Object.keys(files).length ? String(page + 1) : undefined;
    return response.end(
      JSON.stringify({ items: name && [{ name, mediaLink: `${site.url}${name}?alt=media` }], nextPageToken }),
    );
  };
  return { site, source: { builds: { type: 'bucket', url: `${site.url}o` } } };
}

test('`ambient_version` chooses the runtime, which comes from a bucket for each platform', async (t) => {
  const { lab, pc } = setUp(t);
  const nightly = '0.3.3-nightly-2024-01-11';
  const { site, source } = await bucketOf(t, ['0.3.0', '0.3.2', nightly, '0.4.0']);
  const needs = (name, range) => ambientPackage(name, '', { ambient_version: `"${range}"` });
  lab.offer(needs('Caret', '0.3.0'), needs('Night', nightly), needs('Old', '>=0.3.1, <0.3.2'));
  const withPlatforms = (packages) => {
    lab.uses('ambient', { packages }, source);
    lab.environment(lab.read('environments/lab.yaml').replace('{', '{ platforms: [linux, windows],'));
  };
  withPlatforms(['Caret']);
  await pc.ok('apply');
  assertHolds(join(pc.prefix, 'ambient/runtimes'), { '0.3.2/ambient': '0.3.2' });
  assert.ok(ON_WINDOWS || fs.statSync(join(pc.prefix, 'ambient/runtimes/0.3.2/ambient')).mode & 0o100);

  site.clear();
  const windows = lab.machine('windows');
  await windows.ok('apply --locked --platform windows');
  assertHolds(join(windows.prefix, 'ambient/runtimes'), { '0.3.2/ambient.exe': '0.3.2' });
  const byHand = lab.machine('by-hand');
  writeFiles(byHand.prefix, { 'ambient/runtimes/0.3.2/ambient': '0.3.2' });
  assert.ok((await byHand.changes('apply --offline')).includes('adopt runtime 0.3.2->0.3.2'));
  assert.ok(site.log.every(({ path }) => path.endsWith('msvc.zip')));

  withPlatforms(['Caret', 'Night']);
  await pc.ok('apply');
  assertHolds(join(pc.prefix, 'ambient/runtimes'), { [`${nightly}/ambient`]: nightly });
  withPlatforms(['Old']);
  await pc.fails('lock', 'unsolvable', /Old 1\.0\.0 needs ambient >=0\.3\.1 <0\.3\.2[\s\S]*runtime: false/);
  lab.uses('ambient', { version: '0.3.9' }, source);
  await pc.fails('lock', 'package-not-found', /builds has the runtimes 0\.4\.0, 0\.3\.2/);
});
