import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { zip } from './support/archives.ts';
import { ambientPackage, checksums, idOf, module, squidModule } from './support/engines.ts';
import { backendFiles, noise, PAK, world } from './support/holo.ts';
import { assertHolds, hashesIn, REPOSITORY, setUp, writeFiles } from './support/lab.ts';
import { lockedAt, serve, serveFolder } from './support/server.ts';

const MB = 1_000_000;
const PUBLISH = 'publish --engine holoocean --to registry';
const FIRST = world('Dam', '1.0.0', { pak: 12 * MB });

/** The next version, with three insertions that shift all that follows. */
const parts = [0, 1, 2, 3].map((quarter) => FIRST[PAK].subarray(quarter * 3 * MB, (quarter + 1) * 3 * MB));
const SECOND = world('Dam', '1.1.0', {
  files: { [PAK]: Buffer.concat(parts.flatMap((part, index) => [noise(index * 1001, index), part])) },
});

async function publish(lab, ...packages) {
  for (const files of packages) {
    lab.write({ made: null });
    lab.write(files, 'made');
    await lab.machine('maker').ok(`${PUBLISH} made`);
  }
}

const fromRegistry = (lab, packages, where = { path: '../registry' }, engine = 'holoocean', more = {}) =>
  lab.environment(
    JSON.stringify({ sources: { team: { type: 'registry', ...where } }, engines: { [engine]: { ...more, packages } } }),
  );

const archivesIn = (folder) =>
  fs
    .readdirSync(join(folder, 'archives'))
    .filter((name) => name.endsWith('.zip'))
    .map((name) => join(folder, 'archives', name));

test('`publish` gives the same bytes from a folder or an archive, and never replaces what it has', async (t) => {
  const { lab, pc } = setUp(t);
  const files = world('A', '1.0.0', { pak: MB, files: { 'é/empty': '', latest: { link: 'config.json' } } });
  await publish(lab, files);
  lab.write({ 'a.zip': await zip(files) });
  assert.equal((await pc.json('publish a.zip --engine holoocean --to other')).added, true);
  const before = hashesIn(join(lab.repo, 'registry'));
  assert.deepEqual(hashesIn(join(lab.repo, 'other')), before);
  assert.equal((await pc.json(`${PUBLISH} a.zip`)).added, false);

  lab.write({ [PAK]: 'rebuilt' }, 'made');
  await pc.fails(
    `${PUBLISH} made`,
    'already-published',
    /already has A 1\.0\.0 for linux, with other files[\s\S]*new version/,
  );
  lab.write({ 'AWorld-Dive.json': '{' }, 'made');
  await pc.fails(`${PUBLISH} made`, 'package-invalid', /AWorld-Dive\.json:1/);
  await pc.fails('publish a.zip --engine holoocean --to https://127.0.0.1:1/', 'usage', /not a folder/);
  assert.deepEqual(hashesIn(join(lab.repo, 'registry')), before);

  fromRegistry(lab, ['A']);
  assertHolds((await pc.json('apply')).changes[0].path, files);
});

test('a registry on a server is solved from its index alone, and `update` costs what changed', async (t) => {
  const { lab, pc } = setUp(t);
  await publish(lab, FIRST, world('Pier', '1.0.0', { requires: { Dam: '^1' }, engine: '<2.3' }), world('Dam', '2.0.0'));
  const site = await serveFolder(t, join(lab.repo, 'registry'));
  fromRegistry(lab, ['Pier'], { url: site.url }, 'holoocean', { version: '2.2.0' });
  const planned = await pc.json('plan');
  assert.ok(site.sent(/zip$/) < 10_000);
  assert.equal((await pc.json('apply')).fingerprint, planned.fingerprint);
  assertHolds(pc.world('Dam'), FIRST);
  assert.deepEqual((await pc.json('search dam')).packages[0].versions, ['2.0.0', '1.0.0']);

  site.clear();
  await lab.machine('other').ok('apply --locked');
  assert.equal(site.sent(/^engines/), 0);

  await publish(lab, SECOND);
  site.clear();
  assert.deepEqual(await pc.changes('update'), ['upgrade Dam 1.0.0->1.1.0']);
  await pc.ok('apply');
  assertHolds(pc.world('Dam'), SECOND);
  assert.ok(site.sent() < 0.8 * MB, `${site.sent()} bytes were sent`);
});

async function behindARegistry(t) {
  const { lab, pc } = await lockedAt(t, await zip(FIRST));
  await pc.ok('apply');
  await publish(lab, SECOND);
  const site = await serveFolder(t, join(lab.repo, 'registry'));
  fromRegistry(lab, ['Dam'], { url: site.url }, 'holoocean', { version: '2.2.0' });
  await lab.machine('locker').ok('lock');
  site.clear();
  return { lab, pc, site };
}

