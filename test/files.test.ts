// The engine for plain files: packages that own their files, and not their folders.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { tar, zip } from './support/archives.ts';
import { noise } from './support/holo.ts';
import { inject } from './support/inject.cjs';
import { hashesIn, hashesOf, ON_WINDOWS, REPOSITORY, setUp, sha256, writeFiles } from './support/lab.ts';
import { call } from './support/library.ts';
import { serve } from './support/server.ts';

function assets(t) {
  const { lab, pc } = setUp(t);
  const root = join(pc.prefix, 'assets');
  const wants = (packages, more = {}, name = 'lab') =>
    lab.environment(JSON.stringify({ engines: { assets: { engine: 'files', ...more, packages } } }, null, 1), name);
  /** Each package as `[into, files]`, from a folder of the repository. */
  const has = (packages, name) => {
    const entries = Object.entries(packages).map(([key, [into, files]]) => {
      const folder = `made/${sha256(JSON.stringify(hashesOf(files))).slice(0, 8)}`;
      if (!fs.existsSync(join(lab.repo, folder))) lab.write(files, folder);
      return [key, { path: `../${folder}`, into }];
    });
    wants(Object.fromEntries(entries), {}, name);
  };
  const part = (isOwn) => Object.entries(hashesIn(root)).filter(([path]) => path.startsWith('.worldlock/') === isOwn);
  const holds = (files) => assert.deepEqual(Object.fromEntries(part(false)), hashesOf(files));
  const kept = () => part(true).flatMap(([path, hash]) => (path.includes('/kept/') ? hash : []));
  return { lab, pc, root, wants, has, holds, kept };
}

test('nothing is stripped without `from`, and a lone file is unpacked only if its name says so', async (t) => {
  const { lab, pc, wants, holds } = assets(t);
  const [zipped, episodes] = [await zip({ 'wrap/a.glb': 'a' }), gzipSync('{}')];
  const served = {
    'a.zip': zipped,
    'scene.usdz': zipped,
    'e.json.gz': episodes,
    box: zipped,
    'big.hdf5': noise(3_000_000),
    empty: '',
  };
  const site = await serve(t, { ...served, 'b.tgz': await tar({ 'x/y/b.glb': 'b' }, { gzip: true }) });
  const at = (name, more) => ({ url: site.url + name, ...more });
  lab.write({ 'notes.txt': 'n' });
  wants({
    whole: at('a.zip'),
    part: at('b.tgz', { from: 'x/y', into: 'data/deep' }),
    packed: at('a.zip', { unpack: false, into: '.' }),
    forced: at('box', { unpack: true }),
    usd: at('scene.usdz'),
    episodes: at('e.json.gz', { into: 'data' }),
    demos: at('big.hdf5'),
    nothing: at('empty'),
    notes: { path: '../notes.txt', into: 'data' },
  });
  await lab.machine('locker').ok('lock');
  await pc.ok('apply --locked');
  const all = {
    'whole/wrap/a.glb': 'a',
    'data/deep/b.glb': 'b',
    'a.zip': zipped,
    'forced/wrap/a.glb': 'a',
    'usd/scene.usdz': zipped,
    'data/e.json.gz': episodes,
    'demos/big.hdf5': served['big.hdf5'],
    'nothing/empty': '',
    'data/notes.txt': 'n',
  };
  holds(all);
  assert.equal((await pc.ok('locate part/b.glb')).stdout.trim(), join(pc.prefix, 'assets/data/deep/b.glb'));
  await pc.ok('mirror --to mirror');
  await site.stop();
  const far = lab.machine('far');
  await far.ok('apply --locked --offline --mirror mirror');
  assert.equal((await far.json('status')).fingerprint, (await pc.json('status')).fingerprint);
});

test('a web page in place of a lone file is refused, and an archive without an ending is named', async (t) => {
  const { pc, wants } = assets(t);
  const site = await serve(t, { 'a.npz': '<!DOCTYPE html><title>Sign in</title>', download: await zip({ a: 'a' }) });
  wants({ a: { url: `${site.url}a.npz` } });
  await pc.fails('lock', 'archive-invalid', /web page/);
  wants({ a: { url: `${site.url}download` } });
  assert.match((await pc.ok('lock')).stderr, /stays packed.*unpack: true/);
});

