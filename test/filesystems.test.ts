// Filesystems that lack something, and disks that several users share. The system suite has the real mounts.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { BINARY, PAK, world } from './support/holo.ts';
import { assertHolds, hashesIn, ON_WINDOWS, setUp, sha256, writeFiles } from './support/lab.ts';
import { KINDS, lacking } from './support/lacking.cjs';
import { filesBelow, flipByte, lockSea, RESULTS, SEA, startJob } from './support/sea.ts';

const POSIX = { skip: ON_WINDOWS };
const DAY = 24 * 3600 * 1000;

for (const kind of KINDS) {
  test(`without ${kind}, it installs, sees a changed byte, upgrades, rolls back and removes`, async (t) => {
    const { lab, pc } = setUp(t);
    Object.assign(pc.variables, lacking(kind));
    await lockSea(lab, '1.0.0');
    await pc.ok('apply --locked');
    assert.deepEqual(await pc.changes('plan'), []);
    const undo = flipByte(join(pc.world('Sea'), PAK));
    await pc.exits(2, 'status');
    undo();
    writeFiles(pc.world('Sea'), RESULTS);
    await lockSea(lab, '1.1.0');
    await pc.ok('apply --locked');
    assertHolds(pc.world('Sea'), { ...SEA['1.1.0'], ...RESULTS });
    await pc.ok('rollback');
    await pc.exits(2, 'status');
    await lockSea(lab);
    await pc.ok('apply --allow-empty');
    assert.ok(!fs.existsSync(pc.world('Sea')));
    assert.ok(Object.values(pc.snapshot()).includes(sha256(RESULTS['Saved/run.csv'])));
  });
}

test('where no file can be made executable, apply says so once', POSIX, async (t) => {
  const { lab, pc } = setUp(t);
  await lockSea(lab, '1.0.0');
  assert.match((await pc.ok('apply', lacking('executable-bits'))).stderr, /cannot be made executable .* Sea/);
  assert.equal((await pc.ok('apply', lacking('executable-bits'))).stderr, '');

  // The same disk, as a host sees it that did not install there.
  const other = lab.machine('other');
  await other.ok('apply');
  fs.chmodSync(join(other.world('Sea'), BINARY), 0o644);
  assert.equal((await other.changes('apply', lacking('executable-bits'))).length, 1);
  await other.ok('status', lacking('executable-bits'));
});

test('a copy stands in for a link that cannot be made, and is checked like any file', POSIX, async (t) => {
  const { lab, pc } = setUp(t);
  const plain = { 'data/real.txt': 'real', 'data/deep/more.txt': 'more' };
  const links = {
    'alias.txt': { link: 'data/real.txt' },
    folder: { link: 'data' },
    'data/deep/up': { link: '../real.txt' },
  };
  const copies = {
    'alias.txt': 'real',
    'data/deep/up': 'real',
    'folder/real.txt': 'real',
    'folder/deep/more.txt': 'more',
    'folder/deep/up': 'real',
  };
  lab.offer(world('A', '1.0.0', { files: { ...plain, ...links } }), world('A', '2.0.0'));
  lab.wants({ A: '1.0.0' });
  Object.assign(pc.variables, lacking('symlinks'));
  await pc.ok('apply');
  assertHolds(pc.world('A'), world('A', '1.0.0', { files: { ...plain, ...copies } }));
  await pc.ok('status --deep');
  flipByte(join(pc.world('A'), 'folder/real.txt'))();
  const undo = flipByte(join(pc.world('A'), 'folder/deep/up'));
  await pc.exits(2, 'status');
  undo();
  lab.wants({ A: '2.0.0' });
  assert.deepEqual((await pc.json('apply')).keptFolders, []);
  assertHolds(pc.world('A'), world('A', '2.0.0'));

  lab.offer(world('A', '3.0.0', { files: { 'data/x': 'x', 'data/loop': { link: '.' } } }));
  lab.wants({ A: '3.0.0' });
  await pc.fails('apply', 'filesystem', /links cannot be made here, and "data\/loop"/);
  assertHolds(pc.world('A'), world('A', '2.0.0'));
});

