import assert from 'node:assert/strict';
import { join } from 'node:path';
import test from 'node:test';
import { world } from './support/holo.ts';
import { assertHolds, setUp, writeFiles } from './support/lab.ts';
import { call } from './support/library.ts';

function withVersions(t, top = '') {
  const { lab, pc } = setUp(t);
  lab.offer(...[1, 2, 3].map((major) => world('A', `${major}.0.0`)));
  const install = (major, variables) => {
    lab.wants({ A: `${major}.0.0` }, { top });
    return pc.ok('apply', variables);
  };
  return { lab, pc, install };
}

test('rollback counts from what is on disk, when another machine has changed a shared root', async (t) => {
  const { pc, install } = withVersions(t);
  await install(1);
  await install(2);
  await install(3, { WORLDLOCK_MACHINE: 'another' });
  assert.match((await pc.ok('history')).stdout, /^now .*-> 3\.0\.0\n1 .*-> 2\.0\.0\n2 /);
  // The first release leaves no record in the root.
  writeFiles(pc.prefix, { 'holoocean/.worldlock/history': null });
  assert.match((await pc.ok('history')).stdout, /on another machine\.\n1 .*-> 2\.0\.0\n2 /);
  assert.deepEqual(await pc.changes('rollback'), ['downgrade A 3.0.0->2.0.0']);
  assert.deepEqual(await pc.changes('rollback'), ['downgrade A 2.0.0->1.0.0']);
});

test('each root that a variable chooses has its own states', async (t) => {
  const { pc, install } = withVersions(t);
  const at = (name) => ({ WORLDLOCK_PREFIX: '', HOLODECKPATH: join(pc.user, name) });
  await install(1, at('b'));
  await install(2, at('a'));
  await install(3, at('b'));
  await pc.fails('rollback', 'no-history', /no earlier state/, at('a'));
  assert.deepEqual(await pc.changes('rollback', at('b')), ['downgrade A 3.0.0->1.0.0']);
  assertHolds(join(pc.user, 'a/2.2.0/worlds/A'), world('A', '2.0.0'));
});

test('a history that cannot be written does not hide what was done', async (t) => {
  const { pc, install } = withVersions(t);
  writeFiles(pc.home, { history: 'a file in the way' });
  const { stdout, stderr } = await install(1);
  assert.match(stderr, /warning: this state is not in the history/);
  assert.match(stdout, /1 installed/);
});

test('a root with a variable, also a relative one that is inherited, is an install of its own for each value', async (t) => {
  const { lab, pc, install } = withVersions(t, 'extends: shared/base.yaml');
  lab.write({ 'environments/shared/base.yaml': `engines: { holoocean: { root: "../../worlds/\${SLOT}" } }` });
  const slot = (SLOT) => ({ WORLDLOCK_PREFIX: '', SLOT });
  for (const [major, name] of [
    [1, 'a'],
    [2, 'a'],
    [2, 'b'],
    [3, 'b'],
  ])
    await install(major, slot(name));
  await pc.fails('rollback', 'environment-invalid', /SLOT}, which is not set/, slot(''));
  await pc.ok('gc --keep 1', slot('b'));
  assert.deepEqual(await pc.changes('rollback', slot('a')), ['downgrade A 2.0.0->1.0.0']);

  await install(2, slot('b'));
  const entry = { engine: 'holoocean', version: '2.2.0', root: `../worlds/\${SLOT}`, packages: { A: '1.0.0' } };
  lab.uses('renamed', entry);
  assert.deepEqual(await pc.changes('apply', slot('a')), []);
  assertHolds(join(lab.repo, 'worlds/b/2.2.0/worlds/A'), world('A', '2.0.0'));
});

test('a state that a skip has led to is in the history', async (t) => {
  const { lab, pc } = setUp(t);
  delete pc.variables.WORLDLOCK_PREFIX;
  lab.offer(world('A'), world('B'));
  const moveTo = (version, options) => {
    lab.wants({ A: '*', B: '*' }, { version, top: '    root: ~/sim' });
    return call(pc, 'apply', options);
  };
  await moveTo('2.2.0');
  await moveTo('2.3.0', { skip: [join(pc.user, 'sim/2.3.0/worlds/B')] });
  const [now] = (await pc.json('history')).states;
  assert.deepEqual([now.steps, now.packages.map((one) => one.engineVersion)], [0, ['2.3.0', '2.2.0']]);
  assert.deepEqual(await pc.changes('apply'), ['upgrade B 1.0.0->1.0.0']);
});
