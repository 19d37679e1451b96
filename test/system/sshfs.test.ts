// Two hosts on one folder, each with its own mount and caches.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { assertHolds, hashesIn, setUp, writeFiles } from '../support/lab.ts';
import { mountNamespace, mountOverSftp } from '../support/mounts.ts';
import { lockSea, RESULTS, SEA, startJob } from '../support/sea.ts';

async function twoHosts(t, sharesStore) {
  const { lab } = setUp(t);
  const space = await mountNamespace(t);
  const behind = join(lab.top, 'behind');
  fs.mkdirSync(behind);
  const hosts = ['a', 'b'].map((name) => lab.machine(name));
  for (const host of hosts) {
    const mount = join(host.user, 'mount');
    await mountOverSftp(t, space, behind, mount);
    host.through = [...space.through(lab.repo), 'unshare', '-pf', '--kill-child', '--mount-proc'];
    Object.assign(
      host.variables,
      { WORLDLOCK_MACHINE: host.user, WORLDLOCK_PREFIX: join(mount, 'worlds') },
      sharesStore && { WORLDLOCK_HOME: join(mount, 'home') },
    );
  }
  return { lab, hosts, root: join(behind, 'worlds/holoocean'), sea: join(behind, 'worlds/holoocean/2.2.0/worlds/Sea') };
}

for (const sharesStore of [false, true]) {
  test(`four applies at once install and upgrade three times, with ${sharesStore ? 'one store' : 'two stores'}`, async (t) => {
    const { lab, hosts, root, sea } = await twoHosts(t, sharesStore);
    for (const version of Object.keys(SEA)) {
      await lockSea(lab, version);
      const changes = await Promise.all([...hosts, ...hosts].map((host) => host.changes('apply --locked')));
      assert.equal(changes.flat().length, 1, String(changes));
      assertHolds(sea, { ...SEA[version], ...(version !== '1.0.0' && RESULTS) });
      await Promise.all(hosts.map((host) => host.ok('status --deep')));
      if (version === '1.0.0') writeFiles(sea, RESULTS);
    }
    assert.deepEqual(hashesIn(join(root, '.worldlock/kept')), {});
  });
}

test("a host sees the other's job, upgrade and removal at once, and can roll them back", async (t) => {
  const {
    lab,
    hosts: [a, b],
    sea,
  } = await twoHosts(t, true);
  await lockSea(lab, '1.0.0');
  await a.ok('apply --locked');
  await b.ok('status');
  const endJob = await startJob(t, b);
  await lockSea(lab, '1.1.0');
  await a.fails('apply --locked', 'busy', /in use by the job/);
  await endJob();
  await a.ok('apply --locked');
  await b.ok('status');
  assert.deepEqual(await b.changes('rollback'), ['downgrade Sea 1.1.0->1.0.0']);
  await lockSea(lab);
  await a.ok('apply --allow-empty');
  await lockSea(lab, '1.2.0');
  assert.deepEqual(await b.changes('apply --locked'), ['install Sea ->1.2.0']);
  assertHolds(sea, SEA['1.2.0']);
});
