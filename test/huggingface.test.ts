// `hf://`, against a stand-in for the Hub.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import test from 'node:test';
import { zip } from './support/archives.ts';
import { noise, world } from './support/holo.ts';
import { startHub } from './support/hub.ts';
import { assertHolds, setUp, until, writeFiles } from './support/lab.ts';
import { breakOff, serve } from './support/server.ts';

const CAD = 'datasets/lab/cad';
const FILES = {
  '.gitattributes': '*.glb filter=lfs',
  'README.md': 'r',
  'a b#1/ü.json': '{}',
  'stages/one.glb': noise(5000),
  'stages/twin.json': '{}',
  empty: '',
};

async function onHub(t, files = FILES, options = {}) {
  const { lab } = setUp(t);
  const hub = await startHub(t, options);
  const commit = hub.commit(CAD, files);
  const machine = (name) => {
    const one = lab.machine(name);
    return Object.assign(one, {
      variables: { ...one.variables, ...hub.variables },
      cad: join(one.prefix, 'files/cad'),
    });
  };
  const wants = (url, more = {}) =>
    lab.environment(JSON.stringify({ engines: { files: { packages: { cad: { url, ...more } } } } }, null, 1));
  wants(`hf://${CAD}`);
  return { lab, hub, commit, machine, pc: machine('pc'), wants };
}

test('a repository is locked to a commit, over all its pages, and installs from that when the branch has moved', async (t) => {
  const { lab, hub, commit, machine, pc } = await onHub(t, FILES, { pageSize: 2 });
  const foreign = await serve(t);
  hub.linksTo = foreign.url;
  await machine('locker').ok('lock');
  const lock = lab.read('environments/lab.lock');
  assert.ok(lock.includes(`commit: ${commit}`) && !lock.includes('127.0.0.1'));
  hub.commit(CAD, { other: 'x' });
  hub.clear();
  assert.equal((await pc.json('plan')).downloadBytes, 5019);
  assert.deepEqual(hub.fetched(), []);
  await pc.ok('apply --locked');
  assertHolds(pc.cad, FILES);
  // One request for each content, and none for an empty file.
  assert.equal(hub.fetched().length, 4);
  assert.deepEqual(foreign.log, []);
});

test('an address names a folder, a lone file or an archive, and a revision may have a slash', async (t) => {
  const packed = await zip({ 'ycb/mug.obj': 'v' });
  const { hub, machine, pc, wants } = await onHub(t);
  hub.commit(CAD, { 'set/a.json': 'a', 'set/ycb.zip': packed, 'set2/b': 'b' }, 'refs/pr/1');
  for (const [path, more, files] of [
    ['set', {}, { 'a.json': 'a', 'ycb.zip': packed }],
    ['', { from: 'set2' }, { b: 'b' }],
    ['set/a.json', {}, { 'a.json': 'a' }],
    ['set/ycb.zip', {}, { 'ycb/mug.obj': 'v' }],
    ['set/ycb.zip', { from: 'ycb' }, { 'mug.obj': 'v' }],
    ['set/ycb.zip', { unpack: false }, { 'ycb.zip': packed }],
  ]) {
    wants(`hf://${CAD}@refs/pr/1/${path}`, more);
    await machine('locker').ok('lock');
    await pc.ok('apply --locked');
    assertHolds(pc.cad, files);
  }
});

test('it serves any engine, as a package or as a source', async (t) => {
  const { lab, hub, pc } = await onHub(t);
  const arm = {
    'arm/arm.xml': '<mujoco><include file="../base/base.xml"/></mujoco>',
    'base/base.xml': '<mujoco><worldbody/></mujoco>',
  };
  hub.commit('models/lab/sims', { ...arm, 'Sea.zip': await zip(world('Sea')) });
  lab.environment(`
    sources: { hub: { type: huggingface, url: "hf://lab/sims", engine: holoocean } }
    engines: { holoocean: { version: 2.2.0, packages: [Sea] } }`);
  await pc.ok('add hf://lab/sims@main/arm --engine mujoco');
  assert.deepEqual(
    (await pc.json('search sea')).packages.map(({ name }) => name),
    ['Sea'],
  );
  assert.deepEqual(await pc.changes('apply'), ['install Sea ->1.0.0', 'install base ->0.0.0', 'install arm ->0.0.0']);
  assertHolds(pc.world('Sea'), world('Sea'));
});

test('no machine fetches a file again that an earlier commit gave it', async (t) => {
  const { lab, hub, machine, pc } = await onHub(t);
  const locker = machine('locker');
  for (const one of [locker, pc]) await one.ok('apply');
  hub.commit(CAD, FILES);
  const lock = lab.read('environments/lab.lock');
  assert.deepEqual(await locker.changes('update --dry-run'), []);
  await locker.ok('update');
  assert.equal(lab.read('environments/lab.lock'), lock);
  const next = { 'moved/one.glb': FILES['stages/one.glb'], 'stages/twin.json': '{}', 'new.txt': 'n' };
  for (const [files, fetched] of [
    [next, ['new.txt']],
    [{ ...next, 'back.md': 'r' }, []],
  ]) {
    hub.commit(CAD, files);
    for (const [one, line] of [
      [locker, 'update'],
      [pc, 'apply --locked'],
    ]) {
      hub.clear();
      await one.ok(line);
      assert.deepEqual(hub.fetched(), fetched);
    }
    assertHolds(pc.cad, files);
  }
  // `gc` forgets git's ids, and the installed files still tell them.
  await pc.ok('gc');
  hub.commit(CAD, { ...next, 'new.txt': 'm' });
  hub.clear();
  await pc.ok('update');
  assert.deepEqual(hub.fetched(), ['new.txt']);
});

