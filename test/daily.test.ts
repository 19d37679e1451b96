// Daily work: diff, save, update with a range, several environments, uninstall, du and the aliases.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { MATERIALS, PAK, scenario, world } from './support/holo.ts';
import { assertHolds, dedent, hashesIn, setUp, sha256, writeFiles } from './support/lab.ts';
import { call } from './support/library.ts';
import { ball, balls, killedAtEveryStep } from './support/past.ts';

const KELP = `${MATERIALS}Kelp, 7, 7\n`;
const FILE = dedent(`
  # Our worlds
  sources:
    lab: { type: folder, path: ../packages }

  engines:
    holoocean:
      version: "2.2.0"   # as in the paper
      packages:
        Sea: ^1.0.0 # the main one
        Bay: "*"
`);

async function seas(t) {
  const { lab, pc } = setUp(t);
  const newer = world('Sea', '2.0.0', { files: { 'materials.csv': `${MATERIALS}Clay, 1, 1\n`, 'notes.txt': 'new' } });
  lab.offer(world('Sea', '1.0.0', { files: { 'notes.txt': 'old\n' } }), newer, world('Bay'));
  lab.environment(FILE);
  await pc.ok('apply');
  return { lab, pc };
}

const listed = ({ files, saved = files }) => saved.map((one) => `${one.change} ${one.package}/${one.path}`).sort();

test('diff shows text as a patch that git takes, and sizes for the rest', async (t) => {
  const { lab, pc, version } = balls(t);
  lab.write({ 'ball/skin.bin': Buffer.from([0, 1]), 'ball/old.txt': 'old\n' });
  await version(1);
  await pc.ok('apply');
  assert.equal((await pc.ok('diff')).stdout, 'No local edits.\n');
  const folder = join(pc.prefix, 'mujoco/ball');
  writeFiles(folder, { 'ball.xml': ball(2), 'mine.txt': 'a\tb\r\nno end', 'old.txt': null });
  execFileSync('git', ['apply', '--whitespace=nowarn'], { cwd: lab.repo, input: (await pc.exits(2, 'diff')).stdout });
  assert.deepEqual(hashesIn(join(lab.repo, 'ball')), hashesIn(folder));

  writeFiles(folder, { 'skin.bin': Buffer.from([0, 1, 2]), 'loud.txt': '\x1b[2Jtext\n' });
  execFileSync('git', ['checkout', '-q', '.'], { cwd: lab.repo });
  lab.write({ 'ball/mine.txt': null });
  const { stdout } = await pc.exits(2, 'diff ball');
  assert.match(stdout, /^ball\/skin.bin: modified, 2 B -> 3 B$/m);
  assert.ok(!stdout.includes('\x1b'));
  assert.equal(listed(await pc.json('diff', 2)).length, 5);
  await pc.fails('diff bal', 'package-not-found', /ball/);
});

