// Other users than root, with the limits that clusters set.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { zip } from '../support/archives.ts';
import { NEEDS_OTHER_NODE, OTHER_NODE } from '../support/conda.ts';
import { PAK } from '../support/holo.ts';
import { assertHolds, REPOSITORY, setUp } from '../support/lab.ts';
import { asUser } from '../support/mounts.ts';
import { filesBelow, lockSea, SEA, startJob } from '../support/sea.ts';
import { serve } from '../support/server.ts';

test('a user with no home needs none, unless a default lies there', async (t) => {
  const { lab, pc } = setUp(t);
  await lockSea(lab, '1.0.0');
  asUser(pc, 54_321).variables.HOME = undefined;
  for (const line of ['plan', 'apply', 'status', 'run -- true', 'history', 'gc']) await pc.ok(line);
  assertHolds(pc.world('Sea'), SEA['1.0.0']);
  await pc.ok('run -- true', { WORLDLOCK_HOME: '' });
  await pc.fails('apply', 'usage', /has no home folder/, { WORLDLOCK_PREFIX: '' });
});

test("in a group's folder, files get that group, and members take turns and hold leases", async (t) => {
  const { lab } = setUp(t);
  const [shared, group] = [join(lab.top, 'shared'), 54_000];
  const member = (uid, umask) => asUser(lab.machine(`u${uid}`), uid, { groups: [group], umask });
  const [first, second, careful] = [member(54_322, '002'), member(54_323, '002'), member(54_324, '077')];
  fs.mkdirSync(shared);
  fs.chownSync(shared, 0, group);
  fs.chmodSync(shared, 0o2775);
  await lockSea(lab, '1.0.0');
  await first.ok('apply');
  for (const one of [first, second, careful]) one.variables.WORLDLOCK_PREFIX = shared;
  await first.ok('apply');
  const sea = join(shared, 'holoocean/2.2.0/worlds/Sea');
  const owners = () => [...new Set(filesBelow(sea).map(({ stats }) => `${stats.uid}:${stats.gid}`))];
  assert.deepEqual(owners(), [`54322:${group}`]);

  const endJobs = [await startJob(t, careful), await startJob(t, first)];
  await lockSea(lab, '1.1.0');
  for (const endJob of endJobs.reverse()) {
    await second.fails('apply', 'busy', /in use by the job/);
    assert.equal((await endJob()).stderr, '');
  }
  await second.ok('apply');
  assert.deepEqual(owners(), [`54323:${group}`]);
  await first.ok('status --deep');
  execFileSync('setpriv', ['--reuid=54325', '--regid=54325', '--clear-groups', 'test', '-r', join(sea, PAK)]);
});

const LIMITS = {
  '--as=4000000000': true,
  '--as=1200000000': true,
  '--as=16000000000': true,
  '--nofile=32': true,
  '--nproc=16': true,
  '--fsize=1000000': /`ulimit -f`/,
};

for (const [index, [limit, outcome]] of Object.entries(LIMITS).entries()) {
  test(`under prlimit ${limit}, a download ${outcome === true ? 'and a job work' : 'names the limit'}`, async (t) => {
    const { lab, pc } = setUp(t);
    const site = await serve(t, { 'Sea.zip': await zip(SEA['1.0.0']) });
    lab.wants({ Sea: { url: `${site.url}Sea.zip` } });
    await lab.machine('locker').ok('lock');
    asUser(pc, 54_330 + index).through.push('prlimit', limit);
    if (outcome !== true) return pc.fails('apply', 'limit-exceeded', outcome);
    await pc.ok('apply');
    assertHolds(pc.world('Sea'), SEA['1.0.0']);
    await pc.exits(7, ['run', '--', 'sh', '-c', 'exit 7']);
  });
}

test('another Node of the same major version leaves the saved bytecode alone', NEEDS_OTHER_NODE, async (t) => {
  const { lab, pc } = setUp(t);
  pc.node = OTHER_NODE;
  for (const version of ['1.0.0', '1.1.0']) {
    await lockSea(lab, version);
    for (const line of ['apply', 'status', 'run -- true']) await pc.ok(line);
    assertHolds(pc.world('Sea'), SEA[version]);
  }
});

test("the example Dockerfile's step leaves worlds on which any user can run a job, with a lease", async (t) => {
  const { lab, pc } = setUp(t);
  const step = /^RUN (worldlock .*)/m.exec(fs.readFileSync(join(REPOSITORY, 'examples/Dockerfile'), 'utf8'))[1];
  const opt = join(lab.top, 'opt');
  Object.assign(pc.variables, { WORLDLOCK_PREFIX: `${opt}/worlds`, WORLDLOCK_HOME: `${opt}/worldlock`, HOME: '/' });
  await lockSea(lab, '1.0.0');
  const script = `worldlock() { "${pc.node}" "${pc.command}" "$@"; }; ${step.replaceAll('/opt/', `${opt}/`)}`;
  execFileSync('sh', ['-c', script], { cwd: lab.repo, env: pc.variables, stdio: 'pipe' });
  const { stdout, stderr } = await asUser(pc, 54_329).ok('run -- printenv HOLODECKPATH');
  assert.deepEqual([stdout, stderr], [`${opt}/worlds/holoocean\n`, '']);
});
