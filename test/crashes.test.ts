// A thin sample of the steps. The system suite takes more.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { CHANGES, failEverywhere, killEverywhere, sceneFor } from './support/crash.ts';
import { noise, PAK, world } from './support/holo.ts';
import { assertHolds, hashesIn, setUp, sha256 } from './support/lab.ts';

for (const name of Object.keys(CHANGES)) {
  test(`${name} survives a kill, a full disk and a permission error`, async (t) => {
    await killEverywhere(t, name, name === 'gc' ? 7 : 29);
    await failEverywhere(t, name, name === 'gc' ? 7 : 23);
  });
}

test('the journal is synced, and so is its folder, before the first rename that it lists', async (t) => {
  const { faulty, root } = await sceneFor(t, 'upgrade');
  const { steps } = await faulty('none', 0);
  const written = steps.findIndex((step) => /^rename .* \S+journal\.json$/.test(step));
  const first = steps.findIndex((step) => step.startsWith(`rename ${join(root, '2.1.0')}`));
  assert.ok(written > 0 && written < first);
  const syncs = (from, to) => steps.slice(from, to).filter((step) => step.startsWith('fsync')).length;
  assert.deepEqual([syncs(written - 1, written), syncs(written, first)], [1, process.platform === 'win32' ? 0 : 1]);
});

test('after a power cut, `status` notices a file that kept its size and time but not its content', async (t) => {
  const { lab, pc } = setUp(t);
  const files = world('A', '1.0.0', { pak: 1_100_000 });
  lab.offer(files);
  lab.wants({ A: '*' });
  await pc.ok('apply');
  const pak = join(pc.world('A'), PAK);
  const { mtime, mode, size } = fs.statSync(pak);
  fs.chmodSync(pak, 0o644);
  fs.writeFileSync(pak, Buffer.alloc(size));
  fs.chmodSync(pak, mode);
  fs.utimesSync(pak, mtime, mtime);
  await pc.ok('status');

  const notes = () => Object.keys(hashesIn(pc.user)).filter((path) => path.includes('unsynced/'));
  assert.equal(notes().length, 2);
  // They were written before this machine last started.
  for (const path of notes()) fs.writeFileSync(join(pc.user, path), JSON.stringify({ format: 1, written: 1000 }));
  for (const _ of ['at first', 'and from then on'])
    assert.deepEqual((await pc.json('status', 2)).packages[0].drift, [{ path: PAK, kind: 'modified' }]);
  assert.equal(notes().length, 1);
  await pc.ok('apply');
  assertHolds(pc.world('A'), files);
});

test('`apply --deep` does not pass damage on to the next version', async (t) => {
  const { lab, pc } = setUp(t);
  const [first, next] = ['1.0.0', '2.0.0'].map((version) =>
    world('A', version, { files: { [PAK]: noise(2_000_000) } }),
  );
  lab.offer(first, next);
  lab.wants({ A: '1.0.0' });
  await pc.ok('apply');
  const digest = sha256(first[PAK]);
  for (const path of [join(pc.world('A'), PAK), join(pc.home, 'store/v1/files', digest.slice(0, 2), digest)]) {
    const { atime, mtime } = fs.statSync(path);
    fs.chmodSync(path, 0o644);
    fs.writeFileSync(path, 'rot', { flag: 'r+' });
    fs.utimesSync(path, atime, mtime);
  }
  lab.wants({ A: '2.0.0' });
  await lab.machine('locker').ok('lock');
  await pc.ok('apply --locked --deep');
  assertHolds(pc.world('A'), next);
});

test('an upgrade survives the same where folders cannot be renamed', async (t) => {
  await killEverywhere(t, 'upgrade', 37, ['folder-renames']);
  await failEverywhere(t, 'upgrade', 23, ['one-device']);
});
