import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { ambientPackage, module, squidModule } from './support/engines.ts';
import { commit } from './support/git.ts';
import { MATERIALS, scenario, world } from './support/holo.ts';
import { hashesIn, setUp, writeFiles } from './support/lab.ts';
import { call } from './support/library.ts';
import { behindSonar, dive } from './support/sonar.ts';

const told = ({ details }) =>
  details.map(({ change, kind, name, path, impact }) => [change, kind, name, ...path, `(${impact})`].join(' '));
const named = ({ changes }, name) => changes.find((one) => one.package === name);

const OCEAN = [
  'removed scenario Bay-Night (breaks)',
  'changed scenario Bay-Dive agent auv0 sensor Sonar location (results)',
  'changed material Sand density (results)',
  'changed file Linux/Holodeck/Content/Paks/World.pak (results)',
  'added scenario Bay-Storm (null)',
];

test('a plan says what differs inside, by range, and a reordering is no change', async (t) => {
  const { pc, site } = await behindSonar(t);
  const home = hashesIn(pc.home);
  const plan = await pc.json('plan');
  assert.deepEqual(told(named(plan, 'Ocean')), OCEAN);
  assert.deepEqual(named(plan, 'Ocean').details[1].to, [0, 0, 0.5]);
  assert.deepEqual(named(plan, 'Pier').needs, [pc.world('Harbor')]);
  assert.ok(site.sent() < 60_000, `${site.sent()} bytes were sent`);
  assert.deepEqual(hashesIn(pc.home), home);
  assert.match((await pc.ok('plan')).stdout, /Sonar location: \[0, 0, 0\] -> \[0, 0, 0\.5\] {2}\[may alter results\]/);
  assert.match(
    (await pc.ok('plan --format markdown')).stdout,
    /^ {2}- `- scenario Bay-Night: removed` \*\*may break code\*\*$/m,
  );

  fs.rmSync(pc.home, { recursive: true });
  assert.deepEqual(told(named(await pc.json('plan'), 'Ocean')), OCEAN);
  const offline = named(await pc.json('plan --offline'), 'Ocean');
  assert.deepEqual([offline.details, /offline/.test(offline.detailsNote)], [null, true]);
  site.ranges = false;
  assert.match((await pc.ok('plan')).stdout, /cannot be read without a download/);
});

const UPGRADES = {
  ambient: [
    ambientPackage(
      'Game',
      '[components]\nhp = { type = "U32" }\nold = { type = "Bool" }\n[messages.Hit.fields]\nby = "EntityId"',
    ),
    ambientPackage(
      'Game',
      '[messages.Hit.fields]\nby = "EntityId"\nforce = "F32"\n[components]\nhp = { type = "F32" }',
      { version: '"1.1.0"' },
    ),
    'Game',
    [
      'changed component hp type (breaks)',
      'removed component old (breaks)',
      'added message Hit fields force (results)',
    ],
  ],
  wonderland: [
    module('lobby', '1.0', {}, { 'client/a.jar': 'a' }),
    module('lobby', '1.1', {}, { 'server/a.jar': 'a' }),
    'lobby',
    [
      'removed part client (breaks)',
      'removed file client/a.jar (results)',
      'added part server (null)',
      'added file server/a.jar (null)',
    ],
  ],
  squidspace: [
    { 'worldlock.yaml': 'name: hall\nversion: 1.0.0', ...squidModule('hall', { a: { size: 1 }, b: {} }) },
    { 'worldlock.yaml': 'name: hall\nversion: 1.1.0', ...squidModule('hall', { b: {}, a: { size: 2 } }) },
    'hall',
    ['changed resource objects/a config size (results)'],
  ],
};
for (const [engine, [before, after, name, expected]] of Object.entries(UPGRADES)) {
  test(`a plan explains an upgrade for ${engine}`, async (t) => {
    const { lab, pc } = setUp(t);
    lab.offer(before);
    lab.uses(engine, { runtime: false, packages: [name] });
    await pc.ok('apply');
    lab.offer(after);
    await lab.machine('locker').ok('update');
    assert.deepEqual(told((await pc.json('plan')).changes[0]), expected);
  });
}

test("a plan says what the user's materials would lose in the merge", async (t) => {
  const { pc } = await behindSonar(t);
  writeFiles(pc.world('Ocean'), { 'materials.csv': MATERIALS.replace('1600', '1234') });
  const { notes } = named(await pc.json('plan'), 'Ocean');
  assert.match(notes.join(), /materials\.csv: .*Sand/);
  assert.deepEqual(named(await pc.json('apply'), 'Ocean').notes, notes);
});

