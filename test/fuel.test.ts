// The Fuel source, and Gazebo's cache of it, against a stand-in server.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { include, meshLink, model, startFuel, TETRAHEDRON, worldOf } from './support/fuel.ts';
import { assertHolds, hashesIn, setUp, sha256, writeFiles } from './support/lab.ts';
import { call } from './support/library.ts';
import { onGitHub } from './support/runner.ts';

const NEW = 'https://fuel.gazebosim.org/1.0/Lab/models';
const OLD = 'https://fuel.ignitionrobotics.org/1.0/lab/models';
const crate = (mass) => model('crate', { mass });

async function onFuel(t, { lab, pc } = setUp(t)) {
  const fuel = await startFuel(t);
  const sources = { fuel: { type: 'fuel', url: fuel.url, hosts: ['fuel.gazebosim.org', 'fuel.ignitionrobotics.org'] } };
  const wants = (packages, name = 'lab') =>
    lab.environment(JSON.stringify({ sources, engines: { gazebo: { packages } } }, null, 1), name);
  const shows = (...things) => [lab.write({ 'w.sdf': worldOf(...things) }), wants({ w: { path: '../w.sdf' } })];
  const cache = (path, machine = pc) =>
    join(machine.prefix, 'gazebo/fuel', path.includes('.org') ? '' : 'fuel.gazebosim.org/lab/models', path);
  const folders = () =>
    Object.keys(hashesIn(join(pc.prefix, 'gazebo/fuel')))
      .flatMap((path) => /(.*)\/model.config/.exec(path)?.[1] ?? [])
      .sort();
  for (const mass of [1, 2]) await fuel.upload('Lab/models/Red Crate', crate(mass));
  return { lab, pc, fuel, wants, shows, cache, folders };
}

test('every spelling that a locked file uses is installed, and shown as one package', async (t) => {
  const { lab, pc, fuel, shows, folders } = await onFuel(t);
  await fuel.upload('Lab/models/Stack', model('stack', { inner: include(`${OLD}/red crate/tip`) }));
  shows(include(`${NEW}/Red%20Crate`), include(`${NEW}/Stack/`));
  await lab.machine('locker').ok('lock');
  assert.doesNotMatch(lab.read('environments/lab.lock'), /Signature/);
  assert.deepEqual(await pc.changes('apply --locked'), [
    'install lab/red crate ->2.0.0',
    'install lab/stack ->1.0.0',
    'install w ->0.0.0',
  ]);
  const spellings = ['fuel.gazebosim.org/lab/models/red crate/2', 'fuel.gazebosim.org/lab/models/red%20crate/2'];
  assert.deepEqual(folders(), [
    ...spellings,
    'fuel.gazebosim.org/lab/models/stack/1',
    'fuel.ignitionrobotics.org/lab/models/red crate/2',
  ]);
  assert.equal((await pc.json('status')).packages.length, 3);
  for (const name of [`${OLD}/Red%20Crate/tip/files/model.sdf`, 'Lab/Red Crate/model.sdf'])
    assert.equal((await call(pc, 'locate', { name })).path, join(pc.prefix, 'gazebo/fuel', spellings[0], 'model.sdf'));
  writeFiles(join(pc.prefix, 'gazebo/fuel', spellings[1]), { 'model.sdf': 'edited' });
  assert.match((await pc.exits(2, 'status')).stdout, /lab\/red crate/);
  await fuel.upload('Lab/models/Red Crate', crate(3));
  shows(include(`${NEW}/Red Crate`));
  await pc.ok('update');
  await pc.ok('apply');
  assert.deepEqual(folders(), ['fuel.gazebosim.org/lab/models/red crate/3']);
  await pc.ok('rollback');
  assert.equal(folders().length, 4);
});

test('a URI without a version gets the newest, and one with a version exactly that', async (t) => {
  const { pc, fuel, shows, cache } = await onFuel(t);
  shows(include(`${NEW}/Red Crate/1`));
  await pc.ok('apply');
  assertHolds(cache('red crate/1'), crate(1));
  shows(include(`${NEW}/Red Crate/1`, 'a'), include(`${NEW}/Red Crate`, 'b'));
  await pc.ok('update');
  await pc.ok('apply');
  for (const number of [1, 2]) assertHolds(cache(`red crate/${number}`), crate(number));
  await pc.ok('status');
  shows(include(`${NEW}/Red Crate/7`));
  await pc.fails('lock', 'unsolvable', /w.sdf:4 asks for lab\/red crate 7.0.0/);
  // A later version may use a mesh of an earlier one.
  const own = (number) => model('radio', { inner: meshLink(`${NEW}/Radio/${number}/files/a.obj`) });
  await fuel.upload('Lab/models/Radio', { ...own(1), 'a.obj': TETRAHEDRON });
  await fuel.upload('Lab/models/Radio', own(1));
  shows(include(`${NEW}/Radio`));
  await pc.ok('apply');
  assert.deepEqual(fs.readdirSync(cache('radio')), ['1', '2']);
});