test('an upgrade fetches only the chunks that it lacks, though the installed version came from the origin', async (t) => {
  const { pc, site } = await behindARegistry(t);
  const before = hashesIn(pc.home);
  const { downloadBytes } = await pc.json('plan');
  assert.deepEqual(hashesIn(pc.home), before);
  assert.ok(site.sent(/zip$/) < 2000);
  site.clear();
  assert.equal((await pc.json('apply')).downloadBytes, downloadBytes);
  assertHolds(pc.world('Dam'), SECOND);
  // One more byte shows that the server has ranges.
  assert.equal(site.sent(), downloadBytes + 1);
  assert.ok(downloadBytes < 0.6 * MB, `${downloadBytes} bytes were sent`);
});

const editIndex = (edit) => (lab) => {
  const path = archivesIn(join(lab.repo, 'registry'))[0].replace(/zip$/, 'json');
  fs.writeFileSync(path, edit(fs.readFileSync(path, 'utf8')));
};
const FALLBACKS = {
  'the server ignores ranges': (_, site) => (site.ranges = false),
  'the index is cut short': editIndex((text) => text.slice(0, 500)),
  'the index has two chunks swapped': editIndex((text) => text.replace(/("chunks":")(.{80})(.{80})/, '$1$3$2')),
  'the index has wrong sizes': editIndex((text) => text.replace(/"size":(\d\d),/g, '"size":1$1,')),
};
for (const [name, spoil] of Object.entries(FALLBACKS)) {
  test(`when ${name}, the whole archive has the last word`, async (t) => {
    const { lab, pc, site } = await behindARegistry(t);
    spoil(lab, site);
    if (!site.ranges) assert.ok((await pc.json('plan')).downloadBytes > 12 * MB);
    assert.match((await pc.ok('apply')).stderr, /reading the whole archive/);
    assertHolds(pc.world('Dam'), SECOND);
    assert.deepEqual(await pc.changes('rollback'), ['downgrade Dam 1.1.0->1.0.0']);
  });
}

test('a source that is no registry, or of a later format, is an error', async (t) => {
  const { lab, pc } = setUp(t);
  fromRegistry(lab, ['A']);
  await pc.fails('lock', 'source-unavailable', /lab\.yaml:1:\d+: .*no registry\.json/);
  lab.write({ 'registry/engines/holoocean.json': '{ "format": 2 }' });
  await pc.fails('lock', 'format-too-new');
  lab.write({ 'registry/engines/holoocean.json': '<html>Sign in</html>' });
  await pc.fails('lock', 'source-invalid', /is a web page/);
});

test('a mirror has every platform, grows by what is new, and serves a lock whose origin is gone', async (t) => {
  const { lab, pc } = setUp(t);
  const windows = world('Ocean', '1.0.0', { platform: 'Windows' });
  const site = await serve(t, {
    ...backendFiles({ Ocean: await zip(world('Ocean')), Pier: await zip(world('Pier')) }),
    'Ocean/v2.2.0/Windows.zip': await zip(windows),
    'Pier/v2.2.0/Windows.zip': await zip(world('Pier', '1.0.0', { platform: 'Windows' })),
  });
  const wants = (packages) => lab.wants(packages, { url: site.url, top: 'platforms: [linux, windows]' });
  const head = lab.machine('head');
  wants({ Ocean: '*' });
  await head.fails('mirror --to drive', 'lock-missing');
  await lab.machine('locker').ok('lock');
  assert.deepEqual(
    (await head.json('mirror --to drive')).packages.map((one) => one.platforms),
    [['linux'], ['windows']],
  );
  wants({ Ocean: '*', Pier: '*' });
  await lab.machine('locker').ok('lock');
  site.clear();
  const grown = await lab.machine('new-head').json('mirror --to drive');
  assert.deepEqual(
    grown.packages.map(({ name, added }) => `${name} ${added}`),
    ['Ocean false', 'Ocean false', 'Pier true', 'Pier true'],
  );
  assert.equal(site.sent(/Ocean/), 0);

  await site.stop();
  assert.equal((await pc.json('apply --locked --offline --mirror drive')).downloadBytes, 0);
  assertHolds(pc.world('Ocean'), world('Ocean'));
  const laptop = lab.machine('laptop');
  await laptop.ok('apply --locked --platform windows', {
    WORLDLOCK_MIRRORS: (await serveFolder(t, join(lab.repo, 'drive'))).url,
  });
  assertHolds(laptop.world('Ocean'), windows);

  // As a source, it keeps a backend's packages bound to their engine version.
  fromRegistry(lab, ['Ocean'], { path: '../drive' });
  assert.match(
    (await pc.ok('update')).stdout + lab.read('environments/lab.lock'),
    /version: 2\.2\.0[\s\S]*offeredFor: 2\.2\.0/,
  );
});

test('a mirror that is down or wrong is reported, and the next is tried; `mirror --deep` mends it', async (t) => {
  const { lab, pc, site } = await lockedAt(t, await zip(world('Dam', '1.0.0', { pak: MB })));
  for (const name of ['wrong', 'good']) await lab.machine('locker').ok(`mirror --to ${name}`);
  const [archive] = archivesIn(join(lab.repo, 'wrong'));
  fs.writeFileSync(archive, fs.readFileSync(archive).fill(0, 5000, 5010));
  const [down, empty] = [await serve(t), await serve(t)];
  await down.stop();
  const before = lab.read('environments/lab.lock');
  lab.wants(
    { Dam: { url: `${site.url}Dam.zip` } },
    { top: `mirrors: [../unmounted, "${down.url}", "${empty.url}", ../wrong, ../good]` },
  );
  const { stderr } = await pc.ok('apply');
  for (const said of [
    /unmounted is down: there is no such folder/,
    /is down: .*refused/,
    /does not have Dam 1\.0\.0/,
    /wrong is wrong about Dam/,
  ])
    assert.match(stderr, said);
  assertHolds(pc.world('Dam'), world('Dam', '1.0.0', { pak: MB }));
  assert.deepEqual(site.log, []);
  assert.equal(lab.read('environments/lab.lock'), before);

  await pc.ok('mirror --to wrong --deep');
  assert.deepEqual(hashesIn(join(lab.repo, 'wrong')), hashesIn(join(lab.repo, 'good')));
});

test('a mirror holds the assets that a lock pins', async (t) => {
  const { lab, pc } = setUp(t);
  const art = { 'art/desk.dae': 'a desk' };
  const site = await serve(t, { 'lobby/art/desk.dae': 'a desk', 'art/desk.dae': 'a desk', 'desk.dae': 'a desk' });
  const repository = `<module-repository><master>${site.url}</master></module-repository>`;
  lab.offer(module('lobby', '1.0', {}, { 'checksums.xml': checksums(art), 'repository.xml': repository }));
  lab.uses('wonderland', { packages: ['lobby'] });
  await lab.machine('locker').ok('lock');
  await lab.machine('head').ok('mirror --to drive');
  await site.stop();
  lab.write({ packages: null });
  await pc.ok('apply --locked --offline --mirror drive');
  assert.equal(fs.readFileSync((await pc.json('locate wla://lobby/desk.dae')).path, 'utf8'), 'a desk');
});

test('all five engines go through a mirror, and it can then be their source', async (t) => {
  const { lab, pc } = setUp(t);
  fs.cpSync(join(REPOSITORY, 'environments'), join(lab.repo, 'environments'), { recursive: true });
  const { fingerprint } = await lab.machine('head').json('apply --locked -e five-engines');
  await lab.machine('head').ok('mirror --to drive -e five-engines');
  const text = lab
    .read('environments/five-engines.yaml')
    .replace(/type: folder, path: [^ ,}]+/g, 'type: registry, path: ../drive');
  assert.match(text, /registry/);
  lab.write({ 'environments/copy.yaml': text });
  assert.equal((await pc.json('apply --offline -e copy')).fingerprint, fingerprint);
});

test('packages that name folders, or have no name, keep their identity in a registry', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write(ambientPackage('Game', '[dependencies]\nkit = { path = "../kit" }'), 'game');
  lab.write(ambientPackage('Kit'), 'kit');
  lab.write(squidModule('hall'), 'museum/modules');
  for (const name of ['game', 'kit', 'museum']) await lab.machine('maker').ok(`publish ${name} --to registry`);
  fromRegistry(lab, ['Game'], undefined, 'ambient', { runtime: false });
  assert.deepEqual(await pc.changes('apply'), [`install ${idOf('Kit')} ->1.0.0`, `install ${idOf('Game')} ->1.0.0`]);
  fromRegistry(lab, ['museum'], undefined, 'squidspace');
  await pc.ok('apply');
  assert.deepEqual(Object.keys(hashesIn(join(pc.prefix, 'squidspace/packs/museum'))), ['modules/hall.module.json']);
});

test('writers at once lose nothing, and a reader never sees half of anything', async (t) => {
  const { lab, pc } = setUp(t);
  const names = ['A', 'B', 'C', 'D', 'E', 'F'];
  for (const name of names) writeFiles(join(lab.repo, name), world(name, '1.0.0', { pak: MB }));
  const index = join(lab.repo, 'registry/engines/holoocean.json');
  const listed = () => (fs.existsSync(index) ? JSON.parse(fs.readFileSync(index, 'utf8')).releases : []);
  const broken = [];
  const reader = setInterval(() => {
    for (const { tree, archive } of listed()) {
      const stem = join(lab.repo, 'registry/archives', tree);
      if (!fs.existsSync(`${stem}.json`) || fs.statSync(`${stem}.zip`).size !== archive.size) broken.push(tree);
    }
  }, 2);
  await Promise.all([...names, 'A'].map((name, number) => lab.machine(`m${number}`).ok(`${PUBLISH} ${name}`))).finally(
    () => clearInterval(reader),
  );
  assert.deepEqual([listed().map(({ name }) => name), broken], [names, []]);
  fromRegistry(lab, names);
  await pc.ok('apply');
});
