// Real mounts: an image's layer, bind mounts and read-only ones.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { inside } from '../support/archives.ts';
import { fromGit, Upstream } from '../support/git-server.ts';
import { assertHolds, hashesIn, setUp, sha256, writeFiles } from '../support/lab.ts';
import { leg } from '../support/mjcf.ts';
import { mountNamespace } from '../support/mounts.ts';
import { lockSea, RESULTS, SEA, startJob } from '../support/sea.ts';

async function ready(t) {
  const { lab, pc } = setUp(t);
  const space = await mountNamespace(t);
  pc.through = space.through(lab.repo);
  await lockSea(lab, '1.0.0');
  return { lab, pc, space };
}

for (const where of ['a prefix', 'the default root']) {
  test(`a world in ${where} of an image's layer is upgraded, rolled back, removed and collected`, async (t) => {
    const { lab, pc, space } = await ready(t);
    if (where !== 'a prefix') pc.variables.WORLDLOCK_PREFIX = '';
    const sea = space.seen(
      where === 'a prefix' ? pc.world('Sea') : join(pc.user, '.local/share/holoocean/2.2.0/worlds/Sea'),
    );
    const layers = join(lab.top, 'layers');
    const overlay =
      'mkdir "$4" "$4.work"; mount -t overlay -o lowerdir="$3",upperdir="$4",workdir="$4.work",redirect_dir=off overlay "$2"';
    const startContainer = (lower, upper, first = 'umount "$2"') =>
      space.sh(`cd "$1"; ${first}; ${overlay}`, layers, pc.user, lower, upper);
    fs.mkdirSync(layers);
    startContainer('empty', 'image', 'mount -t tmpfs tmpfs "$1"; cd "$1"; mkdir empty');
    await pc.ok('apply --locked');
    writeFiles(sea, RESULTS);
    fs.chownSync(join(sea, 'Saved'), 54_321, 54_321);

    startContainer('image', 'first');
    await lockSea(lab, '1.1.0');
    await pc.ok('apply --locked');
    await pc.ok('status --deep');
    assertHolds(sea, { ...SEA['1.1.0'], ...RESULTS });
    assert.equal(fs.statSync(join(sea, 'Saved')).uid, 54_321);
    await pc.ok('rollback');
    assertHolds(sea, { ...SEA['1.0.0'], ...RESULTS });

    startContainer('image', 'second');
    await lockSea(lab);
    await pc.ok('apply --allow-empty');
    await pc.ok('status');
    await pc.ok('gc --keep 0');
    assert.ok(!fs.existsSync(sea));
    assert.ok(Object.values(hashesIn(space.seen(pc.user))).includes(sha256(RESULTS['Saved/run.csv'])));
  });
}

for (const mount of ['--bind "$1"', '-t tmpfs tmpfs']) {
  test(`the default root may be a mount: ${mount}`, async (t) => {
    const { lab, pc, space } = await ready(t);
    const root = join(pc.user, '.local/share/holoocean');
    pc.variables.WORLDLOCK_PREFIX = '';
    space.sh(`mkdir -p "$1" "$2"; mount ${mount} "$2"`, join(lab.top, 'volume'), root);
    await pc.ok('apply --locked');
    await lockSea(lab, '1.1.0');
    await pc.ok('apply --locked');
    assertHolds(space.seen(join(root, '2.2.0/worlds/Sea')), SEA['1.1.0']);
  });
}

test('a package that is itself a mount is refused, and nothing in it moves', async (t) => {
  const { lab, pc, space } = await ready(t);
  await pc.ok('apply --locked');
  space.sh('mount --bind "$1" "$1"', pc.world('Sea'));
  await lockSea(lab, '1.1.0');
  await pc.fails('apply --locked', 'filesystem', /Sea is on another filesystem or mount/);
  assertHolds(pc.world('Sea'), SEA['1.0.0']);
});

