import assert from 'node:assert/strict';
import { join } from 'node:path';
import test from 'node:test';
import { world } from './support/holo.ts';
import { assertHolds, setUp, writeFiles } from './support/lab.ts';

function withVersions(t) {
  const { lab, pc } = setUp(t);
  lab.offer(...[1, 2, 3].map((major) => world('A', `${major}.0.0`)));
  const install = (major, variables) => {
    lab.wants({ A: `${major}.0.0` });
    return pc.ok('apply', variables);
  };
  return { pc, install };
}

test('rollback counts from what is on disk, when another machine has changed a shared root', async (t) => {
  const { pc, install } = withVersions(t);
  await install(1);
  await install(2);
  await install(3, { WORLDLOCK_MACHINE: 'another' });
  assert.match((await pc.ok('history')).stdout, /from another machine\.\n1 .*-> 2\.0\.0\n2 /);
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
