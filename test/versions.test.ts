import assert from 'node:assert/strict';
import test from 'node:test';
import { parse } from 'yaml';
import { world } from './support/holo.ts';
import { setUp } from './support/lab.ts';

async function locked(lab, pc, command = 'lock') {
  await pc.ok(command);
  const { version, packages = {} } = parse(lab.read('environments/lab.lock'), { schema: 'failsafe' }).engines.holoocean;
  return [version, ...Object.entries(packages).map(([name, entry]) => `${name} ${entry.version}`)].join(', ');
}

test('engine and packages are chosen together, newest first', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(
    world('Pier', '2.0.3', { requires: { Harbor: '^1.2' } }),
    world('Harbor', '1.9.0', { engine: '<2.3' }),
    world('Harbor', '1.10', { engine: '<2.3' }),
    world('Harbor', '2.0.0'),
  );
  lab.wants({ Pier: '*' }, { version: '^2.1' });
  assert.equal(await locked(lab, pc), '2.2.2, Harbor 1.10, Pier 2.0.3');
});

test('a prerelease is chosen when named, or when there is nothing else', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A', '1.0.0'), world('A', '1.1.0-rc1'), world('B', '0.2.2dev'), world('C'), world('C', '2.0.0-b'));
  lab.wants({ A: '*', B: '*', C: '>=2.0.0-a' });
  assert.equal(await locked(lab, pc), '2.2.0, A 1.0.0, B 0.2.2dev, C 2.0.0-b');
});

test('an exact engine version is a candidate even when it is not a known release', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'));
  lab.wants({ A: '*' }, { version: '7.1.0' });
  assert.equal(await locked(lab, pc), '7.1.0, A 1.0.0');
});

test('a version must have a build for every listed platform', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'), world('A', '1.0.0', { platform: 'Windows' }), world('A', '1.1.0'));
  lab.wants({ A: '*' }, { top: 'platforms: [windows, linux]' });
  assert.equal(await locked(lab, pc), '2.2.0, A 1.0.0');
  await pc.ok('apply --platform windows');
  assert.match(lab.read(`${pc.world('A')}/Windows/Holodeck.exe`), /stand-in/);
  await pc.fails('apply --platform macos', 'platform-not-locked', /lab\.yaml:8.*not for macos/);
});

test("a conflict is explained from the user's own line, with a way out", async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(
    world('Pier', '1.0.0'),
    world('Pier', '2.0.3', { requires: { Harbor: '^2' } }),
    world('Harbor', '2.0.0', { engine: '>=2.2' }),
    world('Harbor', '2.1.0', { engine: '>=2.2' }),
  );
  lab.wants({ Pier: '^2' }, { version: '~2.1' });
  const { message, hint } = await pc.fails('lock', 'unsolvable');
  assert.deepEqual(message.replaceAll('\\', '/').split('\n'), [
    'no set of versions satisfies environments/lab.yaml',
    'environments/lab.yaml:7 asks for Pier ^2.',
    'Pier 2.0.3 needs Harbor ^2.',
    'Every version of Harbor needs holoocean >=2.2,',
    'but environments/lab.yaml:5 asks for holoocean ~2.1.',
  ]);
  assert.match(hint, /holoocean 2\.2\.0/);
  assert.match(hint, /Pier 1\.0\.0/);
});

test('a range that nothing meets lists what there is', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'), world('A', '1.2.0'), world('B', '1.0.0', { requires: { Gone: '*' } }));
  lab.wants({ A: '^3' });
  await pc.fails('lock', 'unsolvable', /lab\.yaml:7 asks for A \^3, but lab has only A 1\.2\.0 and 1\.0\.0/);
  lab.wants({ B: '*' });
  await pc.fails('lock', 'unsolvable', /B 1\.0\.0 needs Gone, but no source has Gone/);
});

test('`requires` in the environment adds an edge', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('Pier'), world('Harbor'), world('Harbor', '2.0.0'));
  lab.wants({ Pier: { requires: { Harbor: '<2' } } });
  assert.equal(await locked(lab, pc), '2.2.0, Harbor 1.0.0, Pier 1.0.0');
});

test('a cycle is refused and shown', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A', '1.0.0', { requires: { B: '*' } }), world('B', '2.0.0', { requires: { A: '*' } }));
  lab.wants({ A: '*' });
  await pc.fails('lock', 'dependency-cycle', /A 1\.0\.0 -> B 2\.0\.0 -> A 1\.0\.0/);
});

test('two packages with one world name are refused with both names', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A', '1.0.0', { worldName: 'Bay' }), world('B', '2.0.0', { worldName: 'Bay' }));
  lab.wants({ A: '*', B: '*' });
  await pc.fails('lock', 'name-collision', /A 1\.0\.0 and B 2\.0\.0 both have the world Bay and scenario Bay-Dive/);
});

test('what is locked stays until `update`, which moves only what it names', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'), world('B'), world('C'));
  lab.wants({ A: '^1', B: '*' });
  await pc.ok('lock');
  lab.offer(world('A', '1.1.0'), world('A', '2.0.0'), world('B', '1.1.0'));
  lab.wants({ A: '^1', B: '*', C: '*' });
  assert.equal(await locked(lab, pc), '2.2.0, A 1.0.0, B 1.0.0, C 1.0.0');

  const before = lab.read('environments/lab.lock');
  assert.deepEqual(await pc.changes('update --dry-run'), ['upgrade A 1.0.0->1.1.0', 'upgrade B 1.0.0->1.1.0']);
  assert.equal(lab.read('environments/lab.lock'), before);
  assert.match((await pc.ok('update A')).stdout, /A +1\.1\.0 -> 2\.0\.0 +the range is \^1/);
  assert.equal(await locked(lab, pc), '2.2.0, A 1.1.0, B 1.0.0, C 1.0.0');
  assert.equal(await locked(lab, pc, 'update'), '2.2.0, A 1.1.0, B 1.1.0, C 1.0.0');
  await pc.fails('update holocean', 'package-not-found', /did you mean "holoocean"/);
});
