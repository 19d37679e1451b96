// worldlock inside Slurm's jobs: `apply --slurm` in an allocation, and the signals that a job under `run` gets.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { COMMAND, launch, setUp, until } from '../support/lab.ts';
import { lockSea } from '../support/sea.ts';
import { startSlurm } from '../support/slurm.ts';

const WORLDLOCK = `${process.execPath} ${COMMAND}`;

test('inside Slurm', async (t) => {
  const { lab, pc } = setUp(t);
  const slurm = await startSlurm(t, join(lab.top, 'slurm'));
  const call = async (program, args, variables) => {
    const { code, stdout, stderr } = await launch(program, args, {
      cwd: lab.repo,
      env: { ...pc.variables, ...slurm.variables, ...variables },
    }).done;
    assert.equal(code, 0, stderr);
    return stdout.trim();
  };
  const read = (file) => (fs.existsSync(join(lab.repo, file)) ? lab.read(file) : '');
  let jobs = 0;
  /** The script's output goes to the file that is given back. */
  const submit = async (options, script, variables) => {
    const file = `job${jobs++}`;
    return {
      file,
      id: await call(
        'sbatch',
        ['--parsable', '-o', file, '-e', `${file}.err`, ...options.split(' '), '--wrap', script],
        variables,
      ),
    };
  };

  for (const [allocation, step, before = ''] of [
    ['-N2 -n4', '-N2'],
    ['-N2 --ntasks-per-node=2', '-N2'],
    ['-N2 -n4', '--quiet'],
    ['-N2 -n3', '--quiet', 'srun sleep 600 & sleep 1;'],
  ]) {
    await t.test(
      `\`${before} apply --slurm=${step}\` under \`sbatch ${allocation}\` has one task on each node`,
      async () => {
        await lockSea(lab, '1.0.0', `    root: ${lab.top}/\${ROOTS}/\${SLURMD_NODENAME}`);
        const WORLDLOCK_NODE_COMMAND = `sh -c 'echo $SLURMD_NODENAME >>tasks${jobs}; exec "$0" "$@"' ${WORLDLOCK}`;
        const tasks = `tasks${jobs}`;
        const { file } = await submit(
          allocation,
          `${before} ${WORLDLOCK} apply --locked --json --slurm=${step}; echo "exit $?" >&2`,
          { WORLDLOCK_PREFIX: '', WORLDLOCK_NODE_COMMAND, ROOTS: `roots${jobs}` },
        );
        await until(() => read(`${file}.err`).includes('exit'));
        assert.match(read(`${file}.err`), /exit 0/);
        const { nodes } = JSON.parse(read(file));
        assert.deepEqual(
          nodes.map(({ state, changes }) => [state, changes.length]),
          [
            ['ok', 1],
            ['ok', 1],
          ],
        );
        assert.deepEqual(
          read(tasks).trim().split('\n').sort(),
          nodes.map(({ node }) => node),
        );
      },
    );
  }

  await lockSea(lab, '1.0.0');
  await pc.ok('apply');
  lab.write({
    'count.cjs': `let got = 0;
    process.on(process.argv[2], () => got++ || setTimeout(() => { console.log('got', got); process.exit(); }, 1500));
    console.log('started'); setInterval(() => {}, 1000);`,
  });
  const cases = [
    ['a batch script, by scancel', 'exec', 'SIGTERM', (id) => call('scancel', [id])],
    ['a batch script alone', 'exec', 'SIGUSR1', (id) => call('scancel', ['--batch', '--signal=USR1', id])],
    ['a whole batch job', 'exec', 'SIGUSR1', (id) => call('scancel', ['--full', '--signal=USR1', id])],
    [
      'a step below a shell',
      'srun sh -c \'trap : USR2; "$@"; :\' sh',
      'SIGUSR2',
      (id) => call('scancel', ['--signal=USR2', id]),
    ],
    ['a time limit', 'exec', 'SIGTERM', (id) => call('scontrol', ['update', `JobId=${id}`, 'EndTime=now+2'])],
  ];
  for (const [name, start, signal, send] of cases) {
    await t.test(`${signal} for ${name} reaches the job once`, async () => {
      const { file, id } = await submit(
        '-N1 -n1 -t5',
        `${start} ${WORLDLOCK} run -- ${process.execPath} count.cjs ${signal}`,
      );
      await until(() => read(file).includes('started'));
      await send(id);
      await until(() => read(file).includes('got'));
      assert.equal(read(file), 'started\ngot 1\n');
    });
  }
});
