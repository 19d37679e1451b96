import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { zip } from './support/archives.ts';
import { BINARY, backendFiles, MATERIALS, PAK, scenario, world } from './support/holo.ts';
import { assertHolds, hashesIn, ON_WINDOWS, setUp, writeFiles } from './support/lab.ts';
import { serve } from './support/server.ts';

const [ONE, TWO] = ['1.0.0', '2.0.0'].map((version) => world('Ocean', version, { pak: 1_200_000 }));
const USERS = {
  'OceanWorld-Mine.json': scenario('OceanWorld', { name: 'Mine' }),
  'Linux/Holodeck/Saved/Logs/run.log': 'a dataset',
  'notes/today.txt': 'notes',
};
const OCTREE = { 'Linux/Holodeck/Octrees/OceanWorld/0.json': 'cached geometry' };

/** A machine with Ocean installed and the user's own files in it. */
async function livedIn(t, version = '1.0.0') {
  const { lab, pc } = setUp(t);
  lab.offer(ONE, TWO, world('Pier'));
  lab.wants({ Ocean: version, Pier: '*' });
  await pc.ok('apply');
  writeFiles(pc.world('Ocean'), { ...USERS, ...OCTREE });
  return { lab, pc };
}

const keptOcean = ({ keptFolders }) => join(keptFolders[0], '2.2.0/worlds/Ocean');

test('a second machine gets the same bytes, and a second apply does nothing and asks nothing', async (t) => {
  const { lab, pc } = setUp(t);
  const site = await serve(t, backendFiles({ Ocean: await zip(ONE) }));
  lab.wants({ Ocean: '*' }, { url: site.url });
  const { fingerprint } = await pc.json('apply');
  site.clear();
  const node = lab.machine('node');
  assert.match((await node.ok('apply --locked')).stdout, new RegExp(`fingerprint ${fingerprint}`));
  assertHolds(node.world('Ocean'), ONE);
  assert.ok(
    site.clear().every(({ path }) => path.endsWith('.zip')),
    'no index is listed',
  );

  const before = [hashesIn(node.user), fs.statSync(join(node.world('Ocean'), PAK)).ctimeMs];
  assert.deepEqual(await node.changes('apply'), []);
  await node.ok('plan --exit-code');
  const status = await node.json('status');
  assert.deepEqual([status.inSync, status.fingerprint, status.packages[0].state], [true, fingerprint, 'ok']);
  assert.deepEqual([hashesIn(node.user), fs.statSync(join(node.world('Ocean'), PAK)).ctimeMs], before);
  assert.deepEqual(site.log, []);
});

for (const [action, from, to, files] of [
  ['upgrade', '1.0.0', '2.0.0', TWO],
  ['downgrade', '2.0.0', '1.0.0', ONE],
]) {
  test(`${action} of a package: the user's files stay, and the stale octrees are set aside`, async (t) => {
    const { lab, pc } = await livedIn(t, from);
    lab.wants({ Ocean: to, Pier: '*' });
    assert.deepEqual(await pc.changes('plan'), [`${action} Ocean ${from}->${to}`]);
    const result = await pc.json('apply');
    assertHolds(pc.world('Ocean'), { ...files, ...USERS });
    assertHolds(keptOcean(result), OCTREE);
    await pc.ok('status --deep');
  });
}

test("upgrade of the engine: the user's files move to the new version's folder", async (t) => {
  const { lab, pc } = await livedIn(t);
  lab.wants({ Ocean: '1.0.0', Pier: '*' }, { version: '2.3.0' });
  assert.deepEqual(await pc.changes('apply'), ['upgrade Ocean 1.0.0->1.0.0', 'upgrade Pier 1.0.0->1.0.0']);
  assertHolds(pc.world('Ocean', '2.3.0'), { ...ONE, ...USERS, ...OCTREE });
  assert.deepEqual(fs.readdirSync(join(pc.prefix, 'holoocean')).sort(), ['.worldlock', '2.3.0']);
});