test('`plan --against` compares two locks, and reads old overlays and folders from git', async (t) => {
  const { lab, pc } = setUp(t);
  const sensor = (location) => dive('PoolWorld', { sensor_type: 'PoseSensor', location });
  lab.write(world('Pool'), 'pool');
  lab.write(
    { 'PoolWorld-Ours.json': sensor([0, 0, 0]), 'materials.csv': 'Material, Density, Speed\nIce, 1, 2\n' },
    'ours',
  );
  lab.offer(world('Dam'));
  const empty = commit(lab.repo);
  const pool = { Pool: { path: '../pool', overlay: '../ours' } };
  lab.wants({ ...pool, Dam: '*' });
  await lab.machine('locker').ok('lock');
  commit(lab.repo);
  assert.match((await pc.ok('plan --against main --exit-code')).stdout, /The two locks install the same/);

  lab.write({
    'ours/PoolWorld-Ours.json': sensor([1, 0, 0]),
    'pool/PoolWorld-Dive.json': scenario('PoolWorld', { ticks_per_sec: 60 }),
    packages: null,
  });
  lab.write({ 'packages/.keep': '' });
  lab.wants(pool);
  await lab.machine('locker').ok('lock');
  const plan = await pc.json('plan --against main --exit-code', 2);
  assert.deepEqual(told(named(plan, 'Pool')).sort(), [
    'added scenario PoolWorld-Dive ticks_per_sec (results)',
    'changed scenario PoolWorld-Ours agent auv0 sensor PoseSensor location (results)',
  ]);
  assert.ok(told(named(plan, 'Dam')).includes('removed world DamWorld (breaks)'));
  assert.deepEqual(await pc.changes(`plan --against ${empty}`), ['install Pool ->1.0.0']);
  assert.deepEqual(hashesIn(pc.user), {});
  await pc.fails('plan --against mian', 'git', /no commit "mian"\nhint: did you mean "main"/);
  await pc.fails('plan --against=--output=x', 'git', /no commit/);
});

test('`apply --plan` runs exactly the saved plan, or refuses', async (t) => {
  const { lab, pc, site, oldLock } = await behindSonar(t);
  const newLock = lab.read('environments/sonar.lock');
  await pc.ok('plan --out plan.json');
  const saved = lab.read('plan.json');
  const refuses = async (code, pattern, variables = {}) => {
    const before = pc.snapshot();
    await pc.fails('apply --plan plan.json', code, pattern, variables);
    assert.deepEqual(pc.snapshot(), before);
  };
  await refuses('plan-stale', /made for .* and this is n7/, { WORLDLOCK_MACHINE: 'n7' });
  lab.write({ 'environments/sonar.lock': oldLock });
  await refuses('plan-stale', /the lock or the environment file has changed/);
  await pc.fails('plan --out other.json', 'lock-stale');
  lab.write({ 'environments/sonar.lock': newLock, 'plan.json': saved.replace('"remove"', '"adopt"') });
  await refuses('plan-invalid', /not a plan/);
  lab.write({ 'plan.json': saved.replaceAll('\n', '\r\n') });
  writeFiles(pc.world('Dam'), { 'new.txt': 'mine' });
  site.clear();
  await refuses('plan-stale', /this machine has changed/);
  assert.deepEqual(site.log, []);
  writeFiles(pc.world('Dam'), { 'new.txt': null });
  assert.equal((await pc.changes('apply --plan plan.json', { WORLDLOCK_PREFIX: '' })).length, 4);
  await pc.ok('status');
  await refuses('plan-stale', /this machine has changed/);
});

test('without a terminal, `review` prints the plan and says how to apply it', async (t) => {
  const { pc } = await behindSonar(t);
  const before = pc.snapshot();
  assert.match((await pc.ok('review')).stdout, /Bay-Night[\s\S]*run `worldlock apply`/);
  assert.deepEqual(pc.snapshot(), before);
});

test('a skipped upgrade keeps what its old version needs, and the partial state can be left either way', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('App', '1.0.0', { requires: { Old: '*', Lib: '^1' } }), world('Old'), world('Lib'), world('Solo'));
  lab.wants({ App: '*', Solo: '*' });
  const { fingerprint } = await pc.json('apply');
  lab.offer(world('App', '2.0.0', { requires: { Lib: '^2' } }), world('Lib', '2.0.0'), world('Solo', '1.1.0'));
  await pc.ok('update');
  const { approve } = await call(pc, 'review');
  const result = await approve({ skip: [pc.world('App')] });
  assert.deepEqual(
    [result.changes, result.skipped].map((list) => list.map((one) => one.package)),
    [['Solo'], ['Lib', 'App', 'Old']],
  );
  assert.notEqual(result.fingerprint, (await pc.json('status', 2)).fingerprint);
  assert.equal((await pc.changes('apply')).length, 3);
  assert.equal((await pc.json('rollback')).fingerprint, result.fingerprint);
  assert.equal((await pc.json('rollback 3')).fingerprint, fingerprint);
});
