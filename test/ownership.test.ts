import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { zip } from './support/archives.ts';
import { backendFiles, MATERIALS, PAK, scenario, world } from './support/holo.ts';
import { assertHolds, Lab, setUp, writeFiles } from './support/lab.ts';
import { serve } from './support/server.ts';

const OCEAN = world('Ocean', '1.0.0', { pak: 2_000_000 });
const EDITS = { 'materials.csv': `${MATERIALS}Kelp, 3, 3\n`, 'OceanWorld-Mine.json': scenario('OceanWorld') };

async function lockedElsewhere(t, options) {
  const { lab, pc } = setUp(t);
  const site = await serve(t, backendFiles({ Ocean: await zip(OCEAN) }), options);
  lab.wants({ Ocean: '*' }, { url: site.url });
  await lab.machine('locker').ok('lock');
  site.clear();
  return { lab, pc, site };
}

test('a hand-made install that matches is adopted in place without a download, and enters the store', async (t) => {
  const { pc, site } = await lockedElsewhere(t);
  writeFiles(pc.world('Ocean'), { ...OCEAN, ...EDITS });
  const { ino } = fs.statSync(pc.world('Ocean'));
  assert.equal((await pc.json('status', 2)).packages[0].state, 'unmanaged');
  assert.deepEqual(await pc.changes('apply'), ['adopt Ocean 1.0.0->1.0.0']);
  assert.equal(fs.statSync(pc.world('Ocean')).ino, ino);
  assertHolds(pc.world('Ocean'), { ...OCEAN, ...EDITS });
  assert.ok(site.sent() < 200_000);

  await pc.ok(['apply', '--offline', '--prefix', join(pc.user, 'second')]);
  assertHolds(join(pc.user, 'second/holoocean/2.2.0/worlds/Ocean'), OCEAN);
});

test('adoption also works when only a download can tell', async (t) => {
  const { pc } = await lockedElsewhere(t, { ranges: false });
  writeFiles(pc.world('Ocean'), { ...OCEAN, ...EDITS });
  assert.deepEqual(await pc.changes('apply'), ['adopt Ocean 1.0.0->1.0.0']);
  assertHolds(pc.world('Ocean'), { ...OCEAN, ...EDITS });
});

test('a hand-made install of another build moves whole to the kept folder', async (t) => {
  const { pc } = await lockedElsewhere(t);
  const theirs = { ...OCEAN, ...EDITS, [PAK]: Buffer.alloc(2_000_000) };
  writeFiles(pc.world('Ocean'), theirs);
  const { changes, keptFolders } = await pc.json('apply');
  assert.equal(changes[0].action, 'replace');
  assertHolds(pc.world('Ocean'), OCEAN);
  assertHolds(join(keptFolders[0], '2.2.0/worlds/Ocean'), theirs);
});

test('other packages are reported and left alone, unless one shadows a locked world', async (t) => {
  const { pc } = await lockedElsewhere(t);
  writeFiles(pc.world('Theirs'), world('Theirs'));
  assert.match((await pc.ok('apply')).stdout, /1 package not installed by worldlock.*\n +Theirs 1\.0\.0/);
  assertHolds(pc.world('Theirs'), world('Theirs'));
  writeFiles(pc.world('Backup'), world('Backup', '1.0.0', { worldName: 'OceanWorld' }));
  for (const command of ['plan', 'status', 'apply']) await pc.fails(command, 'shadowed', /Backup .*world OceanWorld/);
});

test('two environments share a root: a package goes when neither wants it, and a disagreement is refused', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'), world('A', '2.0.0'), world('B'));
  lab.wants({ A: '1.0.0', B: '*' }, { name: 'sonar' });
  lab.wants({ A: '2.0.0' }, { name: 'optics' });
  await pc.ok('apply -e sonar');
  await pc.fails('apply -e optics', 'root-conflict', /sonar .* has A 1\.0\.0\n +optics .* wants A 2\.0\.0/);
  lab.wants({ A: '1.0.0' }, { name: 'optics' });
  assert.deepEqual(await pc.changes('apply -e optics'), []);
  lab.wants({ B: '*' }, { name: 'sonar' });
  assert.deepEqual(await pc.changes('apply -e sonar'), []);
  lab.wants({ B: '*' }, { name: 'optics' });
  assert.deepEqual(await pc.changes('apply -e optics'), ['remove A 1.0.0->']);
});

test("two repositories' lab.yaml are told apart by their remotes, and two clones of one are not", async (t) => {
  const { pc } = setUp(t);
  const applyFrom = (remote, name) => {
    const clone = new Lab(t);
    clone.write({ '.git/config': `[remote "origin"]\n\turl = ${remote}\n` });
    clone.offer(world(name));
    clone.wants({ [name]: '*' });
    return clone.machine('user').changes('apply', pc.variables);
  };
  await applyFrom('git@example.org:lab/sonar.git', 'A');
  assert.deepEqual(await applyFrom('https://example.org/lab/optics', 'B'), ['install B ->1.0.0']);
  assert.deepEqual(await applyFrom('https://example.org/lab/sonar', 'C'), ['install C ->1.0.0', 'remove A 1.0.0->']);
});