test("removal: the user's files go to the kept folder, which only a flag makes gc delete", async (t) => {
  const { lab, pc } = await livedIn(t);
  lab.wants({ Pier: '*' });
  assert.match((await pc.ok('plan')).stdout, /- Ocean +1\.0\.0 .*4 of your files will be kept/);
  const folder = /^Your files were kept in (.*)/m.exec((await pc.ok('apply')).stdout)[1].replace('~', pc.user);
  assert.ok(!fs.existsSync(pc.world('Ocean')));
  await pc.ok('gc --keep 0');
  assertHolds(join(folder, '2.2.0/worlds/Ocean'), { ...USERS, ...OCTREE });
  await pc.ok('gc --delete-kept');
  assert.ok(!fs.existsSync(folder));
});

test('repair: missing and edited files come back, and the edits are kept', async (t) => {
  const { pc } = await livedIn(t);
  writeFiles(pc.world('Ocean'), { 'OceanWorld-Dive.json': '{"edited":1}', [PAK]: null });
  if (!ON_WINDOWS) fs.chmodSync(join(pc.world('Ocean'), BINARY), 0o644);
  const { inSync, packages } = await pc.json('status', 2);
  assert.deepEqual([inSync, ...packages.map(({ state }) => state)], [false, 'modified', 'ok']);
  assert.equal(packages[0].drift.length, ON_WINDOWS ? 2 : 3);
  const result = await pc.json('apply');
  assert.equal(result.changes[0].action, 'repair');
  assertHolds(pc.world('Ocean'), { ...ONE, ...USERS, ...OCTREE });
  assertHolds(keptOcean(result), { 'OceanWorld-Dive.json': '{"edited":1}' });
  await pc.ok('status');
});

test('a write through a hard link spoils neither the repair nor another root', async (t) => {
  const { pc } = await livedIn(t);
  const pak = join(pc.world('Ocean'), PAK);
  const { mtime } = fs.statSync(pak);
  fs.chmodSync(pak, 0o644);
  fs.writeFileSync(pak, 'rot', { flag: 'r+' });
  await pc.ok(['apply', '--prefix', join(pc.user, 'second')]);
  assertHolds(join(pc.user, 'second/holoocean/2.2.0/worlds/Ocean'), ONE);

  fs.utimesSync(pak, mtime, mtime);
  await pc.ok('status');
  await pc.exits(2, 'status --deep');
  await pc.ok('apply --deep');
  assert.deepEqual(fs.readFileSync(pak), ONE[PAK]);
});

test("rollback needs no source, keeps the user's files, and leaves the file and the lock alone", async (t) => {
  const { lab, pc } = await livedIn(t);
  await pc.fails('rollback', 'no-history', /no earlier state/);
  lab.wants({ Ocean: '2.0.0' }, { version: '2.3.0' });
  await pc.ok('apply');
  lab.write({ packages: null });
  const committed = hashesIn(join(lab.repo, 'environments'));
  const { states } = await pc.json('history');
  assert.deepEqual(
    states.map(({ steps, restorable }) => [steps, restorable]),
    [
      [0, true],
      [1, true],
    ],
  );

  assert.equal((await pc.json('rollback')).fingerprint, states[1].fingerprint);
  assertHolds(pc.world('Ocean'), { ...ONE, ...USERS });
  assertHolds(pc.world('Pier'), world('Pier'));
  assert.deepEqual(hashesIn(join(lab.repo, 'environments')), committed);
  await pc.exits(2, 'status');
  await pc.ok('apply --locked --offline');
  assertHolds(pc.world('Ocean', '2.3.0'), { ...TWO, ...USERS });
});

test('gc frees only what neither the installed state nor recent history needs', async (t) => {
  const { lab, pc } = await livedIn(t);
  lab.wants({ Ocean: '2.0.0' });
  await pc.ok('apply');
  assert.equal((await pc.json('gc')).freedFiles, 0);
  const { freedBytes } = await pc.json('gc --keep 0 --dry-run');
  assert.ok(freedBytes > 1_200_000);
  assert.equal((await pc.json('gc --keep 0')).freedBytes, freedBytes);
  await pc.fails('rollback', 'no-history', /no longer has all of Ocean 1\.0\.0/);
  lab.write({ packages: null });
  fs.rmSync(pc.world('Ocean'), { recursive: true });
  await pc.ok('apply');
  assertHolds(pc.world('Ocean'), TWO);
});

