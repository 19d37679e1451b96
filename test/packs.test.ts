// Packages of many small files, which the store keeps in packs and threads unpack in batches.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { inside, zip } from './support/archives.ts';
import { FIRST, NEXT, packedBytes, packsOf, served } from './support/crowded.ts';
import { commit } from './support/git.ts';
import { assertHolds, hashesIn, ON_WINDOWS, setUp, writeFiles } from './support/lab.ts';

test('every way in gives the same files, and few in the store', async (t) => {
  const { lab, wants } = await served(t);
  const installs = async (name, flags = '') => {
    const machine = lab.machine(name);
    for (const again of ['', ' --offline']) {
      fs.rmSync(machine.prefix, { recursive: true, force: true });
      await machine.ok(`apply --locked${flags}${again}`);
      assertHolds(machine.world('Sea'), FIRST);
      assert.ok(ON_WINDOWS || fs.statSync(join(machine.world('Sea'), 'Parts/1/run.sh')).mode & 0o100);
    }
    await machine.ok('status --deep');
    assert.ok(Object.keys(hashesIn(join(machine.home, 'store'))).length < 80, name);
    return machine;
  };
  await (await installs('zip')).ok('mirror --to ../mirror');
  await installs('registry', ' --offline --mirror ../mirror');
  await wants('1.tgz');
  await installs('tar');
  lab.offer(FIRST);
  lab.wants({ Sea: '*' });
  await lab.machine('locker').ok('lock');
  await installs('folder');
});

test('files from git, and plain files below a folder of their own, come through packs too', async (t) => {
  const { lab, pc } = setUp(t);
  const upstream = join(lab.top, 'upstream');
  writeFiles(upstream, inside('sea', FIRST));
  commit(upstream);
  lab.write({ 'a.zip': await zip(NEXT), 'over/Parts/2/61.obj': 'laid over' });
  const packages = { sea: { source: 'lab', into: 'x/sea' }, a: { path: '../a.zip', into: 'x', overlay: '../over' } };
  lab.environment(
    JSON.stringify({ sources: { lab: { type: 'git', url: upstream } }, engines: { files: { packages } } }),
  );
  await lab.machine('locker').ok('lock');
  await pc.ok('apply --locked');
  assertHolds(join(pc.prefix, 'files/x'), { ...NEXT, 'Parts/2/61.obj': 'laid over', ...inside('sea', FIRST) });
});

test("an upgrade moves the folders that are unchanged, carries the user's files, and gc frees space inside packs", async (t) => {
  const { pc, wants } = await served(t);
  await pc.ok('apply');
  const inode = () => fs.statSync(join(pc.world('Sea'), 'Parts/20')).ino;
  const before = inode();
  writeFiles(pc.world('Sea'), { 'Parts/3/mine.txt': 'mine', 'Parts/4/121.obj': 'edited', 'Parts/5/151.obj': null });
  await wants('2.zip');
  await pc.ok('apply');
  assertHolds(pc.world('Sea'), { ...NEXT, 'Parts/3/mine.txt': 'mine' });
  assert.equal(inode(), before);
  assert.deepEqual(
    Object.keys(pc.snapshot())
      .filter((path) => /kept/.test(path))
      .map((path) => path.slice(-7)),
    ['121.obj'],
  );
  await pc.ok('rollback');
  assertHolds(pc.world('Sea'), { ...FIRST, 'Parts/3/mine.txt': 'mine' });
  await pc.ok('apply');

  const [size, planned] = [packedBytes(pc), await pc.json('gc --keep 0 --dry-run')];
  assert.equal((await pc.json('gc --keep 0')).freedBytes, planned.freedBytes);
  assert.ok(packedBytes(pc) < size);
  assert.equal((await pc.json('gc --keep 0')).freedFiles, 0);
  fs.rmSync(pc.prefix, { recursive: true });
  await pc.ok('apply --offline');
  assertHolds(pc.world('Sea'), NEXT);
  await pc.ok('uninstall');
  await pc.ok('gc --keep 0');
  assert.deepEqual(packsOf(pc), []);
});

test('a damaged pack is noticed, and what it has lost is fetched again', async (t) => {
  const { lab } = await served(t);
  const damages = {
    'a flipped byte': (bytes) => bytes.fill(bytes[5000] ^ 1, 5000, 5001),
    zeros: (bytes) => bytes.fill(0, 0, 20_000),
    'its records': (bytes) => bytes.fill(7, bytes.length - 500, bytes.length - 400),
    'cut short': (bytes) => bytes.subarray(0, 9000),
  };
  for (const [name, damage] of Object.entries(damages)) {
    const pc = lab.machine(name);
    await pc.ok('apply');
    const [pack] = packsOf(pc);
    const { atimeMs, mtimeMs } = fs.statSync(pack);
    writeFiles('/', { [pack]: damage(fs.readFileSync(pack)) });
    fs.utimesSync(pack, atimeMs / 1000, (mtimeMs + 0.0005) / 1000);
    for (const line of ['apply', 'gc', 'apply --offline']) {
      if (line !== 'gc') fs.rmSync(pc.prefix, { recursive: true });
      await pc.ok(line);
      assertHolds(pc.world('Sea'), FIRST);
    }
    assert.ok(!fs.existsSync(pack) || packsOf(pc).length === 1, name);
  }
});

test('a corrupt member among many is named, and nothing is installed', async (t) => {
  const { lab, pc } = setUp(t);
  const archive = await zip(FIRST);
  archive[archive.indexOf('Parts/20/610.obj') + 200] ^= 1;
  lab.write({ 'Sea.zip': archive });
  lab.wants({ Sea: { path: '../Sea.zip' } });
  await pc.fails('apply', 'archive-invalid', /610.obj/);
  assert.deepEqual(pc.snapshot(), {});
});

test('runs that share a store fetch into packs at once, with gc beside them', async (t) => {
  const { lab, pc } = await served(t);
  const prefixes = [1, 2, 3, 4].map((number) => join(lab.top, `root${number}`));
  await Promise.all([...prefixes.map((prefix) => pc.ok(['apply', '--prefix', prefix])), pc.ok('gc --wait')]);
  for (const prefix of prefixes) assertHolds(join(prefix, 'holoocean/2.2.0/worlds/Sea'), FIRST);
});

test('gc leaves a pack of a later format, and a folder with another mode is made anew', {
  skip: ON_WINDOWS,
}, async (t) => {
  const { pc, wants } = await served(t);
  await pc.ok('apply');
  const later = join(pc.home, 'store/v1/packs/later');
  fs.writeFileSync(later, 'some bytes of it; worldlock pack, format 3\n');
  const modeOf = (path) => fs.statSync(join(pc.world('Sea'), path)).mode;
  fs.chmodSync(join(pc.world('Sea'), 'Parts/20'), 0o700);
  await wants('2.zip');
  await pc.ok('apply');
  assert.equal(modeOf('Parts/20'), modeOf('Parts/new'));
  await pc.ok('gc --keep 0');
  assert.ok(fs.existsSync(later));
});