test('the root comes from the prefix, `root` or the variable, which `run` exports', async (t) => {
  const { lab, pc, wants } = assets(t);
  lab.write({ 'a/x': 'x' });
  const rootWith = async (more, variables) => {
    wants({ a: { path: '../a' } }, { variable: 'MS_ASSET_DIR', ...more });
    await pc.ok('apply', variables);
    return (await pc.ok(['run', '--', process.execPath, '-p', 'process.env.MS_ASSET_DIR'], variables)).stdout.trim();
  };
  const own = { WORLDLOCK_PREFIX: '', MS_ASSET_DIR: join(pc.user, 'mine') };
  assert.equal(await rootWith({}, { MS_ASSET_DIR: own.MS_ASSET_DIR }), join(pc.prefix, 'assets'));
  assert.equal(await rootWith({}, own), own.MS_ASSET_DIR);
  await pc.fails('apply', 'environment-invalid', /lab.yaml:3.*MS_ASSET_DIR is not set/, { WORLDLOCK_PREFIX: '' });
  assert.equal(await rootWith({ root: '~/set' }, own), join(pc.user, 'set'));
  assert.ok(!fs.existsSync(join(own.MS_ASSET_DIR, 'a')));
});

test('an `into` or `from` that leaves its folder is refused on its line', async (t) => {
  const { lab, pc, wants } = assets(t);
  lab.write({ 'a/x': 'x' });
  for (const into of ['../up', 'a/../../up', '/etc', 'C:\\data', '..\\up', '~/data', '.worldlock/kept']) {
    wants({ a: { path: '../a', into } });
    await pc.fails('lock', 'environment-invalid', /lab.yaml:8/);
  }
  wants({ a: { path: '../a', from: '../environments' } });
  await pc.fails('lock', 'environment-invalid', /leaves its folder/);
  lab.uses('mujoco', { packages: { a: { path: '../a', into: 'b' } } });
  await pc.fails('lock', 'environment-invalid', /no "into"/);
});

test("upgrading or removing a package touches neither another's files nor the user's", async (t) => {
  const { pc, root, has, holds, kept } = assets(t);
  const [inner, beside] = [
    ['cad/rearrange', { 'task.json': 't' }],
    ['cad', { 'b.glb': 'b', LICENSE: 'same' }],
  ];
  has({ outer: ['cad', { 'a.glb': '1', 'old/x': 'x', 'keep.glb': 'k', LICENSE: 'same' }], inner, beside });
  await pc.ok('apply');
  const mine = { 'cad/a.glb.coacd.ply': 'made at run time', 'cad/old/mine': 'm', 'top.json': '{}' };
  writeFiles(root, mine);
  assert.ok((await pc.json('status --strict')).inSync);
  const inodes = () =>
    ['cad/keep.glb', 'cad/b.glb', 'cad/rearrange/task.json', 'cad/old/mine'].map(
      (path) => fs.statSync(join(root, path)).ino,
    );
  const before = inodes();
  has({ outer: ['cad', { 'a.glb': '2', 'new/y.json': 'y', 'keep.glb': 'k' }], inner, beside });
  await pc.ok('lock');
  const [{ details }] = (await pc.json('plan')).changes;
  assert.deepEqual(details.map(({ name, impact }) => `${name} ${impact}`).sort(), [
    'LICENSE breaks',
    'a.glb results',
    'new/y.json null',
    'old/x breaks',
  ]);
  await pc.ok('apply');
  const others = { 'cad/rearrange/task.json': 't', 'cad/b.glb': 'b', 'cad/LICENSE': 'same', ...mine };
  holds({ 'cad/a.glb': '2', 'cad/new/y.json': 'y', 'cad/keep.glb': 'k', ...others });
  assert.deepEqual(inodes(), before);
  has({ inner, beside });
  assert.deepEqual(await pc.changes('apply'), ['remove outer 0.0.0->']);
  holds(others);
  assert.ok(!fs.existsSync(join(root, 'cad/new')));
  await pc.ok('rollback 2');
  holds({ 'cad/a.glb': '1', 'cad/old/x': 'x', 'cad/keep.glb': 'k', ...others });
  assert.deepEqual(kept(), []);
});

