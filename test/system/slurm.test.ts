import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { zip } from '../support/archives.ts';
import { PAK, scenario, world } from '../support/holo.ts';
import { assertHolds, COMMAND, launch, setUp, until, writeFiles } from '../support/lab.ts';
import { onGitHub } from '../support/runner.ts';
import { serve } from '../support/server.ts';
import { NODES, startSlurm } from '../support/slurm.ts';

const FILES = world('Dam', '1.0.0', { pak: 5_000_000 });
const states = ({ nodes }) => nodes.map(({ node, state }) => `${node} ${state}`);
const ALL_OK = NODES.map((node) => `${node} ok`);

test('on four real Slurm nodes', async (t) => {
  const { lab, pc } = setUp(t);
  const slurm = await startSlurm(t, join(lab.top, 'slurm'));
  const archive = await zip(FILES);
  const site = await serve(t, { 'Dam.zip': archive });
  // The nodes' own disks are another filesystem than the home that they share.
  const disks = fs.mkdtempSync('/dev/shm/worldlock-');
  t.after(() => fs.rmSync(disks, { recursive: true }));
  lab.wants({ Dam: { url: `${site.url}Dam.zip` } }, { top: `    root: ${disks}/\${SLURMD_NODENAME}` });
  await lab.machine('locker').ok('lock');
  const damOn = (node) => join(disks, node, '2.2.0/worlds/Dam');
  const own = { ...slurm.variables, WORLDLOCK_PREFIX: '' };

  await t.test('a mirror serves nodes that cannot reach the origin, which sends the archive once', async () => {
    assert.deepEqual(states(await lab.machine('unmirrored').json('apply --slurm=-N2', 1, own)), [
      'n1 failed',
      'n2 failed',
    ]);
    site.clear();
    const result = await pc.json('apply --locked --slurm=-N4 --mirror shared', 0, { ...own, WORLDLOCK_HOME: '' });
    assert.deepEqual(
      [states(result), result.groups.map(({ nodes }) => nodes), site.sent()],
      [ALL_OK, [NODES], archive.length],
    );
    for (const node of NODES) assertHolds(damOn(node), FILES);
    for (const node of NODES)
      assert.equal(
        (await pc.json('history', 0, { ...own, WORLDLOCK_HOME: '', SLURMD_NODENAME: node })).states.length,
        1,
      );
  });

  await t.test('a drifted node and a customised one are named', async () => {
    writeFiles(damOn('n2'), { [PAK]: 'overwritten' });
    writeFiles(damOn('n4'), { 'DamWorld-Mine.json': scenario('DamWorld') });
    const { stdout } = await pc.exits(2, 'status --slurm=-N4', own);
    assert.match(
      stdout,
      /^n2 +differs +Dam is modified$[\s\S]*^n\[1,3\]\n {2}fingerprint[\s\S]*^n4\n.*\n {2}customisation[\s\S]*^2 nodes differed: n\[2,4\]$/m,
    );
  });

  await t.test('a node that fails does not stop the rest', async () => {
    writeFiles(disks, { n3: 'a file where the root should be' });
    const result = await pc.json('apply --strict --slurm=-N4 --mirror shared', 1, own);
    assert.deepEqual(
      [states(result), result.error.code, result.nodes[2].error.code],
      [['n1 ok', 'n2 ok', 'n3 failed', 'n4 ok'], 'cluster', 'filesystem'],
    );
    assertHolds(damOn('n2'), FILES);
  });

  await t.test('one shared root is installed once', async () => {
    const result = await pc.json('apply --slurm=-N4 --mirror shared', 0, slurm.variables);
    assert.deepEqual([states(result), result.nodes.flatMap(({ changes }) => changes).length], [ALL_OK, 1]);
    assertHolds(pc.world('Dam'), FILES);
  });

  await t.test('the Action converges them', async (inner) => {
    const { act, hub } = await onGitHub(inner, { variables: slurm.variables });
    assert.match((await act({ mode: 'apply', slurm: '--nodes=4' })).summary, /in sync on 4 nodes[\s\S]*`n\[1-4\]`/);
    assert.deepEqual([hub.statuses[0].state, hub.statuses[0].context], ['success', 'worldlock/lab (Slurm)']);
  });

  await t.test('a job under `srun worldlock run` gets a signal once, and can reach the MPI launcher', async () => {
    const options = { cwd: lab.repo, env: { ...pc.variables, ...slurm.variables } };
    const script = `let got = 0;
      process.on('SIGUSR2', () => got++ || setTimeout(() => process.exit(40 + got), 1000));
      console.log(process.env.SLURM_JOB_ID, fs.fstatSync(+process.env.PMI_FD).isSocket());
      setInterval(() => {}, 1000);`;
    const run = [process.execPath, COMMAND, 'run', '--', process.execPath, '-e', script];
    const job = launch('srun', ['-N1', '--mpi=pmi2', ...run], options);
    await until(() => job.output.stdout.endsWith(' true\n'));
    await launch('scancel', ['--signal=USR2', job.output.stdout.split(' ')[0]], options).done;
    assert.equal((await job.done).code, 41);
  });

  await t.test('a lock that changes while the job is queued is not applied', async () => {
    const moved = lab.machine('moved');
    lab.offer(world('A'), world('A', '2.0.0'));
    const lockAt = async (version) => {
      lab.wants({ A: version }, { name: 'moving' });
      await moved.ok('lock -e moving');
    };
    await lockAt('1.0.0');
    const waits = `sh -c 'touch begun; until [ -e go ]; do sleep 0.1; done; exec "$0" "$@"' ${process.execPath} ${COMMAND}`;
    const result = moved.json('apply -e moving --slurm=-N1', 1, { ...slurm.variables, WORLDLOCK_NODE_COMMAND: waits });
    await until(() => fs.existsSync(join(lab.repo, 'begun')));
    await lockAt('2.0.0');
    lab.write({ go: '' });
    assert.deepEqual([(await result).nodes[0].error.code, moved.snapshot()], ['plan-stale', {}]);
    lab.write({ 'environments/moving.yaml': null });
  });

  await t.test('options that Slurm refuses are an error', async () => {
    await pc.fails(['status', '--slurm=-p nope'], 'cluster', /no node answered[\s\S]*invalid partition/i, own);
  });

  await t.test('a node that hangs, or whose daemon is dead, is named as never having answered', async () => {
    const hangs = `sh -c '[ $SLURMD_NODENAME = n1 ] && exec sleep 600; exec "$0" "$@"' ${process.execPath} ${COMMAND}`;
    const hung = await pc.json('status --slurm=-N4', 1, {
      ...slurm.variables,
      WORLDLOCK_NODE_COMMAND: hangs,
      WORLDLOCK_STALE_AFTER: '3',
    });
    assert.deepEqual(states(hung), ['n1 silent', ...ALL_OK.slice(1)]);
    slurm.crash('n4');
    const { stdout, stderr } = await pc.exits(1, 'status --slurm=-N4', slurm.variables);
    assert.match(stdout, /^n1 +ok[\s\S]*^n2 +ok[\s\S]*^n3 +ok[\s\S]*^1 node never answered: n4$/m, stdout + stderr);
  });

  await t.test('a launch that fails before any task has spoken does not stop the rest', async () => {
    const slow = `sh -c '[ $SLURM_NNODES = 3 ] && exec sleep 600; exec "$0" "$@"' ${process.execPath} ${COMMAND}`;
    slurm.crash('n3');
    const result = await pc.json('status --slurm=--nodelist=n[1-3]', 1, {
      ...slurm.variables,
      WORLDLOCK_NODE_COMMAND: slow,
    });
    assert.deepEqual(states(result), ['n1 ok', 'n2 ok', 'n3 silent']);
  });
});