test('customisations are not drift, have a digest of their own, and go with --strict', async (t) => {
  const { lab, pc } = await livedIn(t);
  const other = lab.machine('other');
  await other.ok('apply');
  writeFiles(other.world('Ocean'), { 'materials.csv': `${MATERIALS}Unknown, 10000, 10000\n`, ...OCTREE });
  assert.ok(!('customisation' in (await other.json('status --strict'))));

  const edited = { 'materials.csv': MATERIALS.replace('3000', '2900') };
  writeFiles(pc.world('Ocean'), edited);
  writeFiles(other.world('Ocean'), edited);
  const { customisation } = await pc.json('status');
  assert.notEqual((await other.json('status')).customisation, customisation);
  writeFiles(other.world('Ocean'), USERS);
  assert.equal((await other.json('status')).customisation, customisation);

  assert.equal((await pc.json('status --strict', 2)).packages[0].state, 'customised');
  const kept = hashesIn(keptOcean(await pc.json('apply --strict')));
  assert.ok('materials.csv' in kept && 'OceanWorld-Mine.json' in kept);
  assert.equal(lab.read(join(pc.world('Ocean'), 'materials.csv')), MATERIALS);
  await pc.ok('status --strict');
});

test("materials.csv merges by row: the overlay, then the user's edit, and a placeholder yields", async (t) => {
  const { lab, pc } = await livedIn(t);
  const header = 'Material, Density, Speed\n';
  const mine = `${header}Rock, 1, 1\r\nSand, 2, 2\r\nSteel, 10000, 10000\r\nKelp, 3, 3\r\n`;
  writeFiles(pc.world('Ocean'), { 'materials.csv': mine });
  lab.offer(world('Ocean', '3.0.0', { files: { 'materials.csv': `${MATERIALS}Steel, 7800, 5900\nIce, 900, 3900\n` } }));
  lab.write({
    'overlay/materials.csv': `${header}Sand, 9, 9\n`,
    'overlay/OceanWorld-Team.json': scenario('OceanWorld'),
  });
  lab.wants({ Ocean: { version: '3.0.0', overlay: '../overlay' } });
  const result = await pc.json('apply');
  const rows = lab
    .read(join(pc.world('Ocean'), 'materials.csv'))
    .trim()
    .split('\n')
    .slice(1);
  assert.deepEqual(rows.sort(), ['Ice, 900, 3900', 'Kelp, 3, 3', 'Rock, 1, 1', 'Sand, 9, 9', 'Steel, 7800, 5900']);
  assert.match(result.changes[0].notes.join('\n'), /your row "Sand, 2, 2" gave way to the overlay's 9, 9/);
  assert.equal(lab.read(join(keptOcean(result), 'materials.csv')), mine);
  assert.ok(fs.existsSync(join(pc.world('Ocean'), 'OceanWorld-Team.json')));
  await pc.ok('status');
});

test('a lock with no packages is applied only with --allow-empty', async (t) => {
  const { lab, pc } = await livedIn(t);
  lab.environment('engines:');
  const before = pc.snapshot();
  await pc.fails('apply', 'lock-empty', /--allow-empty/);
  assert.deepEqual(pc.snapshot(), before);
  assert.deepEqual(await pc.changes('apply --allow-empty'), ['remove Ocean 1.0.0->', 'remove Pier 1.0.0->']);
  assert.deepEqual(fs.readdirSync(join(pc.prefix, 'holoocean')), ['.worldlock']);
});

test('too little space is found before any download', async (t) => {
  const { lab, pc } = setUp(t);
  const site = await serve(t, backendFiles({ Ocean: await zip(ONE) }));
  lab.wants({ Ocean: '*' }, { url: site.url });
  await lab.machine('locker').ok('lock');
  lab.write({ 'environments/lab.lock': lab.read('environments/lab.lock').replace(/size: \d+/g, `size: ${9e14}`) });
  site.clear();
  await pc.fails('apply', 'no-space', /PB is needed and .* is free/);
  assert.deepEqual(site.log, []);
});
