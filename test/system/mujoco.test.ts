// The real MuJoCo, on what worldlock has installed and on what it says of models.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { inside } from '../support/archives.ts';
import { NEEDS_MUJOCO, PYTHON } from '../support/conda.ts';
import { CORPUS, corpusFiles, NEEDS_CORPUS } from '../support/corpus.ts';
import { git } from '../support/git.ts';
import { fromGit, hosted } from '../support/git-server.ts';
import { launch, REPOSITORY, setUp, until, writeFiles } from '../support/lab.ts';
import { call } from '../support/library.ts';
import { FAILS, LOADS, leg, MASSES, sceneWith } from '../support/mjcf.ts';
import { ball, balls } from '../support/past.ts';

const SIMULATE = [PYTHON, join(REPOSITORY, 'test/system/simulate.py')];
const NEEDS_BOTH = { skip: NEEDS_MUJOCO.skip || NEEDS_CORPUS.skip };

async function load(lab, paths) {
  const { code, stdout, stderr } = await launch(SIMULATE[0], [SIMULATE[1], '0', ...paths], { cwd: lab.repo }).done;
  assert.equal(code, 0, stderr);
  return JSON.parse(stdout);
}

/** Steps installed models in a job, which finds them through the variable that `run` sets. */
async function step(machine, paths) {
  const { stdout } = await machine.ok([
    'run',
    '--',
    ...SIMULATE,
    '500',
    ...paths.map((path) => `$MENAGERIE_ROOT/${path}`),
  ]);
  const results = JSON.parse(stdout);
  assert.deepEqual(
    results.flatMap(({ error }) => error ?? []),
    [],
  );
  return results;
}

const statesOf = (results) => results.map(({ states }) => states);

test('every whole model of the corpus steps to the same states on two machines', NEEDS_BOTH, async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, url } = await hosted(t, lab);
  const files = corpusFiles('mujoco');
  const xml = Object.keys(files).filter((path) => path.endsWith('.xml'));
  const loaded = await load(
    lab,
    xml.map((path) => join(CORPUS, 'mujoco', path)),
  );
  const whole = xml.filter((_, index) => !loaded[index].error);
  const names = [...new Set(whole.map((path) => path.split('/')[0]))];
  assert.ok(whole.length >= 20 && names.length === 5, `only ${whole.length} models load`);
  upstream.commit(files);
  fromGit(lab, { url, ref: 'main' }, names);
  assert.doesNotMatch((await lab.machine('locker').ok('lock')).stderr, /warning/);

  await pc.ok('apply --locked');
  upstream.commit({ 'skydio_x2/x2.xml': String(files['skydio_x2/x2.xml']).replaceAll('mass=".25"', 'mass=".3"') });
  const other = lab.machine('other');
  await other.ok('apply --locked');
  const [here, there] = await Promise.all([step(pc, whole), step(other, whole)]);
  assert.deepEqual(statesOf(there), statesOf(here));
  assert.ok(
    here.every(({ time }) => time > 0) && here.filter(({ moved }) => moved).length > whole.length / 2,
    JSON.stringify(here.map(({ time, moved }) => [time, moved])),
  );

  await other.ok('update');
  assert.deepEqual(await other.changes('apply'), ['replace skydio_x2 0.0.0->0.0.0']);
  const [moved] = await step(other, ['skydio_x2/scene.xml']);
  assert.notEqual(moved.states, here[whole.indexOf('skydio_x2/scene.xml')].states);
});

test(
  'after upstream changes a mass, the old lock gives the old trajectory, and update names the change',
  NEEDS_MUJOCO,
  async (t) => {
    const { lab, pc } = setUp(t);
    const { upstream, url } = await hosted(t, lab);
    upstream.commit({ ...inside('leg', leg()), ...inside('gym', sceneWith('leg')) });
    fromGit(lab, { url, ref: 'main' }, ['gym']);
    await pc.ok('apply');
    const [before] = await step(pc, ['gym/scene.xml']);

    upstream.commit(inside('leg', leg({ mass: 1.5 })));
    const later = lab.machine('later');
    await later.ok('apply --locked');
    assert.deepEqual(await step(later, ['gym/scene.xml']), [before]);

    const named = /mass of `thigh`: 1\.2 -> 1\.5 {2}\[may alter results\]/;
    assert.match((await later.ok('update')).stdout, named);
    assert.match((await later.ok('plan')).stdout, named);
    await later.ok('apply --locked');
    const [after] = await step(later, ['gym/scene.xml']);
    assert.deepEqual([before.masses.leg_thigh, after.masses.leg_thigh], [1.2, 1.5]);
    assert.notEqual(after.states, before.states);
    await later.ok('rollback');
    const job = ['run', '--allow-drift', '--', ...SIMULATE, '500', '$MENAGERIE_ROOT/gym/scene.xml'];
    assert.deepEqual(JSON.parse((await later.ok(job)).stdout), [before]);
  },
);

test('validate agrees with the loader on each way of writing and of breaking a model', NEEDS_MUJOCO, async (t) => {
  const { lab, pc } = setUp(t);
  const cases = [...Object.entries(LOADS), ...Object.entries(FAILS).map(([name, [, files]]) => [name, files])];
  for (const [index, [, files]] of cases.entries()) lab.write(files, `${index}/robot`);
  const loaded = await load(
    lab,
    cases.map((_, index) => `${index}/robot/main.xml`),
  );
  const disagreements = [];
  for (const [index, [name]] of cases.entries()) {
    const { valid, findings } = await call(pc, 'validate', { path: `${index}/robot`, engine: 'mujoco' });
    if (valid === Boolean(loaded[index].error) || valid !== name in LOADS)
      disagreements.push(
        `${name}: the loader says ${loaded[index].error ?? 'yes'}; we say ${findings[0]?.message ?? 'yes'}`,
      );
  }
  assert.deepEqual(disagreements, []);
});