test('dropping an engine from the file removes what it had installed', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'));
  const head = 'sources: { lab: { type: folder, path: ../packages } }\nengines:\n  holoocean: { packages: [A] }\n';
  lab.environment(`${head}  holodeck: { packages: [A] }`);
  await pc.ok('apply');
  lab.environment(head);
  const { changes } = await pc.json('apply');
  assert.deepEqual(
    changes.map(({ engine, action }) => [engine, action]),
    [['holodeck', 'remove']],
  );
  assert.deepEqual(fs.readdirSync(join(pc.prefix, 'holodeck')), ['.worldlock']);
});

test("adoption lays the overlay's rows over the shipped ones, with or without a header", async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(OCEAN);
  lab.write({ 'overlay/materials.csv': 'Sand, 9, 9\n' });
  lab.wants({ Ocean: { overlay: '../overlay' } });
  writeFiles(pc.world('Ocean'), OCEAN);
  assert.deepEqual(await pc.changes('apply'), ['adopt Ocean 1.0.0->1.0.0']);
  assert.equal(
    lab.read(join(pc.world('Ocean'), 'materials.csv')),
    'Material, Density, Speed\nSand, 9, 9\nRock, 3000, 5000\n',
  );
  await pc.ok('status --strict');
});

test("the user's files follow an engine upgrade onto a hand-made copy, which saves the download", async (t) => {
  const { lab, pc } = setUp(t);
  const next = world('Ocean', '2.0.0', { engine: '2.3.0' });
  lab.offer(OCEAN, next);
  lab.wants({ Ocean: '*' });
  await pc.ok('apply');
  writeFiles(pc.world('Ocean'), EDITS);
  writeFiles(pc.world('Ocean', '2.3.0'), next);
  lab.wants({ Ocean: '2' }, { version: '2.3.0' });
  await lab.machine('locker').ok('lock');
  lab.write({ packages: null });
  const { changes, keptFolders } = await pc.json('apply');
  assert.deepEqual([changes.map(({ action }) => action), keptFolders], [['upgrade'], []]);
  assertHolds(pc.world('Ocean', '2.3.0'), { ...next, ...EDITS });
});

test("a scenario added to one package may not shadow another's", async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'), world('B'));
  lab.wants({ A: '*', B: '*' });
  await pc.ok('apply');
  writeFiles(pc.world('A'), { 'BWorld-Dive.json': scenario('BWorld') });
  await pc.fails('status', 'shadowed', /BWorld-Dive\.json .*shadows the scenario BWorld-Dive of B/);
});

test('two repositories without a remote are two environments, and `gc -e` spares the kept files of other roots', async (t) => {
  const { lab, pc } = setUp(t);
  const second = new Lab(t);
  for (const [repository, name] of [
    [lab, 'A'],
    [second, 'B'],
  ]) {
    repository.offer(world(name), world('C'));
    repository.wants({ [name]: '*' });
    assert.deepEqual(await repository.machine('user').changes('apply', pc.variables), [`install ${name} ->1.0.0`]);
  }
  writeFiles(pc.world('A'), { notes: 'mine' });
  lab.wants({ C: '*' });
  const [kept] = (await pc.json('apply')).keptFolders;
  lab.wants({ C: '*' }, { name: 'optics' });
  await pc.ok('gc -e optics --delete-kept', { WORLDLOCK_PREFIX: '' });
  await pc.ok('gc --delete-kept', { WORLDLOCK_PREFIX: '', WORLDLOCK_ENV: 'optics' });
  assert.ok(fs.existsSync(kept));
  assert.match((await pc.ok('rollback -e lab')).stdout, /files of yours from an earlier install are in .*kept/);
});

test('namesakes in two folders without git are two environments', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write({ '.git': null });
  lab.offer(world('A'), world('B'));
  for (const name of ['A', 'B']) {
    const engines = { holoocean: { version: '2.2.0', packages: [name] } };
    const sources = { lab: { type: 'folder', path: '../packages' } };
    lab.write({ [`${name}/lab.yaml`]: JSON.stringify({ sources, engines }) });
    assert.deepEqual(await pc.changes(`apply -e ${name}/lab.yaml`), [`install ${name} ->1.0.0`]);
  }
});

test('a package whose source lies where it is installed is refused, as the next change would delete it', async (t) => {
  const { lab, pc } = setUp(t);
  writeFiles(pc.world('Pool'), world('Pool'));
  lab.offer(world('A'));
  lab.wants({ Pool: { path: pc.world('Pool') } });
  await pc.fails('apply', 'root-conflict', /Pool is both where a package comes from and where one is installed/);
  const folder = { lab: { type: 'folder', path: pc.world('') } };
  lab.uses('holoocean', { version: '2.2.0', packages: ['Pool'] }, folder);
  await pc.fails('apply', 'root-conflict', /init --from-installed/);
  lab.uses('holoocean', { version: '2.3.0', packages: ['Pool'] }, folder);
  await pc.ok('apply');
  for (const version of ['2.2.0', '2.3.0']) assertHolds(pc.world('Pool', version), world('Pool'));
});