test('save makes an overlay, keeps the layout of the file, and a fresh machine gets the same files', async (t) => {
  const { lab, pc } = await seas(t);
  const mine = { 'materials.csv': KELP, 'SeaWorld-Mine.json': scenario('SeaWorld'), [PAK]: 'edited' };
  writeFiles(pc.world('Sea'), mine);
  writeFiles(pc.world('Bay'), { 'mine.txt': 'stays an edit' });
  const before = hashesIn(pc.world('Sea'));
  assert.equal(listed(await pc.json('save Sea')).length, 3);
  const text = lab.read('environments/lab.yaml');
  assert.match(text, /overlay: overlays\/Sea/);
  for (const line of FILE.split('\n').filter((one) => !one.includes('Sea'))) assert.ok(text.includes(line), line);
  assert.match(text, /# the main one/);
  assert.deepEqual(listed(await pc.json('diff', 2)), ['added Bay/mine.txt']);
  await pc.ok('save');
  await pc.ok('status --strict --deep');
  assert.equal((await pc.ok('save')).stdout, 'No local edits to save.\n');
  const other = lab.machine('other');
  await other.ok('apply --locked');
  for (const machine of [pc, other]) assert.deepEqual(hashesIn(machine.world('Sea')), before);
  assert.deepEqual(hashesIn(join(pc.prefix, 'holoocean/.worldlock/kept')), {});

  writeFiles(pc.world('Sea'), { 'materials.csv': `${KELP}Silt, 2, 2\n` });
  await pc.ok('save');
  await other.ok('apply --locked');
  assert.deepEqual(hashesIn(other.world('Sea')), hashesIn(pc.world('Sea')));
});

test('save refuses to lose an edit of the overlay, and takes back what cannot be locked', async (t) => {
  const { lab, pc } = await seas(t);
  writeFiles(pc.world('Sea'), { 'notes.txt': 'first' });
  await pc.ok('save');
  writeFiles(pc.world('Sea'), { 'notes.txt': 'installed' });
  lab.write({ 'environments/overlays/Sea/notes.txt': 'in the overlay' });
  await pc.fails('save', 'root-conflict', /both been changed/);
  lab.write({ 'environments/overlays/Sea/notes.txt': 'first' });
  const before = hashesIn(lab.repo);
  writeFiles(pc.world('Sea'), { 'SeaWorld-Mine.json': '{ broken' });
  assert.match((await pc.exits(1, 'save')).stderr, /SeaWorld-Mine.json/);
  assert.deepEqual(hashesIn(lab.repo), before);
});

test('update with a range edits the file in place, and names what an overlay hides', async (t) => {
  const { lab, pc } = await seas(t);
  await pc.fails('update Sea@^9', 'unsolvable');
  await pc.fails('update Sea@', 'usage');
  await pc.fails('update See@2', 'package-not-found', /Sea/);
  assert.deepEqual(await pc.changes('update Sea@^2 --dry-run'), ['upgrade Sea 1.0.0->2.0.0']);
  assert.equal(lab.read('environments/lab.yaml'), FILE);
  await pc.ok('upgrade Sea@^2 holoocean@2.1.0');
  assert.equal(lab.read('environments/lab.yaml'), FILE.replace('^1.0.0', '^2').replace('2.2.0', '2.1.0'));

  await pc.ok('update Sea@1.0.0');
  await pc.ok('apply');
  writeFiles(pc.world('Sea', '2.1.0'), { 'notes.txt': 'mine' });
  await pc.ok('save');
  assert.match((await pc.ok('update Sea@latest')).stderr, /notes.txt.*overlay|overlay.*notes.txt/);
});

test('one environment may be the default, and --all-envs gives one exit code for all', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('Sea'), world('Bay'));
  lab.wants({ Sea: '*' }, { name: 'a' });
  lab.wants({ Bay: '*' }, { name: 'b', version: '2.1.0' });
  assert.match((await pc.exits(1, 'lock')).stderr, /default: true/);
  lab.wants({ Bay: '*' }, { name: 'b', version: '2.1.0', top: 'default: true' });
  lab.environment('extends: b', 'c');
  assert.equal((await pc.json('lock')).environment, 'b');
  lab.environment('extends: b\ndefault: true', 'c');
  assert.match((await pc.exits(1, 'lock')).stderr, /b.*c/);
  lab.write({ 'environments/c.yaml': null });

  await pc.ok('lock --all-envs');
  await pc.ok('apply');
  const { environments } = await pc.json('status --all-envs', 2);
  assert.deepEqual(
    environments.map(({ environment, inSync }) => [environment, inSync]),
    [
      ['a', false],
      ['b', true],
    ],
  );
  await pc.exits(2, 'plan --all-envs --exit-code');
  lab.environment('engines: [', 'aa');
  const failed = await pc.json('apply --all-envs', 1);
  assert.deepEqual(
    failed.environments.map(({ error }) => error?.code),
    [undefined, 'environment-invalid', undefined],
  );
  lab.write({ 'environments/aa.yaml': null });
  for (const command of ['update', 'status', 'plan']) await pc.ok(`${command} --all-envs`);
  await pc.fails('status --all-envs --env a', 'usage');
});

