// Holodeck's default root, in which no folder of ours may stay. A second home stands for a container that sees it alone.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { assertHolds, hashesIn, ON_WINDOWS, setUp, until, writeFiles, writeForeignClaim } from './support/lab.ts';
import { filesBelow, lockSea, RESULTS, SEA, startJob } from './support/sea.ts';

const POSIX = { skip: ON_WINDOWS };

async function installed(t) {
  const { lab, pc } = setUp(t);
  pc.variables.WORLDLOCK_PREFIX = '';
  const [root, beside] = ['holoocean', '.holoocean.worldlock'].map((name) => join(pc.user, '.local/share', name));
  await lockSea(lab, '1.0.0');
  await pc.ok('apply');
  const box = lab.machine('box');
  const mounted = join(box.user, 'mounted');
  Object.assign(box.variables, { WORLDLOCK_PREFIX: '', HOLODECKPATH: mounted });
  /** Without mounts, the root itself has to go there for a while. */
  const inBox = async (work) => {
    fs.renameSync(root, mounted);
    return work(box).finally(() => fs.renameSync(mounted, root));
  };
  const folders = () => fs.readdirSync(root).filter((name) => fs.statSync(join(root, name)).isDirectory());
  return { lab, pc, root, beside, inBox, folders, sea: join(root, '2.2.0/worlds/Sea') };
}

/** Lays a default root out as the first release did, with its marks. */
function asFirstRelease({ root, beside, sea }) {
  writeFiles(beside, { 'receipts.json': fs.readFileSync(join(root, '.worldlock.receipts.json')) });
  for (const name of fs.readdirSync(root).filter((one) => one.startsWith('.worldlock.'))) {
    const [, kind, file] = /^\.worldlock\.(trees|originals)\.(.*)/.exec(name) ?? [];
    if (kind) writeFiles(beside, { [`${kind}/${file}`]: fs.readFileSync(join(root, name)) });
    fs.rmSync(join(root, name));
  }
  for (const [path, hash] of Object.entries(hashesIn(sea)))
    fs.utimesSync(join(sea, path), new Date(), 1_262_304_000 + (Number.parseInt(hash.slice(0, 7), 16) & ~1));
}

test('a container knows what the host installed, upgrades it, and the host can roll that back', POSIX, async (t) => {
  const { lab, pc, inBox, folders, sea } = await installed(t);
  writeFiles(sea, RESULTS);
  await inBox((box) => box.ok('status'));
  await lockSea(lab, '1.1.0');
  assert.deepEqual(await inBox((box) => box.changes('apply')), ['upgrade Sea 1.0.0->1.1.0']);
  assert.deepEqual(folders(), ['2.2.0']);
  await pc.ok('status --deep');
  assert.equal((await inBox((box) => box.json('history'))).states.length, 2);
  assert.deepEqual(await pc.changes('rollback'), ['downgrade Sea 1.1.0->1.0.0']);
  assertHolds(sea, { ...SEA['1.0.0'], ...RESULTS });
  await inBox((box) => box.exits(2, 'status'));
});

test("what a container keeps is moved out of the engine's way by the host's next change", POSIX, async (t) => {
  const { lab, pc, inBox, folders, beside, sea } = await installed(t);
  writeFiles(sea, { 'only-1.0.0.txt': 'edited' });
  await inBox((box) => box.ok('apply'));
  await lockSea(lab, '1.1.0');
  await pc.ok('apply');
  assert.deepEqual(
    [folders(), filesBelow(join(beside, 'kept')).map(({ path }) => fs.readFileSync(path, 'utf8'))],
    [['2.2.0'], ['edited']],
  );
});