test("on a shared root, the user's files follow the last environment to the new engine version", async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(OCEAN);
  const moveTo = (name, version) => {
    lab.wants({ Ocean: '*' }, { name, version });
    return pc.changes(`apply -e ${name}`);
  };
  for (const name of ['a', 'b']) await moveTo(name, '2.2.0');
  writeFiles(pc.world('Ocean'), EDITS);
  assert.deepEqual(await moveTo('a', '2.3.0'), ['install Ocean ->1.0.0']);
  assert.deepEqual(await moveTo('b', '2.3.0'), ['upgrade Ocean 1.0.0->1.0.0']);
  assertHolds(pc.world('Ocean', '2.3.0'), { ...OCEAN, ...EDITS });
  for (const name of ['a', 'b']) await pc.ok(`status -e ${name}`);
});

test('odd things of the user stop nothing, and are never kept in silence', {
  skip: process.platform !== 'linux',
}, async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'), world('A', '2.0.0'), world('B'));
  lab.wants({ A: '1.0.0' });
  await pc.ok('apply');
  writeFiles(pc.world('A'), { latest: { link: 'latest' }, 'Loop.json': { link: 'Loop.json' }, '.git/HEAD': 'mine' });
  const latin = (folder) => Buffer.from(`${folder}/r\xe9sultats.csv`, 'latin1');
  fs.writeFileSync(latin(pc.world('A')), 'mine');
  await pc.ok('status');
  lab.wants({ A: '2.0.0' });
  const [, kept] = /were moved to (.*)/.exec((await pc.ok('apply')).stderr);
  assert.equal(fs.readFileSync(latin(join(kept, '2.2.0/worlds/A')), 'utf8'), 'mine');
  lab.wants({ B: '*' });
  assert.ok((await pc.json('apply')).changes[1].kept.some(({ path }) => path === '.git'));

  lab.write(world('C'), 'own');
  fs.writeFileSync(latin(join(lab.repo, 'own')), 'shipped');
  lab.wants({ C: { path: '../own' } });
  await pc.fails('lock', 'package-invalid', /sultats\.csv.* is not UTF-8/);
});

test('a source does not offer what worldlock has installed below it, and litter is kept without a warning', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'), world('B'));
  const inSource = { WORLDLOCK_PREFIX: join(lab.repo, 'packages/0') };
  lab.wants({ A: '*', B: '*' });
  await pc.ok('apply', inSource);
  assert.equal((await pc.json('update')).written, false);
  lab.write({ 'packages/0/holoocean/2.2.0/worlds/B/.DS_Store': 'x' });
  lab.wants({ A: '*' });
  assert.doesNotMatch((await pc.ok('apply', inSource)).stderr, /warning/);
});

test("users' files follow their labels when two swap or shift their engine versions, and come back in a rollback", async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('Sea'), world('Sea', '2.0.0'));
  const want = (stable, next, newest = '1') => {
    const entry = (version, range) => ({ engine: 'holoocean', version, packages: { Sea: range } });
    const engines = { stable: entry(stable, '1'), next: entry(next, newest) };
    lab.environment(JSON.stringify({ sources: { lab: { type: 'folder', path: '../packages' } }, engines }));
  };
  const mine = (label) => ({ 'notes.txt': label, [`${label}/run.csv`]: 'results' });
  const assertAt = (stable, next, newest = '1.0.0') => {
    assertHolds(pc.world('Sea', stable), { ...world('Sea'), ...mine('stable') });
    assertHolds(pc.world('Sea', next), { ...world('Sea', newest), ...mine('next') });
  };
  want('2.1.0', '2.2.0');
  await pc.ok('apply');
  writeFiles(pc.world('Sea', '2.1.0'), mine('stable'));
  writeFiles(pc.world('Sea', '2.2.0'), mine('next'));
  for (const [stable, next, newest] of [
    ['2.2.0', '2.1.0', '1.0.0'],
    ['2.3.0', '2.2.0', '2.0.0'],
  ]) {
    want(stable, next, newest);
    const { changes } = await pc.json('plan');
    // Neither can be skipped without the other.
    assert.deepEqual(
      changes.map(({ needs }) => needs),
      changes.map(({ path }) => [path]).reverse(),
    );
    assert.deepEqual((await pc.json('apply')).keptFolders, []);
    assertAt(stable, next, newest);
    await pc.ok('status');
  }
  await pc.ok('rollback');
  assertAt('2.2.0', '2.1.0');
});

test('a folder that was emptied is not the last state, and one that was deleted is in no conflict', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A', '1.0.0'), world('A', '2.0.0'));
  lab.wants({ A: '1.0.0' });
  lab.wants({ A: '2.0.0' }, { name: 'other' });
  await pc.ok('apply -e other');
  fs.rmSync(join(pc.world('A'), 'config.json'));
  assert.equal((await pc.json('history -e other')).states[0].installed, false);
  fs.rmSync(pc.world('A'), { recursive: true });
  await pc.ok('apply -e lab');
  assertHolds(pc.world('A'), world('A', '1.0.0'));
});