test('two claims on one file with different bytes conflict, also between environments', async (t) => {
  const { lab, pc, has, holds } = assets(t);
  const first = ['d', { 'x/a': '1' }];
  for (const [second, said] of [
    [['d/x', { a: '2' }], /a and b both have "d\/x\/a", with different bytes/],
    [['d', { x: 'file' }], /cannot share "d\/x"/],
    [['D', { y: '1' }], /letter case/],
    [['.', { '.worldlock/receipts.json': '{}' }], /cannot share ".worldlock"/],
  ]) {
    has({ a: first, b: second });
    await pc.fails('apply', 'root-conflict', said);
    assert.ok(!fs.existsSync(join(lab.repo, 'environments/lab.lock')));
  }
  has({ a: first });
  has({ b: ['d', { 'x/a': '2' }] }, 'other');
  await pc.ok('apply -e lab');
  await pc.fails('apply -e other', 'root-conflict', /different bytes/);
  holds({ 'd/x/a': '1' });
});

test('what was put there by hand is adopted where it matches, and kept where it is in the way', async (t) => {
  const { lab, pc, root, has, holds, kept } = assets(t);
  has({ same: ['a', { x: 'x' }], other: ['b', { x: 'x', y: 'y', 'z/deep': 'z' }] });
  await lab.machine('locker').ok('lock');
  writeFiles(root, { 'a/x': 'x', 'a/mine': 'm', 'b/x': 'x', 'b/y': 'older', 'b/z': 'a file' });
  const { changes } = await pc.json('apply');
  assert.deepEqual(
    changes.map(({ action, kept: some }) => [action, ...some.map(({ path, keptAt }) => [path, fs.existsSync(keptAt)])]),
    [['install', ['y', true], ['z', true]], ['adopt']],
  );
  const all = { 'a/x': 'x', 'a/mine': 'm', 'b/x': 'x', 'b/y': 'y', 'b/z/deep': 'z' };
  holds(all);
  writeFiles(root, { 'b/x': 'edited', 'a/x': null });
  assert.deepEqual(
    (await pc.json('status', 2)).packages.flatMap(({ drift }) => drift.map(({ kind }) => kind)),
    ['modified', 'missing'],
  );
  await pc.ok('apply');
  holds(all);
  assert.deepEqual(kept().sort(), ['older', 'a file', 'edited'].map(sha256).sort());
});

test('another `into` moves a package without a download, and changes the fingerprint', async (t) => {
  const { pc, wants, holds } = assets(t);
  const site = await serve(t, { 'a.zip': await zip({ x: 'x' }) });
  wants({});
  await pc.ok(`add ${site.url}a.zip --into one`);
  const { fingerprint } = await pc.json('apply');
  await site.stop();
  await pc.ok('add a --into one/two');
  const moved = await pc.json('apply');
  assert.deepEqual([moved.changes[0].reason, moved.fingerprint === fingerprint], ['moves from one', false]);
  holds({ 'one/two/x': 'x' });
});

test('a folder that the user has linked to another disk is followed, and stays a link', {
  skip: ON_WINDOWS,
}, async (t) => {
  const { pc, root, has } = assets(t);
  writeFiles(pc.user, { 'big/mine': 'm' });
  writeFiles(root, { data: { link: join(pc.user, 'big') } });
  for (const files of [{ x: '1' }, { y: '2' }]) {
    has({ a: ['data', files] });
    await pc.ok('apply');
    await pc.ok('status --deep');
    assert.deepEqual(hashesIn(join(pc.user, 'big')), hashesOf({ mine: 'm', ...files }));
  }
  fs.renameSync(join(pc.user, 'big'), join(pc.user, 'unmounted'));
  await pc.fails('apply', 'filesystem', /data is a link to .*big, which is not there/);
});