test('a container leaves a switch that the host began to the host', POSIX, async (t) => {
  const { lab, pc, root, beside, inBox, sea } = await installed(t);
  await lockSea(lab, '1.1.0');
  const kill =
    'const fs = require("fs"), { renameSync } = fs; fs.renameSync = (a, b) => (renameSync(a, b), /old.0$/.test(b) && process.kill(process.pid, "SIGKILL"))';
  writeFiles(lab.top, { 'kill.cjs': kill });
  await pc.run('apply', { NODE_OPTIONS: `--require ${join(lab.top, 'kill.cjs')}` });
  assert.ok(fs.existsSync(join(beside, 'journal.json')));
  await inBox((box) => box.fails('apply', 'busy', /interrupted on a host/));
  await pc.ok('apply');
  assertHolds(sea, SEA['1.1.0']);
  assert.ok(!fs.readdirSync(root).some((name) => /switching|claims/.test(name)));
});

test(
  "the first release's install is in sync, gets new dates, and is shown to containers by a job",
  POSIX,
  async (t) => {
    const scene = await installed(t);
    const { lab, pc, inBox, sea } = scene;
    asFirstRelease(scene);
    await pc.ok('status');
    const endJob = await startJob(t, pc);
    await lockSea(lab, '1.1.0');
    await inBox((box) => box.fails('apply', 'busy', /in use by the job/));
    await endJob();
    await lockSea(lab, '1.0.0');
    assert.deepEqual(await pc.changes('apply'), []);
    assert.deepEqual(
      filesBelow(sea).filter(({ stats }) => stats.mtimeMs < Date.now() - 3_600_000),
      [],
    );
  },
);

test("the first release's jobs and changes are honoured, and it can see ours", POSIX, async (t) => {
  const { lab, pc, root, beside, sea } = await installed(t);
  const endJob = await startJob(t, pc);
  await until(() => fs.readdirSync(join(beside, 'claims')).length === 1);
  // Its leases lie only beside the root.
  for (const name of fs.readdirSync(root).filter((one) => one.includes('.claims.'))) fs.rmSync(join(root, name));
  await lockSea(lab, '1.1.0');
  await pc.fails('apply', 'busy', /in use by the job/);
  await endJob();
  // So do its receipts.
  const stale = fs.readFileSync(join(root, '.worldlock.receipts.json'));
  await pc.ok('apply');
  const latest = fs.readFileSync(join(root, '.worldlock.receipts.json'));
  writeFiles(root, { '.worldlock.receipts.json': stale });
  fs.utimesSync(join(root, '.worldlock.receipts.json'), 0, Date.now() / 1000 - 60);
  writeFiles(beside, { 'receipts.json': latest });
  await pc.ok('status --deep');
  assertHolds(sea, SEA['1.1.0']);
});

test('when a container came first, the host honours the leases inside, and moves the state out', POSIX, async (t) => {
  const { lab, pc, root, beside, inBox, folders, sea } = await installed(t);
  for (const folder of [root, beside]) fs.rmSync(folder, { recursive: true });
  fs.mkdirSync(root);
  await inBox((box) => box.ok('apply'));
  writeFiles(sea, { 'only-1.0.0.txt': 'edited' });
  await inBox((box) => box.ok('apply'));
  const lease = join(root, '.worldlock/claims/1.shared');
  writeForeignClaim(lease, 'an old job', true);
  const timer = setInterval(() => fs.utimesSync(lease, new Date(), new Date()), 100);
  await lockSea(lab, '1.1.0');
  await pc.fails('apply', 'busy', /an old job/).finally(() => clearInterval(timer));
  writeFiles(root, { '.worldlock/claims': null });
  assert.deepEqual(await pc.changes('apply'), ['upgrade Sea 1.0.0->1.1.0']);
  assert.deepEqual([folders(), filesBelow(join(beside, 'kept')).length], [['2.2.0'], 1]);
  await inBox((box) => box.ok('status --deep'));
});

test('what lay beside another root, as in an image, does not count for the one that is there now', POSIX, async (t) => {
  const { lab, pc, root, beside } = await installed(t);
  const earlier = fs.readFileSync(join(beside, 'receipts.json'));
  await lockSea(lab, '1.1.0');
  await pc.ok('apply');
  const receipts = fs.readFileSync(join(root, '.worldlock.receipts.json'));
  writeFiles(beside, { 'receipts.json': earlier });
  await pc.ok('run -- true');
  assert.deepEqual(fs.readFileSync(join(root, '.worldlock.receipts.json')), receipts);
});
