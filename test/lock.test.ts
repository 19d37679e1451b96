import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { parse } from 'yaml';
import { zip } from './support/archives.ts';
import { backendFiles, scenario, world } from './support/holo.ts';
import { hashesOf, ON_WINDOWS, REPOSITORY, setUp, sha256 } from './support/lab.ts';
import { serve } from './support/server.ts';

const LOCK = 'environments/lab.lock';

test('the lock has the archive hash and a tree digest that sha256sum can confirm', async (t) => {
  const { lab, pc } = setUp(t);
  const extra = { 'é/ü.txt': 'accents', 'Z.txt': '', ...(!ON_WINDOWS && { latest: { link: 'Z.txt' } }) };
  const files = world('Ocean', '1.0.0', { files: extra });
  const decomposed = Object.entries(files).map(([path, content]) => [path.normalize('NFD'), content]);
  const archive = await zip(Object.fromEntries(decomposed));
  lab.write({ 'packages/any-name.zip': archive });
  lab.wants({ Ocean: '*' });
  await pc.ok('lock');

  const lines = Object.entries(hashesOf(files))
    .sort(([a], [b]) => Buffer.compare(Buffer.from(a), Buffer.from(b)))
    .map(([path, hash]) => `${hash}  ${path}\n`);
  const build = parse(lab.read(LOCK)).engines.holoocean.packages.Ocean.platforms.linux;
  assert.equal(build.tree, sha256(lines.join('')));
  assert.deepEqual(build.archive, { size: archive.length, sha256: sha256(archive) });
});

test('the same inputs give the same bytes in another folder, on another machine, in another order', async (t) => {
  const locks = [];
  for (const order of [
    ['A', 'B'],
    ['B', 'A'],
  ]) {
    const { lab, pc } = setUp(t);
    lab.offer(...order.map((name) => world(name)));
    lab.wants(Object.fromEntries(order.map((name) => [name, '*'])), { top: `mirrors: [/shared/${order[0]}]` });
    await pc.ok('lock', { LC_ALL: order[0] === 'A' ? 'C' : 'tr_TR.UTF-8' });
    locks.push(lab.read(LOCK));
    assert.ok(!locks.at(-1).includes(lab.top));
  }
  assert.equal(locks[0], locks[1]);
});

test('absolute paths and signatures stay out of the lock, which still applies', async (t) => {
  const { lab, pc } = setUp(t);
  const site = await serve(t, { 'Dam.zip': await zip(world('Dam')) });
  site.refuse = ({ query }) => (query.includes('s3cret') ? undefined : 403);
  lab.write(world('Pool'), 'pool');
  lab.wants({ Dam: { url: `${site.url}Dam.zip?X-Amz-Signature=s3cret` }, Pool: { path: join(lab.repo, 'pool') } });
  const { stderr } = await pc.ok('lock');
  assert.doesNotMatch(lab.read(LOCK) + stderr, /s3cret/);
  assert.ok(!lab.read(LOCK).includes(lab.top));
  assert.equal((await lab.machine('other').changes('apply --locked')).length, 2);
});

test('a lock is stale after a change in meaning, and only then', async (t) => {
  const { lab, pc } = setUp(t);
  const site = await serve(t, backendFiles({ Ocean: await zip(world('Ocean')) }));
  const packages = { Ocean: { version: '^1.0', overlay: '../overlay' }, Pool: { path: '../pool' } };
  lab.write(world('Pool'), 'pool');
  lab.write({ 'overlay/OceanWorld-Ours.json': scenario('OceanWorld') });
  lab.wants(packages, { url: site.url });
  assert.equal((await pc.json('lock --check', 2)).lock, 'missing');
  await pc.fails('apply --locked', 'lock-missing');
  await pc.ok('lock');
  site.clear();

  lab.wants({ ...packages, Ocean: { version: '1.x', overlay: '../overlay/' } }, { url: site.url, top: '# a note' });
  await pc.ok('lock --check');
  const staleBy = async (pattern) => {
    assert.match((await pc.exits(2, 'lock --check')).stdout, pattern);
    await pc.fails('apply --locked', 'lock-stale', pattern);
    await pc.ok('lock');
  };
  lab.write({ 'pool/notes.txt': 'new' });
  await staleBy(/the files of Pool have changed/);
  lab.write({ 'overlay/notes.txt': 'new' });
  await staleBy(/the overlay of Ocean has changed/);
  lab.wants({ Ocean: packages.Ocean }, { url: site.url });
  await staleBy(/Pool was removed/);
  assert.deepEqual(site.log, []);
});

test('an edited, damaged or newer lock is never applied', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'));
  lab.wants({ A: '*' });
  await pc.ok('lock');
  const good = lab.read(LOCK);
  lab.write({ [LOCK]: good.replace(/tree: \w+/, `tree: ${'a'.repeat(64)}`) });
  await pc.fails('apply --locked', 'lock-stale', /edited or merged/);
  lab.write({ [LOCK]: good.replace(/tree: \w+/, 'tree: abc') });
  await pc.fails('apply', 'lock-invalid', /lab\.lock:\d+:\d+: "abc" is not a SHA-256/);
  lab.write({ [LOCK]: good.replace('format: 1', 'format: 2') });
  await pc.fails('lock', 'format-too-new', /upgrade worldlock/);
  assert.deepEqual(pc.snapshot(), {});
});

test('`plan` changes nothing, even without a lock', async (t) => {
  const { lab, pc } = setUp(t);
  const archive = await zip(world('Ocean', '1.0.0', { pak: 3_000_000 }));
  const site = await serve(t, backendFiles({ Ocean: archive }));
  lab.wants({ Ocean: '*' }, { url: site.url });
  const plan = await pc.json('plan --exit-code', 2);
  const { engine, engineVersion, package: name, action, from, to } = plan.changes[0];
  assert.deepEqual(
    [engine, engineVersion, name, action, from, to],
    ['holoocean', '2.2.0', 'Ocean', 'install', null, '1.0.0'],
  );
  assert.equal(plan.downloadBytes, archive.length);
  assert.ok(site.sent() < archive.length / 10);
  assert.deepEqual(fs.readdirSync(pc.user), []);
  assert.ok(!fs.existsSync(join(lab.repo, LOCK)));
});

test('the committed examples have current locks, and apply offline', async (t) => {
  const { pc } = setUp(t);
  const locks = fs.readdirSync(join(REPOSITORY, 'environments')).filter((name) => name.endsWith('.lock'));
  assert.ok(locks.includes('demo.lock'));
  for (const name of locks) {
    const file = join(REPOSITORY, 'environments', name);
    const args = ['-e', file.replace(/lock$/, 'yaml'), '--offline', '--prefix', join(pc.prefix, name)];
    const { fingerprint } = await pc.json(['apply', '--locked', ...args]);
    assert.equal(fingerprint, parse(fs.readFileSync(file, 'utf8')).fingerprints.linux);
  }
});

test('an overlay that Windows cannot hold is refused, also over a package that is locked already', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'), world('A', '1.0.0', { platform: 'Windows' }));
  lab.wants({ A: '*' }, { top: 'platforms: [linux, windows]' });
  await pc.ok('lock');
  lab.write({ 'overlay/aux.txt': 'x' });
  lab.wants({ A: { overlay: '../overlay' } }, { top: 'platforms: [linux, windows]' });
  await pc.fails('lock', 'package-invalid', /aux\.txt.* is the name of a Windows device/);
});