test("uninstall removes this environment's packages alone, keeps the user's files, and can be undone", async (t) => {
  const { lab, pc } = await seas(t);
  lab.wants({ Bay: '*' }, { name: 'other', version: '2.1.0' });
  await pc.ok('apply --env other');
  writeFiles(pc.world('Sea'), { 'logs/run.txt': 'a night of results' });
  const repository = hashesIn(lab.repo);
  assert.deepEqual(await pc.changes('uninstall --env lab'), ['remove Bay 1.0.0->', 'remove Sea 1.0.0->']);
  assert.ok(!fs.existsSync(pc.world('Sea')));
  assert.ok(Object.values(pc.snapshot()).includes(sha256('a night of results')));
  assert.deepEqual(hashesIn(lab.repo), repository);
  await pc.ok('status --env other');
  assert.deepEqual(await pc.changes('uninstall --env lab'), []);
  await pc.ok('rollback --env lab');
  assertHolds(pc.world('Bay'), world('Bay'));
});

test('du counts a file with two names once, and knows what gc frees', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('Sea', '1.0.0', { pak: 3_000_000 }), world('Sea', '2.0.0', { pak: 2_000_000 }));
  lab.wants({ Sea: '1.0.0' });
  await pc.ok('lock');
  lab.wants({ Sea: '2.0.0' });
  await pc.ok('apply');
  const { roots, store, total, freeable } = await call(pc, 'du');
  assert.ok(roots[0].bytes > 2e6 && store.shared.bytes >= 2e6);
  assert.equal(total.bytes, roots[0].bytes + store.bytes);
  assert.equal(freeable.bytes, (await pc.json('gc')).freedBytes);
  assert.match((await pc.ok('du')).stdout, /^root +2\.\d+ MB[\s\S]*would free nothing/m);
});

test('the aliases do what their commands do, and are completed', async (t) => {
  const { pc } = await seas(t);
  for (const alias of ['ls', 'list']) assert.deepEqual(await pc.json(alias), await pc.json('status'));
  await pc.ok('rm Bay');
  assert.deepEqual(await pc.changes('sync'), ['remove Bay 1.0.0->']);
  assert.deepEqual(await pc.changes('install'), []);
  const completed = async (...words) => (await pc.ok(['__complete', '--', ...words])).stdout.trim().split('\n');
  assert.deepEqual(await completed('upgrade', 'S'), ['Sea']);
  assert.deepEqual(await completed('save', 'S'), ['Sea']);
  assert.ok((await completed('sync', '--a')).includes('--all-envs'));
  assert.ok((await completed('un')).includes('uninstall'));
});

test('a kill during save or uninstall loses nothing, and the command can be run again', async (t) => {
  const { lab, pc } = await seas(t);
  const mine = { 'materials.csv': KELP, 'notes.txt': 'edited', 'logs/run.txt': 'results' };
  writeFiles(pc.world('Sea'), mine);
  const before = hashesIn(pc.world('Sea'));
  await killedAtEveryStep(pc, 'uninstall', 7, async () => {
    await call(pc, 'uninstall');
    assert.ok(!fs.existsSync(pc.world('Sea')));
    for (const text of Object.values(mine)) assert.ok(Object.values(pc.snapshot()).includes(sha256(text)), text);
  });
  await pc.ok('apply');
  writeFiles(pc.world('Sea'), mine);
  await killedAtEveryStep(pc, 'save', 7, async () => {
    await call(pc, 'save');
    await call(pc, 'apply');
    assert.ok((await call(pc, 'status', { strict: true })).inSync);
    assert.deepEqual(hashesIn(pc.world('Sea')), before);
    assert.deepEqual(
      Object.keys(hashesIn(join(lab.repo, 'environments/overlays/Sea'))).sort(),
      Object.keys(mine).sort(),
    );
  });
});

test("save leaves another environment's overlay alone, and update --all-envs those without the name", async (t) => {
  const { lab, pc } = await seas(t);
  writeFiles(pc.world('Sea'), { 'notes.txt': 'first' });
  await pc.ok('save');
  lab.wants({ Sea: '1.0.0' }, { name: 'other', version: '2.1.0' });
  await pc.ok('apply -e other');
  writeFiles(pc.world('Sea', '2.1.0'), { 'notes.txt': 'second' });
  await pc.ok('save -e other');
  assert.deepEqual(
    ['Sea', 'Sea-other'].map((name) => lab.read(`environments/overlays/${name}/notes.txt`)),
    ['first', 'second'],
  );
  assert.deepEqual(
    (await pc.json('update Bay@1 --all-envs')).environments.map((one) => one.environment),
    ['lab'],
  );
  await pc.exits(1, 'update Nothing --all-envs');
});
