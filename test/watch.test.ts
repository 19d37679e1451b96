import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { pauseAfter } from '../src/operations/train/watch.ts';
import { inside } from './support/archives.ts';
import { commit, git } from './support/git.ts';
import { fromGit, Upstream } from './support/git-server.ts';
import { world } from './support/holo.ts';
import { assertHolds, hashesIn, ON_WINDOWS, setUp, until, writeFiles } from './support/lab.ts';

/** An upstream repository, and a machine whose commands run in a clone of it. */
async function following(t, top = '') {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'), world('A', '2.0.0'));
  const release = async (version, { locks = true } = {}) => {
    lab.wants({ A: version }, { top });
    if (locks) await lab.machine('author').ok('lock');
    return commit(lab.repo);
  };
  const first = await release('1.0.0');
  const clone = join(lab.top, 'clone');
  git(lab.top, 'clone', '-q', 'repo', 'clone');
  pc.lab = { repo: clone };
  return { lab, pc, clone, release, first };
}

test('`watch` applies each commit, heals drift, outlasts a bad commit and a lost remote, and stops on SIGTERM', {
  skip: ON_WINDOWS,
}, async (t) => {
  const { lab, pc, clone, release, first } = await following(t);
  await pc.ok('apply');
  const before = hashesIn(clone);
  const metrics = join(pc.user, 'worldlock.prom');
  const watcher = pc.start(['watch', '--json', '--interval', '0.05', '--metrics', metrics]);
  t.after(() => watcher.child.kill('SIGKILL'));
  let read = 0;
  const next = async (fits) => {
    const lines = () =>
      watcher.output.stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line));
    await until(() => lines().slice(read).some(fits), `${fits}\n${watcher.output.stdout}`);
    read = lines().findIndex((line, index) => index >= read && fits(line)) + 1;
    return lines()[read - 1];
  };
  assert.equal((await next(({ event }) => event === 'in-sync')).appliedCommit, first);
  await pc.fails('watch --once', 'busy', /worldlock watch/);
  const second = await release('2.0.0');
  assert.deepEqual(
    (await next(({ event }) => event === 'applied')).changes.map((one) => [one.action, one.package, one.to]),
    [['upgrade', 'A', '2.0.0']],
  );
  assert.match(
    fs.readFileSync(metrics, 'utf8'),
    /^worldlock_in_sync\{environment="lab"\} 1$[\s\S]*^worldlock_changes_total\S+ 1$/m,
  );
  writeFiles(pc.world('A'), { 'config.json': null });
  await next(({ event }) => event === 'healed');

  const bad = await release('1.0.0', { locks: false });
  const failed = await next(({ event }) => event === 'failed');
  assert.deepEqual([failed.commit, failed.appliedCommit, failed.error.code], [bad, second, 'lock-stale']);
  assert.match(failed.error.message, /^environments\/lab\.lock is out of date/);
  fs.renameSync(lab.repo, `${lab.repo}.away`);
  await next(({ error }) => error?.code === 'git');
  writeFiles(pc.world('A'), { 'config.json': null });
  assert.ok(
    (await next(({ changes }) => changes?.[0]?.action === 'repair' && changes[0].package === 'A')).failures > 2,
  );
  assertHolds(pc.world('A'), world('A', '2.0.0'));
  assert.match(fs.readFileSync(metrics, 'utf8'), /^worldlock_in_sync\S+ 0$/m);

  watcher.child.kill('SIGTERM');
  assert.equal((await watcher.done).code, 0);
  assert.deepEqual(hashesIn(clone), before);
});

test('`--report-only` changes nothing, and a relative root is where it is for the clone', async (t) => {
  const { pc, clone } = await following(t, '    root: ../installed');
  const unprefixed = { WORLDLOCK_PREFIX: '' };
  assert.match((await pc.exits(2, 'watch --once --report-only', unprefixed)).stdout, /drift .* A is missing/);
  assert.ok(!fs.existsSync(join(clone, 'installed')));
  await pc.ok('watch --once', unprefixed);
  assertHolds(join(clone, 'installed/2.2.0/worlds/A'), world('A'));
  await pc.ok('status', unprefixed);
  await pc.exits(1, 'watch --once --branch nope', unprefixed);
});

test('the pause has jitter, doubles with each failure, and has a ceiling', () => {
  assert.deepEqual(
    [0, 0.5, 1].map((random) => pauseAfter(100, 0, random)),
    [80, 100, 120],
  );
  assert.deepEqual(
    [1, 2, 5000].map((failures) => pauseAfter(100, failures, 0.5)),
    [200, 400, 900],
  );
});

test('`watch` asks Git LFS for nothing, and an error at its start is one line', { skip: ON_WINDOWS }, async (t) => {
  const { lab, pc } = await following(t);
  lab.write({ '.gitattributes': '*.ckpt filter=lfs\n', 'model.ckpt': 'a pointer' });
  commit(lab.repo);
  const filter = '[filter "lfs"]\nrequired = true\nsmudge = test $GIT_LFS_SKIP_SMUDGE = 1 && cat\n';
  writeFiles(pc.user, { '.gitconfig': filter });
  await pc.ok('watch --once');
  assertHolds(pc.world('A'), world('A'));
  const { stdout } = await pc.exits(1, 'watch --json --offline --remote http://127.0.0.1:1/lab.git');
  assert.match(stdout, /^\{"error":\{"code":"offline".*\n$/);
});

test('`watch` finds a git source that is named by its path from the clone', async (t) => {
  const { lab, pc } = await following(t);
  new Upstream(lab).commit(inside('B', world('B')));
  fromGit(lab, { url: '../../upstream/models.git' }, ['B'], { engine: 'holoocean', entry: { version: '2.2.0' } });
  await lab.machine('author').ok('lock');
  commit(lab.repo);
  await pc.ok('watch --once');
  assertHolds(pc.world('B'), world('B'));
});

test('`watch` installs a package from a submodule, also for a file that is extended from one, and names one that is gone', async (t) => {
  const { lab, pc, release } = await following(t);
  const shared = join(lab.top, 'shared');
  writeFiles(shared, { ...inside('Sea', world('Sea')), 'base.yaml': 'engines: { holoocean: { version: 2.2.0 } }' });
  commit(shared);
  for (const path of ['shared', 'unused'])
    git(lab.repo, '-c', 'protocol.file.allow=always', 'submodule', 'add', '../shared', path);
  git(lab.repo, 'config', '-f', '.gitmodules', 'submodule.unused.url', '../nowhere');
  lab.environment('engines: { holoocean: { version: 2.2.0, packages: { Sea: { path: ../shared/Sea } } } }');
  await lab.machine('author').ok('lock');
  commit(lab.repo);
  await pc.ok('watch --once');
  assertHolds(pc.world('Sea'), world('Sea'));

  git(lab.repo, 'rm', '-qf', 'unused');
  await release('1.0.0');
  lab.environment(
    'extends: ../shared/base.yaml\nengines: { holoocean: { packages: { Sea: { path: ../shared/Sea } } } }',
  );
  await lab.machine('author').ok('lock');
  commit(lab.repo);
  await pc.ok('watch --once');

  fs.renameSync(shared, `${shared}.away`);
  commit(lab.repo);
  const { stdout, stderr } = await pc.exits(1, 'watch --once');
  assert.match(stdout + stderr, /shared.*no such folder/);
  assert.doesNotMatch(stdout + stderr, /worldlock lock/);
});