test('what is installed looks new to a scratch purge, also from an old store, and a changed byte still shows', async (t) => {
  const { lab, pc } = setUp(t);
  await lockSea(lab, '1.0.0');
  const old = (...folders) =>
    filesBelow(...folders).filter(({ stats }) =>
      [stats.mtimeMs, stats.atimeMs].some((time) => time < Date.now() - DAY / 24 || time > Date.now() + 1000),
    );
  await pc.ok('apply');
  assert.deepEqual(old(pc.user), []);
  for (const path of [PAK, 'only-1.0.0.txt']) {
    const undo = flipByte(join(pc.world('Sea'), path));
    await pc.exits(2, 'status');
    undo();
  }
  await pc.ok('apply');
  // Whole days earlier, a mark is still good.
  for (const { path, stats } of filesBelow(join(pc.home, 'store/v1/files'), pc.world('Sea')))
    fs.utimesSync(path, 0, (stats.mtimeMs - 40 * DAY + 0.0005) / 1000);
  await lockSea(lab, '1.1.0');
  await pc.ok('apply');
  assert.deepEqual(old(pc.world('Sea')), []);
});

test('marks outlast an image, whose layers keep whole seconds', async (t) => {
  const { lab, pc } = setUp(t);
  await lockSea(lab, '1.0.0');
  await pc.ok('apply');
  const path = join(pc.world('Sea'), 'only-1.0.0.txt');
  const found = filesBelow(pc.prefix);
  // Only a file that is not read can be wrong unnoticed.
  flipByte(path);
  for (const { path: one, stats } of found) fs.utimesSync(one, new Date(), Math.floor(stats.mtimeMs / 1000));
  await pc.ok('status');
  await pc.exits(2, 'status --deep');
});

test('installed files take the present umask, whatever the store and the last version had', POSIX, async (t) => {
  const { lab, pc } = setUp(t);
  const applyUnder = async (mask, prefix) => {
    pc.through = ['sh', '-c', `umask ${mask}; exec "$0" "$@"`];
    await pc.ok(`apply --prefix ${prefix}`);
    await pc.ok(`status --prefix ${prefix}`);
    const files = filesBelow(join(lab.repo, prefix, 'holoocean/2.2.0'));
    return [...new Set(files.map(({ stats }) => (stats.mode & 0o444).toString(8)))];
  };
  await lockSea(lab, '1.0.0');
  assert.deepEqual(
    [await applyUnder('077', 'own'), await applyUnder('022', 'all'), await applyUnder('027', 'lab')],
    [['400'], ['444'], ['440']],
  );
  assert.equal(fs.statSync(join(lab.repo, 'own/holoocean/2.2.0/worlds/Sea', PAK)).mode & 0o077, 0);
  await lockSea(lab, '1.1.0');
  assert.deepEqual([await applyUnder('022', 'own'), await applyUnder('077', 'all')], [['444'], ['400']]);
});

for (const kind of ['times', 'proc', 'fresh-claims']) {
  test(`without ${kind}, a job keeps its lease for longer than a silent one would`, async (t) => {
    const { lab, pc } = setUp(t);
    Object.assign(pc.variables, lacking(...new Set([kind, 'proc'])), { WORLDLOCK_STALE_AFTER: '2' });
    await lockSea(lab, '1.0.0');
    await pc.ok('apply');
    const endJob = await startJob(t, pc);
    const before = hashesIn(pc.world('Sea'));
    await lockSea(lab, '1.1.0');
    await pc.fails('apply --wait=3', 'busy', /in use by the job/);
    assert.deepEqual([hashesIn(pc.world('Sea')), (await endJob()).stderr], [before, '']);
  });
}