test('random packages in shared folders end as their union, and nothing of the user is lost', {
  skip: ON_WINDOWS,
}, async (t) => {
  const { pc, root, has, holds, kept } = assets(t);
  const path = fc.array(fc.constantFrom('a', 'b'), { minLength: 1, maxLength: 3 }).map((parts) => parts.join('/'));
  const one = fc.tuple(
    fc.constantFrom('.', 'a', 'a/b', 'c'),
    fc.array(fc.tuple(path, fc.constantFrom('1', '2', { link: 'gone' })), { minLength: 1, maxLength: 3 }),
  );
  const clashes = (entries) =>
    entries.some(([a, x]) =>
      entries.some(([b, y]) => b.startsWith(`${a}/`) || (a === b && hashesOf({ x }).x !== hashesOf({ x: y }).x)),
    );
  const mine = {};
  for (const [index, packages] of fc
    .sample(fc.dictionary(fc.constantFrom('p', 'q', 'r'), one, { minKeys: 1 }), { seed: 13, numRuns: 70 })
    .entries()) {
    if (Object.values(packages).some(([, files]) => clashes(files))) continue;
    const all = Object.values(packages).flatMap(([into, files]) =>
      files.map(([inner, content]) => [join(into, inner), content]),
    );
    has(
      Object.fromEntries(
        Object.entries(packages).map(([name, [into, files]]) => [name, [into, Object.fromEntries(files)]]),
      ),
    );
    if (clashes(all)) {
      await assert.rejects(call(pc, 'apply'), { code: 'root-conflict' });
      continue;
    }
    await call(pc, 'lock');
    const keptBy = async (command) =>
      (await call(pc, command)).changes.flatMap(({ path: top, kept: some }) => some.map((one) => join(top, one.path)));
    assert.deepEqual(new Set(await keptBy('plan')), new Set(await keptBy('apply')));
    for (const own of Object.keys(mine).filter((other) => clashes([...all, [other, 'mine']]))) {
      assert.ok(kept().includes(sha256(mine[own])));
      delete mine[own];
    }
    holds({ ...Object.fromEntries(all), ...mine });
    assert.ok((await call(pc, 'status', { deep: true })).inSync);
    const own = all[0][0].replace(/\w$/, `mine${index}`);
    if (index % 3 === 0) writeFiles(root, Object.assign(mine, { [own]: own }));
  }
  assert.ok(kept().length > 0);
});

test('a switch file by file is all or nothing, whatever step fails or is killed', async (t) => {
  const { lab, pc, root, has, holds, kept } = assets(t);
  const other = ['d/inner', { o: 'o' }];
  has({ a: ['d', { same: 's', x: '1', 'gone/y': 'y', turns: 'file' }], other });
  await call(pc, 'apply');
  writeFiles(root, { 'd/mine': 'm', 'd/way': 'in the way' });
  has({ a: ['d', { same: 's', x: '2', gone: 'file', 'turns/z': 'z', way: 'w' }], other });
  await call(pc, 'lock');
  const copy = (from, to) => [
    fs.rmSync(to, { recursive: true, force: true }),
    fs.cpSync(from, to, { recursive: true, preserveTimestamps: true }),
  ];
  copy(pc.user, join(lab.top, 'saved'));
  const stays = { 'd/same': 's', 'd/inner/o': 'o', 'd/mine': 'm' };
  const [before, after] = [
    { ...stays, 'd/x': '1', 'd/gone/y': 'y', 'd/turns': 'file', 'd/way': 'in the way' },
    { ...stays, 'd/x': '2', 'd/gone': 'file', 'd/turns/z': 'z', 'd/way': 'w' },
  ];
  const tally = inject('none', 0);
  await call(pc, 'apply').finally(tally.stop);
  const moves = [...tally.steps.entries()].filter(
    ([, step]) => step.startsWith('rename') && step.includes(join(root, 'd')),
  );
  assert.ok(moves.length >= 8);
  for (const [index] of moves) {
    copy(join(lab.top, 'saved'), pc.user);
    const fault = inject('EACCES', index + 1);
    await assert.rejects(call(pc, 'apply').finally(fault.stop), { code: 'permission-denied' });
    holds(before);
    copy(join(lab.top, 'saved'), pc.user);
    const NODE_OPTIONS = `--require ${JSON.stringify(join(REPOSITORY, 'test/support/inject.cjs'))}`;
    assert.notEqual((await pc.run('apply', { NODE_OPTIONS, FAULT: `kill ${index + 1}` })).code, 0);
    assert.ok(!(await call(pc, 'status')).inSync);
    await call(pc, 'apply');
    holds(after);
    assert.deepEqual(kept(), [sha256('in the way')]);
  }
});