test('`model://` meshes become relative paths, and no other byte changes', async (t) => {
  const { lab, pc, fuel, wants, cache } = await onFuel(t);
  const shell = (uri) =>
    model('shell', { inner: `<!-- ü -->\r\n${meshLink(`\n ${uri} `)}`, files: { 'meshes/a&b.obj': TETRAHEDRON } });
  await fuel.upload('Lab/models/Shell', shell('model://Any name/meshes/a&amp;b.obj'));
  wants({ 'Lab/Shell': '*' });
  await lab.machine('locker').ok('lock');
  await pc.ok('apply --locked');
  assertHolds(cache('shell/1'), shell('meshes/a&amp;b.obj'));
  await pc.ok('status --deep');
  await pc.ok('remove lab/shell');
  assert.doesNotMatch(lab.read('environments/lab.yaml'), /shell/i);
});

test('what the client would take in place of the locked version is drift, and a cache loses nothing', async (t) => {
  const { pc, wants, cache, folders } = await onFuel(t);
  wants({ 'lab/red crate': '*' });
  const theirs = ['red crate/1', 'red crate/2', 'red crate/6', 'red crate/2.bak', 'red crate/.stage', 'other/9'];
  for (const path of theirs) writeFiles(cache(path), crate(`0.${theirs.indexOf(path)}`));
  await pc.ok('apply');
  assert.deepEqual(
    folders().map((path) => path.replace(/.*models\//, '')),
    ['other/9', 'red crate/1', 'red crate/2'],
  );
  assertHolds(cache('red crate/2'), crate(2));
  for (const index of theirs.keys())
    assert.ok(Object.values(pc.snapshot()).includes(sha256(crate(`0.${index}`)['model.sdf'])));
  writeFiles(cache('red crate/3'), crate(3));
  assert.match((await pc.exits(2, 'status')).stdout, /would be loaded in place of 2.0.0/);
  await pc.fails(['run', '--', process.execPath, '-v'], 'out-of-sync');
  await pc.ok('apply');
  await pc.ok('status');
});

test('two environments cannot have two versions in one cache, unless one takes over', async (t) => {
  const { pc, wants, folders } = await onFuel(t);
  wants({ 'lab/red crate': '1' });
  wants({ 'lab/red crate': '2' }, 'other');
  await pc.ok('apply -e lab');
  await pc.fails('apply -e other', 'root-conflict', /lab .* has lab\/red crate 1.0.0[\s\S]*--take-over/);
  await pc.ok('apply -e other --take-over');
  assert.deepEqual(folders(), ['fuel.gazebosim.org/lab/models/red crate/2']);
});

test('a model that the server has replaced is caught by its digest, and a ZIP that was made anew is not', async (t) => {
  const { lab, pc, fuel, wants, cache } = await onFuel(t);
  wants({ 'lab/red crate': '*' });
  await lab.machine('locker').ok('lock');
  await lab.machine('locker').ok('mirror --to mirror');
  await fuel.upload('Lab/models/Red Crate', crate(9), { number: 2 });
  await pc.fails('apply', 'origin-changed', /has changed since lab\/red crate 2.0.0 was locked/);
  assert.deepEqual(pc.snapshot(), {});
  await fuel.upload('Lab/models/Red Crate', Object.fromEntries(Object.entries(crate(2)).reverse()), { number: 2 });
  fuel.hasNoStorage = true;
  assert.equal((await pc.ok('apply')).stderr.includes('warning'), false);
  await fuel.stop();
  const far = lab.machine('far');
  await far.fails('apply', 'source-unavailable', /lab.yaml:\d+.*lab\/red crate/);
  await far.ok('apply --offline --mirror mirror');
  assertHolds(cache('red crate/2', far), crate(2));
});

test('a token comes from the variable or the client, and never goes to the link; each failure names its line', async (t) => {
  const { lab, pc, fuel, shows } = await onFuel(t);
  await fuel.upload('Lab/models/Secret', model('secret'), { isPrivate: true });
  shows(include(`${NEW}/Red Crate`), include(`${NEW}/Red Crates`, 'b'));
  await pc.fails('apply', 'package-not-found', /w.sdf:5[\s\S]*did you mean "lab\/red crate"/);
  shows(include(`${NEW}/Red Crate`), include(`${NEW}/Secret`));
  await pc.fails('apply', 'unauthorized', /w.sdf:5.*private[\s\S]*WORLDLOCK_CREDENTIALS/);
  await pc.fails('apply', 'unauthorized', /does not accept/, { WORLDLOCK_CREDENTIALS: `${fuel.url}=wrong` });
  assert.deepEqual([pc.snapshot(), fs.readdirSync(join(lab.repo, 'environments'))], [{}, ['lab.yaml']]);
  await lab.machine('locker').ok('lock', { WORLDLOCK_CREDENTIALS: `${fuel.url}=${fuel.token}` });
  writeFiles(pc.user, {
    '.gz/fuel/config.yaml': `---\nservers:\n  -\n    url: ${fuel.url}\n    private-token: ${fuel.token}\n`,
  });
  await pc.ok('apply');
  assert.ok(fuel.storage.log.length > 0 && !JSON.stringify(fuel.storage.log).includes(fuel.token));
  await fuel.stop();
  await pc.fails('update', 'source-unavailable', /w.sdf:4.*refused/);
});

test('`search` goes through all pages, and `add` takes a name, a URL or a world of the server', async (t) => {
  const { lab, pc } = setUp(t);
  const fuel = Object.assign(await startFuel(t), { pageSize: 2 });
  for (const name of ['Chair A', 'Chair B', 'Chair B', 'Chair C', 'Table'])
    await fuel.upload(`Lab/models/${name}`, model('m'));
  await fuel.upload('Lab/worlds/Chair Room', { 'room.sdf': worldOf(include(fuel.uri('Lab/models/Table'))) });
  await pc.ok(`init lab --engine gazebo --source ${fuel.url}`);
  const { packages } = await pc.json('search CHAIR');
  assert.deepEqual(
    packages.map(({ name, versions }) => `${name} ${versions}`),
    ['lab/chair a 1.0.0', 'lab/chair b 2.0.0,1.0.0', 'lab/chair c 1.0.0', 'lab/chair room 1.0.0'],
  );
  await pc.ok(['add', 'Lab/Chair A', fuel.uri('Lab/models/Chair%20B/1'), 'gazebo/lab/chair room']);
  assert.match(lab.read('environments/lab.yaml'), /"lab\/chair a": "\*"\n +"lab\/chair b": 1.0.0\n/);
  await pc.ok('apply');
  for (const path of ['worlds/chair room/1/room.sdf', 'models/table/1', 'models/chair b/1'])
    assert.ok(fs.existsSync(join(pc.prefix, 'gazebo/fuel', fuel.host.replace(':', '%3A'), 'lab', path)), path);
});

test("an overlay's URIs count too", async (t) => {
  const { lab, pc, wants, folders } = await onFuel(t);
  lab.write({ 'w.sdf': worldOf(), 'ours/w.sdf': worldOf(include(`${OLD}/red crate/1`)) });
  wants({ w: { path: '../w.sdf', overlay: '../ours' } });
  await pc.ok('apply');
  assert.ok(folders().includes('fuel.ignitionrobotics.org/lab/models/red crate/1'));
});

test('`init --from-installed` adopts a cache as it is, without the server', async (t) => {
  const { lab, pc } = setUp(t);
  const variables = { WORLDLOCK_PREFIX: '' };
  const cache = join(pc.user, '.gz/fuel/fuel.gazebosim.org/lab/models');
  const stack = model('stack', {
    inner: include(`${NEW}/Red Crate`) + meshLink(`${NEW}/stack/4/files/a.obj`),
    files: { 'a.obj': TETRAHEDRON },
  });
  for (const [path, files] of Object.entries({
    'red crate/1': crate(1),
    'red crate/2': crate(2),
    'stack/4': stack,
    'torn/1': model('t', { inner: include(`${NEW}/Gone`) }),
  }))
    writeFiles(join(cache, path), files);
  const before = hashesIn(cache);
  assert.match((await pc.ok('init lab --from-installed', variables)).stderr, /torn.1 is left out: it needs lab\/gone/);
  assert.deepEqual(await pc.changes('apply', variables), [
    'adopt lab/red crate 2.0.0->2.0.0',
    'adopt lab/stack 4.0.0->4.0.0',
  ]);
  assert.deepEqual(hashesIn(cache), before);
  const other = lab.machine('other');
  await other.ok('apply --locked --offline');
  assertHolds(join(other.prefix, 'gazebo/fuel/fuel.gazebosim.org/lab/models/stack/4'), stack);
});

test('the Action says what differs inside a model, and exports the search path', {
  skip: process.platform === 'win32',
}, async (t) => {
  const site = await onGitHub(t);
  const { wants } = await onFuel(t, site);
  wants({ 'lab/red crate': '1' });
  const sha = await site.push('main');
  assert.equal((await site.act({ mode: 'apply' })).exported.GZ_FUEL_CACHE_PATH, join(site.pc.prefix, 'gazebo/fuel'));
  wants({ 'lab/red crate': '2' });
  const head = { sha: await site.push('heavier'), repo: { full_name: 'lab/worlds' } };
  const event = { pull_request: { number: 7, base: { sha }, head } };
  assert.match(
    (await site.act({ mode: 'plan' }, { branch: 'heavier', event })).summary,
    /mass of link .*body.*1 -.* 2/,
  );
});