test('the token goes to the endpoint alone, from any of its places, and each refusal says what to do', async (t) => {
  const { lab, hub, machine, pc, wants } = await onHub(t);
  hub.access[CAD] = 'gated';
  await pc.fails('lock', 'unauthorized', /lab.yaml:6.*is gated[\s\S]*HF_TOKEN/);
  await pc.fails('lock', 'unauthorized', /ask for access/, { HF_TOKEN: 'hf_other' });
  await pc.fails('lock', 'unauthorized', /does not accept the token/, { HF_TOKEN: 'hf_wrong' });
  hub.access[CAD] = 'private';
  await pc.fails('lock', 'unauthorized', /does not exist, or is private/);
  const { stderr } = await machine('a').ok('apply', { HF_TOKEN: hub.token });
  await machine('b').ok('apply', { HUGGING_FACE_HUB_TOKEN: hub.token });
  writeFiles(pc.user, { '.cache/huggingface/token': `${hub.token}\r\n` });
  await pc.ok('apply');
  assert.ok(hub.cdn.log.length > 0 && hub.cdn.log.every(({ headers }) => !headers.authorization));
  assert.ok(!(stderr + lab.read('environments/lab.lock')).includes(hub.token));
  for (const [url, code, said] of [
    [`hf://${CAD}@v9`, 'not-found', /no such revision/],
    [`hf://${CAD}/Stages`, 'not-found', /there is no hf:\/\/datasets\/lab\/cad@\w+\/Stages/],
    [`hf://${CAD}/../x`, 'environment-invalid', /leaves its folder/],
    ['hf://datasets/cad', 'environment-invalid', /lacks an owner/],
  ]) {
    wants(url);
    assert.match((await pc.fails('lock', code, said)).message, /lab.yaml:6/);
  }
});

test('wrong bytes, a vanished commit and a server that is down change nothing; a mirror helps', async (t) => {
  const { hub, commit, machine, pc } = await onHub(t);
  await machine('locker').ok('lock');
  await machine('locker').ok('mirror --to mirror');
  for (const path of ['README.md', 'stages/one.glb']) {
    const { oid, lfs, size } = hub.commits.get(commit).get(path);
    const right = hub.blobs.get(lfs?.oid ?? oid);
    hub.blobs.set(lfs?.oid ?? oid, Buffer.alloc(size));
    await machine(`sees-${size}`).fails('apply', 'source-invalid', new RegExp(`other bytes for .*${path}`));
    hub.blobs.set(lfs?.oid ?? oid, right);
  }
  hub.commits.delete(commit);
  hub.commit(CAD, FILES);
  await pc.fails('apply', 'not-found', /no such revision[\s\S]*--mirror/);
  await hub.stop();
  await pc.fails('apply', 'source-unavailable', /lab.yaml:6.*refused/);
  await pc.fails('apply --offline', 'offline');
  assert.deepEqual(pc.snapshot(), {});
  await pc.ok('apply --offline --mirror mirror');
  assertHolds(pc.cad, FILES);
});

test('a rate limit is waited out without spending a retry, but not for ever', async (t) => {
  const many = Object.fromEntries(Array.from({ length: 30 }, (_, index) => [`${index}.json`, String(index)]));
  const { hub, machine, pc } = await onHub(t, many);
  hub.quota = 12;
  assert.match((await pc.ok('apply')).stderr, /rate limit is reached, so this run waits/);
  assertHolds(pc.cad, many);
  hub.quota = 0;
  await machine('late').fails('apply', 'source-unavailable', /rate limit/);
});

test('a killed download goes on with the files and the parts that it has', async (t) => {
  const files = { 'big.bin': noise(12_000_000), 'small.json': 's' };
  const { hub, machine, pc } = await onHub(t, files);
  await machine('locker').ok('lock');
  hub.cdn.clear();
  hub.cdn.intercept = (answer, entry, response) =>
    answer.start > 6_000_000 && breakOff(answer, entry, response, 0, { stall: true });
  const first = pc.start('apply --jobs 2');
  await until(() => hub.cdn.log.filter(({ bytes }) => bytes === 0).length >= 2);
  first.child.kill('SIGKILL');
  await first.done;
  hub.cdn.intercept = undefined;
  for (const site of [hub, hub.cdn]) site.clear();
  await pc.ok('apply');
  assertHolds(pc.cad, files);
  assert.ok(hub.cdn.sent() < 7_000_000 && !hub.fetched().includes('small.json'));
  hub.cdn.ranges = false;
  await machine('plain').ok('apply');
  assertHolds(machine('plain').cad, files);
});