test("the masses in a plan are the compiler's", NEEDS_BOTH, async (t) => {
  const { lab, pc } = setUp(t);
  const models = [...MASSES, fs.readFileSync(join(CORPUS, 'mujoco/humanoid/humanoid.xml'), 'utf8')];
  const names = models.map((_, index) => `m${index}`);
  const offer = (texts) =>
    lab.write(Object.fromEntries(texts.map((text, index) => [`packages/m${index}/main.xml`, text])));
  offer(models);
  const real = await load(
    lab,
    names.map((name) => `packages/${name}/main.xml`),
  );
  lab.uses('mujoco', { packages: names });
  await pc.ok('apply');
  // Against bodies without a mass, a plan states the mass of each.
  offer(
    real.map(
      ({ masses }) =>
        `<mujoco><worldbody>${Object.keys(masses)
          .map((name) => `<body name="${name}"/>`)
          .join('')}</worldbody></mujoco>`,
    ),
  );
  await pc.ok('update');
  const { changes } = await pc.json('plan');
  const rounded = (masses) => Object.fromEntries(masses.map(([name, mass]) => [name, mass.toPrecision(4)]));
  assert.deepEqual(
    changes.map(({ details }) =>
      rounded(
        details.filter(({ kind, path }) => kind === 'body' && path[0] === 'mass').map(({ name, from }) => [name, from]),
      ),
    ),
    real.map(({ masses }) => rounded(Object.entries(masses))),
  );
});

test('run warns when Python has another MuJoCo than the lock names', NEEDS_MUJOCO, async (t) => {
  const { lab, pc } = setUp(t);
  lab.write(leg(), 'packages/leg');
  const warningFor = async (version) => {
    lab.uses('mujoco', { version, packages: ['leg'] });
    await pc.ok('apply');
    return await pc.ok(['run', '--', PYTHON, '-c', 'import importlib.metadata as m; print(m.version("mujoco"))']);
  };
  const { stdout, stderr } = await warningFor('2.3.7');
  assert.match(stderr, /has mujoco [\d.]+, and the lock is for 2\.3\.7; results may differ/);
  for (const version of ['*', stdout.trim(), stdout.replace(/\.\d+\s*$/, '')])
    assert.equal((await warningFor(version)).stderr, '');
});

test('fish and zsh read back what `env` prints', async (t) => {
  const { lab, pc } = setUp(t);
  const variables = { WORLDLOCK_PREFIX: join(pc.user, `it's $HOME (x) "a" \\ \\\\\nb`) };
  lab.write(leg(), 'packages/leg');
  lab.uses('mujoco', { packages: ['leg'] });
  await pc.ok('apply', variables);
  for (const [shell, syntax] of [
    ['fish', 'fish'],
    ['zsh', 'sh'],
  ]) {
    const script = `${(await pc.ok(`env --shell ${syntax}`, variables)).stdout}printenv MENAGERIE_ROOT`;
    const { stdout } = await launch(shell, ['-c', script], { env: pc.variables }).done;
    assert.equal(stdout, `${variables.WORLDLOCK_PREFIX}/mujoco\n`);
  }
});

test(
  'a recorded run of an uncommitted edit gives its trajectory again, beside a job on the current worlds',
  NEEDS_MUJOCO,
  async (t) => {
    const { lab, pc, version } = balls(t);
    const spinner = (size) =>
      ball(size)
        .replace('<freejoint/>', '<joint name="j"/>')
        .replace('</mujoco>', '<actuator><motor joint="j"/></actuator></mujoco>');
    const states = async (machine, ...flags) => {
      const { stdout } = await machine.ok(['run', ...flags, '--', ...SIMULATE, '500', '$MENAGERIE_ROOT/ball/ball.xml']);
      return JSON.parse(stdout)[0].states ?? assert.fail(stdout);
    };
    await version(0.1, spinner);
    await pc.ok('apply');
    const committed = await states(pc);
    writeFiles(pc.prefix, { 'mujoco/ball/ball.xml': spinner(0.15) });
    const first = await states(pc, '--allow-drift', '--record', '../run.json');
    for (let count = 2; count <= 11; count++) await version(count / 10, spinner);
    fs.rmSync(pc.user, { recursive: true });

    git(lab.top, 'clone', '-q', lab.repo, 'clone');
    lab.repo = join(lab.top, 'clone');
    const other = lab.machine('other');
    await other.ok('apply --locked');
    const current = await states(other);
    const job = other.start([
      'run',
      '--',
      'sh',
      '-c',
      'echo on; read line; exec "$@"',
      'sh',
      ...SIMULATE,
      '500',
      '$MENAGERIE_ROOT/ball/ball.xml',
    ]);
    await until(() => job.output.stdout.includes('on'));
    assert.equal(await states(other, '--at', '../run.json'), first);
    assert.equal(await states(other, '--at', 'HEAD~10'), committed);
    job.child.stdin.end('\n');
    assert.equal(JSON.parse((await job.done).stdout.slice(3))[0].states, current);
    assert.equal(new Set([committed, first, current]).size, 3);
  },
);
