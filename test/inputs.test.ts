// Ordinary inputs, and statements that must be true of the machine.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { zip } from './support/archives.ts';
import { scenario, world } from './support/holo.ts';
import { assertHolds, setUp, writeFiles } from './support/lab.ts';
import { lockSea } from './support/sea.ts';
import { serve } from './support/server.ts';

test("a share link's cookie goes with the redirect, to that origin alone, and stays out of the lock", async (t) => {
  const { lab, pc } = setUp(t);
  const files = { 'A.zip': await zip(world('A')), 'B.zip': await zip(world('B')) };
  const [site, other] = [await serve(t, { ...files, 'share/A.zip': 'a page' }), await serve(t, files)];
  site.intercept = (answer, { path, headers }) => {
    const redirect = {
      location: '/A.zip',
      'set-cookie': ['FedAuth=s3cret; Path=/; HttpOnly', 'old=1; Max-Age=0', 'near=1'],
    };
    if (path.includes('share')) Object.assign(answer, { status: 302, headers: redirect, body: Buffer.alloc(0) });
    else if (headers.cookie !== 'FedAuth=s3cret')
      Object.assign(answer, { status: 403, headers: {}, body: Buffer.alloc(0) });
  };
  lab.wants({ A: { url: `${site.url}share/A.zip` }, B: { url: `${other.url}B.zip` } });
  await lab.machine('locker').ok('lock');
  await pc.ok('apply --locked');
  assertHolds(pc.world('A'), world('A'));
  assert.doesNotMatch(lab.read('environments/lab.lock') + JSON.stringify(other.log), /s3cret/);
});

test('a ZIP that is padded with zeros installs, from a folder source and from a URL', async (t) => {
  const { lab, pc } = setUp(t);
  const padded = async (name, bytes) => Buffer.concat([await zip(world(name)), Buffer.alloc(bytes)]);
  const site = await serve(t, { 'B.zip': await padded('B', 70_000) });
  lab.write({ 'packages/A.zip': await padded('A', 9000) });
  lab.wants({ A: '*', B: { url: `${site.url}B.zip` } });
  await lab.machine('locker').ok('lock');
  await pc.ok('apply --locked');
  for (const name of ['A', 'B']) assertHolds(pc.world(name), world(name));
});

test('`gc --keep 0` frees a build that was deleted by hand, or taken over', async (t) => {
  const { lab, pc } = setUp(t);
  const freesSea = async (variables) => (await pc.json('gc --keep 0', 0, variables)).freedBytes >= 2_000_000;
  await lockSea(lab, '1.0.0');
  await pc.ok('apply', { WORLDLOCK_PREFIX: '' });
  assert.equal(await freesSea({ WORLDLOCK_PREFIX: '' }), false);
  fs.rmSync(join(pc.user, process.platform === 'win32' ? 'AppData/Local' : '.local/share', 'holoocean'), {
    recursive: true,
  });
  assert.equal(await freesSea({ WORLDLOCK_PREFIX: '' }), true);

  await pc.ok('apply');
  lab.offer(world('Sea', '2.0.0'));
  lab.wants({ Sea: '2.0.0' }, { name: 'second' });
  await pc.ok('apply -e second --take-over');
  assert.equal(await freesSea(), true);
});

test('`status` gives the fingerprint of what is installed, beside that of the lock', async (t) => {
  const { lab, pc } = setUp(t);
  const installed = async (code) => (await pc.json('status', code)).installedFingerprint;
  await lockSea(lab, '1.0.0');
  assert.equal(await installed(2), null);
  const { fingerprint: first } = await pc.json('apply');
  assert.equal(await installed(0), first);
  await lockSea(lab, '1.1.0');
  assert.equal(await installed(2), first);
  await pc.ok('apply');
  await pc.ok('rollback');
  assert.equal(await installed(2), first);
  writeFiles(pc.world('Sea'), { 'only-1.0.0.txt': null });
  assert.equal(await installed(2), null);
});

test('a saved plan refuses an option that would change it, by name', async (t) => {
  const { lab, pc } = setUp(t);
  await lockSea(lab, '1.0.0');
  await pc.ok('plan --out p.json');
  for (const flag of ['--strict', '--take-over'])
    await pc.fails(`apply --plan p.json ${flag}`, 'usage', new RegExp(`made without ${flag}`));
  assert.deepEqual(await pc.changes('apply --plan p.json --deep'), ['install Sea ->1.0.0']);
});

test('a plan shows that `main_agent` is gone, though it named the first agent', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(
    world('A'),
    world('A', '1.1.0', { files: { 'AWorld-Dive.json': scenario('AWorld', { main_agent: undefined }) } }),
  );
  lab.wants({ A: '1.0.0' });
  await pc.ok('apply');
  lab.wants({ A: '1.1.0' });
  assert.match((await pc.ok('plan --all')).stdout, /AWorld-Dive: main_agent.*removed/);
});