test("a container that sees the default root alone honours the host's job, and the host the container's", async (t) => {
  const { lab, pc, space } = await ready(t);
  const root = join(pc.user, '.local/share/holoocean');
  Object.assign(pc, { through: [] }).variables.WORLDLOCK_PREFIX = '';
  await pc.ok('apply --locked');
  const box = lab.machine('box');
  Object.assign(box.variables, {
    WORLDLOCK_PREFIX: '',
    HOLODECKPATH: join(box.user, 'mounted'),
    WORLDLOCK_MACHINE: 'box',
  });
  space.sh('mkdir "$2"; mount --bind "$1" "$2"; mount -t tmpfs tmpfs "$3"', root, box.variables.HOLODECKPATH, pc.user);
  box.through = [...space.through(lab.repo), 'unshare', '-pf', '--kill-child', '--mount-proc'];
  for (const [holder, other, from, to] of [
    [pc, box, '1.0.0', '1.1.0'],
    [box, pc, '1.1.0', '1.2.0'],
  ]) {
    const endJob = await startJob(t, holder);
    await lockSea(lab, to);
    await other.fails('apply --locked', 'busy', /in use by the job `\S*node/);
    assertHolds(join(root, '2.2.0/worlds/Sea'), SEA[from]);
    assert.equal((await endJob()).stderr, '');
    assert.deepEqual(await other.changes('apply --locked'), [`upgrade Sea ${from}->${to}`]);
    for (const machine of [pc, box]) await machine.ok('status --deep');
  }
});

test('history and ownership follow a root and a repository under their other names', async (t) => {
  const { lab, pc, space } = await ready(t);
  const [prefix, repo] = ['other-worlds', 'other-repo'].map((name) => join(lab.top, name));
  await pc.ok('apply --locked');
  space.sh('mkdir "$2" "$4"; mount --bind "$1" "$2"; mount --bind "$3" "$4"', pc.prefix, prefix, lab.repo, repo);
  await lockSea(lab, '1.1.0');
  pc.through = space.through(repo);
  assert.deepEqual(await pc.changes(`apply --prefix ${prefix}`), ['upgrade Sea 1.0.0->1.1.0']);
  assert.deepEqual(await pc.changes(`rollback --prefix ${prefix}`), ['downgrade Sea 1.1.0->1.0.0']);
  pc.through = space.through(lab.repo);
  assert.deepEqual(
    (await pc.json('history')).states.map(({ packages }) => packages[0].version),
    ['1.0.0', '1.1.0', '1.0.0'],
  );

  // Naming the root otherwise in the file moves nothing.
  for (const path of [pc.prefix, prefix]) {
    await lockSea(lab, '1.0.0', `    root: ${path}/holoocean`);
    assert.deepEqual(await pc.changes('apply', { WORLDLOCK_PREFIX: '' }), []);
  }
  assertHolds(pc.world('Sea'), SEA['1.0.0']);
});

test('on a read-only mount, all that only reads works, and apply names the cause', async (t) => {
  const { lab, pc, space } = await ready(t);
  const { fingerprint } = await pc.json('apply --locked');
  space.sh('for one; do mount --bind "$one" "$one"; mount -o remount,bind,ro "$one"; done', pc.user, lab.repo);
  assert.equal((await pc.ok('run -- printenv WORLDLOCK_FINGERPRINT')).stdout, `${fingerprint}\n`);
  for (const line of [
    'status',
    'status --deep',
    'plan',
    'plan --deep',
    'env',
    'tree',
    'search',
    'locate Sea',
    'history',
    'lock --check',
    'gc --dry-run',
    'update --dry-run',
    'apply --locked',
    `validate --engine holoocean ${pc.world('Sea')}`,
  ])
    await pc.ok(line);
  await lockSea(lab, '1.1.0');
  assert.deepEqual(await pc.changes('plan'), ['upgrade Sea 1.0.0->1.1.0']);
  await pc.fails('apply --locked', 'permission-denied', /the filesystem is read-only/);
});

test('on a read-only mount, a plan still says what changes in a git source', async (t) => {
  const { lab, pc, space } = await ready(t);
  const upstream = new Upstream(lab);
  upstream.commit(inside('leg', leg()));
  fromGit(lab, { url: upstream.folder }, ['leg']);
  await pc.ok('apply');
  upstream.commit(inside('leg', leg({ mass: 2 })));
  await lab.machine('locker').ok('update');
  space.sh('mount --bind "$1" "$1"; mount -o remount,bind,ro "$1"', pc.user);
  assert.match((await pc.ok('plan')).stdout, /mass of `thigh`/);
  assert.match((await pc.ok('search')).stdout, /leg/);
});
