import assert from 'node:assert/strict';
import fs from 'node:fs';
import { delimiter, join } from 'node:path';
import test from 'node:test';
import { expandHostlist, foldHostlist } from '../src/slurm/hostlist.ts';
import { splitWords } from '../src/slurm/srun.ts';
import { world } from './support/holo.ts';
import { assertHolds, ON_WINDOWS, setUp, until, writeFiles } from './support/lab.ts';

const POSIX = { skip: ON_WINDOWS };
const node = (script, ...options) => ['run', ...options, '--', process.execPath, '-e', script];
const WAITS =
  'process.on("SIGUSR2", () => process.exit(42)); console.log("up", process.pid); setTimeout(() => {}, 60_000)';

async function applied(t) {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'), world('A', '2.0.0'));
  lab.wants({ A: '2.0.0' });
  await pc.ok('apply');
  lab.wants({ A: '1.0.0' });
  return { lab, pc, fingerprint: (await pc.json('apply')).fingerprint };
}

async function startJob(t, pc, variables = {}) {
  const job = pc.start(node(WAITS), variables);
  t.after(() => job.child.kill());
  await until(() => /^up \d+/.test(job.output.stdout));
  const pid = Number(job.output.stdout.split(' ')[1]);
  return { ...job, pid };
}

test('`run` sets the variables and passes on arguments and the exit code, but not on a machine that has drifted', async (t) => {
  const { pc, fingerprint } = await applied(t);
  const script =
    'console.log(process.env.HOLODECKPATH, process.env.WORLDLOCK_FINGERPRINT, process.argv[1]); process.exit(7)';
  assert.equal(
    (await pc.exits(7, [...node(script), '--', '--json'])).stdout,
    `${join(pc.prefix, 'holoocean')} ${fingerprint} --json\n`,
  );
  assert.equal((await pc.ok(['run', '--strict', process.execPath, '-p', '"its own -p"'])).stdout, 'its own -p\n');
  await pc.fails('run -- no-such-program', 'command-failed', /no such program/);
  writeFiles(pc.world('A'), { 'config.json': null });
  await pc.fails(node(script), 'out-of-sync', /A is modified/);
  assert.match((await pc.exits(7, node(script, '--allow-drift'))).stdout, / undefined /);
  const earlier = (await pc.json('rollback')).fingerprint;
  assert.ok((await pc.exits(7, node(script, '--allow-drift'))).stdout.includes(earlier));
});

test('`--engine` chooses when two entries need one variable', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'));
  const entry = { packages: ['A'] };
  lab.environment(
    JSON.stringify({
      sources: { lab: { type: 'folder', path: '../packages' } },
      engines: { holodeck: entry, holoocean: entry },
    }),
  );
  await pc.ok('apply');
  await pc.fails(node(''), 'usage', /each need HOLODECKPATH.*\nhint: choose with --engine holodeck or holoocean/);
  assert.equal(
    (await pc.ok(node('console.log(process.env.HOLODECKPATH)', '--engine', 'holodeck'))).stdout.trim(),
    join(pc.prefix, 'holodeck'),
  );
});

test('a job makes apply, rollback and gc refuse with its name, or wait; signals reach it', POSIX, async (t) => {
  const { lab, pc } = await applied(t);
  const job = await startJob(t, pc, { SLURM_JOB_ID: '4711' });
  await pc.ok('apply');
  await pc.ok(node(''));
  lab.wants({ A: '2.0.0' });
  for (const line of ['apply', 'rollback', 'gc', 'apply --wait 1'])
    await pc.fails(line, 'busy', /in use by Slurm job 4711 `.*node.*` \(process \d+ on /);
  await pc.fails('rollback --wait 2', 'usage', /seconds to wait, or the states to go back/);
  await pc.fails('rollback 1 --wait 1', 'busy');
  const waiting = pc.start('apply --wait');
  await until(() => /waiting for .*Slurm job 4711/.test(waiting.output.stderr));
  assertHolds(pc.world('A'), world('A'));
  job.child.kill('SIGUSR2');
  assert.deepEqual([(await job.done).code, (await waiting.done).code], [42, 0]);
  assertHolds(pc.world('A'), world('A', '2.0.0'));

  const next = await startJob(t, pc);
  next.child.kill('SIGTERM');
  assert.equal((await next.done).code, 143);
});

test('the lease lasts as long as the job, even when worldlock itself is killed', {
  skip: process.platform !== 'linux',
}, async (t) => {
  const { pc } = await applied(t);
  const job = await startJob(t, pc);
  job.child.kill('SIGKILL');
  await pc.fails('rollback', 'busy');
  process.kill(job.pid, 'SIGKILL');
  await job.done;
  await pc.ok('rollback');
});

test("`run` warns when the Python client is not the lock's version", POSIX, async (t) => {
  const { pc } = await applied(t);
  fs.writeFileSync(join(pc.user, 'python3'), '#!/bin/sh\n[ "$3" = holoocean ] && echo "$CLIENT"\n', { mode: 0o755 });
  const PATH = pc.user + delimiter + process.env.PATH;
  assert.match(
    (await pc.ok(node(''), { PATH, CLIENT: '2.1.0' })).stderr,
    /python3 has holoocean 2\.1\.0, and the lock is for 2\.2\.0/,
  );
  assert.equal((await pc.ok(node(''), { PATH, CLIENT: '2.2.0' })).stderr, '');
});

test("Slurm's lists of nodes, and its options, are read as Slurm and a shell read them", async (t) => {
  const names = ['gpu', 'gpu1', 'n08', 'n09', 'n10', 'n12'];
  assert.equal(foldHostlist(names), 'gpu,gpu1,n[08-10,12]');
  assert.deepEqual(expandHostlist(foldHostlist(names)), names);
  assert.deepEqual(expandHostlist('r[1-2]n[9-10]'), ['r1n9', 'r1n10', 'r2n9', 'r2n10']);
  assert.deepEqual(splitWords(`-N4  -C 'a&b' --comment="say \\"$(x)\\"" a\\ b`), [
    '-N4',
    '-C',
    'a&b',
    '--comment=say "$(x)"',
    'a b',
  ]);
  const { pc } = await applied(t);
  await pc.fails(['status', '--slurm=-N "4'], 'usage', /quote that is not closed/);
  await pc.fails(['status', '--slurm', '-e err.log -N4'], 'cluster', /cannot start srun: it is not on PATH/, {
    PATH: pc.user,
  });
});

test('a job that has lost its lease is told so', POSIX, async (t) => {
  const { pc } = await applied(t);
  const job = await startJob(t, pc);
  const claims = join(pc.prefix, 'holoocean/.worldlock/claims');
  await until(() =>
    fs
      .readdirSync(claims)
      .some((name) => name.endsWith('.shared') && fs.readFileSync(join(claims, name), 'utf8').includes(job.pid)),
  );
  writeFiles(claims, { '.': null });
  job.child.kill('SIGUSR2');
  assert.match((await job.done).stderr, /warning: .* the worlds may have changed under this job/);
});

test("a job keeps the descriptor of MPI's launcher", POSIX, async (t) => {
  const { lab, pc } = await applied(t);
  lab.write({ launcher: 'hello' });
  const launcher = fs.openSync(join(lab.repo, 'launcher'));
  t.after(() => fs.closeSync(launcher));
  const stdio = ['pipe', 'pipe', 'pipe', 'ignore', 'ignore', launcher];
  assert.equal((await pc.ok(['run', '-qe', 'lab', 'sh', '-c', 'cat <&5'], { PMI_FD: '5' }, { stdio })).stdout, 'hello');
});
