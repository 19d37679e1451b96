// The mujoco engine. test/system/mujoco.test.ts holds the same cases against the real loader.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { inside, tar, zip } from './support/archives.ts';
import { assertHolds, hashesIn, ON_WINDOWS, setUp, writeFiles } from './support/lab.ts';
import { call } from './support/library.ts';
import { DOUBTFUL, FAILS, LOADS, leg, sceneWith, stl } from './support/mjcf.ts';

const model = (machine, name) => join(machine.prefix, 'mujoco', name);
const namesIn = async (machine) => (await machine.json('tree')).engines[0].packages.map(({ name }) => name);
const meshAt = (file, top = '') => `<mujoco>${top}<asset><mesh file="${file}"/></asset></mujoco>`;

test('validate passes what loads, names the cause of what does not, and only warns of the doubtful', async (t) => {
  const { lab, pc } = setUp(t);
  const expected = [
    ...Object.entries(LOADS).map(([name, files]) => [name, files, []]),
    ...Object.entries(FAILS).map(([name, [rule, files]]) => [name, files, [`error ${rule}`]]),
    ...Object.entries(DOUBTFUL).map(([name, [rule, files]]) => [name, files, [`warning ${rule}`]]),
  ];
  const found = [];
  for (const [index, [name, files]] of expected.entries()) {
    lab.write(files, `${index}/robot`);
    const { findings } = await call(pc, 'validate', { path: `${index}/robot`, engine: 'mujoco' });
    found.push([name, [...new Set(findings.map(({ severity, rule }) => `${severity} ${rule}`))]]);
  }
  assert.deepEqual(
    found,
    expected.map(([name, , rules]) => [name, rules]),
  );
});

test('validate tells the engine by itself, gives the place, and reads archives', async (t) => {
  const { lab, pc } = setUp(t);
  const broken = {
    ...leg({ top: '\n<include file="more.part"/>' }),
    'more.part': meshAt('Shin.stl'),
    'assets/shin.stl': stl(),
    'assets/foot.stl': 'solid a\nfacet',
  };
  lab.write({ ...inside('leg', broken), 'leg.zip': await zip(inside('leg', broken)), 'leg.tar': await tar(broken) });
  for (const path of ['leg', 'leg.zip', 'leg.tar']) {
    const { engine, findings } = await pc.json(`validate ${path}`, 1);
    const said = findings.map(({ file, line, rule }) => `${file}:${line} ${rule}`);
    assert.deepEqual([engine, said], ['mujoco', [`${path}/leg.xml:4 asset-format`, `${path}/more.part:1 letter-case`]]);
  }
  await pc.fails('validate leg/leg.xml', 'usage', /name its folder/);
});

test('a source offers the folders with a model at any depth, and those that a model reaches into', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write(
    {
      ...inside('leg', leg()),
      ...inside('gym', sceneWith('leg')),
      'plugin/sdf/mug.xml': meshAt('../../mugs/mug.stl'),
      'hand/hand/main.xml': meshAt('a.stl', '<compiler meshdir="../../shared/m"/>'),
      'own/models/main.xml': meshAt('../stls/a.stl'),
      'own/stls/a.stl': stl(),
      'mugs/mug.stl': stl(),
      'shared/m/a.stl': stl(),
      'assets/preview.png': 'no model',
      'python/pom.xml': '<project/>',
      'packed-1.0.zip': await zip(inside('packed', leg())),
    },
    'packages',
  );
  lab.uses('mujoco', { packages: ['gym', 'plugin', 'hand', 'own', 'packed'] });
  const all = ['gym', 'hand', 'leg', 'mugs', 'own', 'packed', 'plugin', 'shared'];
  assert.deepEqual(
    (await pc.json('search')).packages.map(({ name }) => name),
    all,
  );
  assert.doesNotMatch((await pc.ok('apply')).stderr, /warning/);
  assert.deepEqual(await namesIn(pc), all);
  assertHolds(model(pc, 'mugs'), { 'mug.stl': stl() });
  assert.match((await pc.ok('tree --why mugs')).stdout, /plugin 0\.0\.0\n +└── mugs/);

  lab.uses('mujoco', { packages: ['shared'] });
  await pc.ok('lock');
  lab.uses('mujoco', { packages: ['python'] });
  await pc.fails('lock', 'package-not-found', /no package "python"/);
  lab.write({ 'packages/leg': null });
  lab.uses('mujoco', { packages: ['gym'] });
  await pc.fails('lock', 'unsolvable', /gym .*needs leg[\s\S]*reaches into \.\.\/leg\//);
});

test('packages may reach into each other, share fragments, and break each other', async (t) => {
  const { lab, pc } = setUp(t);
  const fragment =
    '<mujoco><asset><mesh file="b.stl"/></asset><worldbody><geom type="mesh" mesh="b" material="red"/></worldbody></mujoco>';
  lab.write(
    {
      'a/main.xml': '<mujoco><asset><material name="red"/></asset><include file="../b/part.xml"/></mujoco>',
      'a/b.stl': stl(),
      'b/part.xml': fragment,
      'b/main.xml': meshAt('../a/b.stl'),
    },
    'packages',
  );
  lab.uses('mujoco', { packages: ['a'] });
  await pc.ok('apply');
  assert.deepEqual(await namesIn(pc), ['a', 'b']);
  lab.write({ 'packages/b/part.xml': null });
  await pc.fails('update b', 'package-invalid', /a 0\.0\.0 cannot be used[\s\S]*"\.\.\/b\/part\.xml" does not exist/);
});

test('a path package takes its key, and gets what it reaches into from beside it, else from a source', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write({
    ...inside('work/scenes', sceneWith('mine', 'leg')),
    ...inside('work/mine', leg({ mass: 5 })),
    ...inside('packages/leg', leg()),
  });
  lab.uses('mujoco', { packages: { gym: { path: '../work/scenes' } } });
  await pc.ok('apply');
  assert.deepEqual(await namesIn(pc), ['gym', 'leg', 'mine']);
  assertHolds(model(pc, 'mine'), leg({ mass: 5 }));
  await pc.ok('status');
  lab.write(leg({ mass: 6 }), 'work/mine');
  assert.match((await pc.ok('plan')).stdout, /mass of `thigh`: 5 -> 6/);
});

test('an overlay adds and replaces files, is checked with its package, and its own needs are found', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write({ ...inside('packages/leg', leg()), ...inside('packages/ball', leg()) });
  const entry = { packages: { leg: { overlay: 'over' } } };
  const scene = {
    'scene.xml':
      '<mujoco><include file="leg.xml"/><asset><model file="../ball/leg.xml"/><mesh file="../props/box.stl"/></asset></mujoco>',
    'props/box.stl': stl(),
  };
  lab.write(scene, 'environments/over');
  lab.uses('mujoco', entry);
  await pc.ok('apply');
  assert.deepEqual(await namesIn(pc), ['ball', 'leg']);
  assertHolds(model(pc, 'leg'), { ...leg(), ...scene });
  await pc.ok('lock --check');

  lab.write({ 'leg.xml': leg({ mass: 2 })['leg.xml'] }, 'environments/over');
  assert.match((await pc.ok('plan')).stdout, /its overlay has changed[\s\S]*mass of `thigh`: 1\.2 -> 2/);
  lab.write({ 'props/box.stl': null }, 'environments/over');
  await pc.fails('lock', 'package-invalid', /environments\/over\/scene\.xml:1:\d+: the mesh/);
});

test('a plan says what differs after includes and classes, and what that can do', async (t) => {
  const { lab, pc } = setUp(t);
  const xml = leg()['leg.xml'];
  const said = async (before, after, more = {}) => {
    const offer = async (text, files) => {
      lab.write({ 'packages/leg': null });
      lab.write({ ...leg(), 'leg.xml': text, ...files }, 'packages/leg');
      await call(pc, 'update');
    };
    await offer(before, {});
    await call(pc, 'apply');
    await offer(after, more);
    const lines = (await pc.ok('plan --all')).stdout.split('\n');
    return lines.filter((line) => /^ {6}/.test(line)).map((line) => line.trim().replace(/ +\[may (\w+).*/, ' [$1]'));
  };
  const top = (text) => leg({ top: text })['leg.xml'];
  const within = (text) => leg({ inside: text })['leg.xml'];
  lab.uses('mujoco', { packages: ['leg'] });
  const cases = [
    [
      top('<sensor><clock name="a"/></sensor>'),
      top('<sensor><clock name="b"/><clock name="a"/></sensor>'),
      ['~ order of sensors: ["a"] -> ["b","a"] [break]', '+ sensor b: added [alter]'],
    ],
    [xml, xml.replace('1.2', '1.5'), ['~ mass of `thigh`: 1.2 -> 1.5 [alter]']],
    [xml, `<!-- hi -->${xml.replace('"1.2"', "'1.20'").replace('0 0 1"', '0.0  0 1e0"')}`, []],
    [
      xml,
      top('<option timestep=".001" solver="CG"/><option solver="PGS"><flag gravity="disable"/></option>'),
      [
        '~ option timestep: 0.002 -> 0.001 [alter]',
        '~ option solver: "Newton" -> "PGS" [alter]',
        '+ flag gravity: added, "disable" [alter]',
      ],
    ],
    [
      top('<default><geom friction="2 .1 .2"/></default>'),
      top('<default><geom friction="2 .1 .2"/></default>').replace('mass="0.5"', 'mass="0.5" friction="3"'),
      ['~ friction of geom `foot`: [2, 0.1, 0.2] -> [3, 0.1, 0.2] [alter]'],
    ],
    [xml, top('<default><joint damping="2"/></default>'), ['~ damping of joint `knee`: 0 -> 2 [alter]']],
    [
      within('<geom type="box" size=".1 .1 .1"/>'),
      within('<geom type="box" size=".1 .1 .2"/>'),
      [
        '~ mass of `shin`: 8.5 -> 16.5 [alter]',
        '~ size of an unnamed geom, box in shin: [0.1, 0.1, 0.1] -> [0.1, 0.1, 0.2] [alter]',
      ],
    ],
    [
      xml,
      xml.replace('name="knee"', 'name="ankle"'),
      ['- joint knee: removed [break]', '+ joint ankle: added [break]'],
    ],
    [xml, xml.replace('<motor', '<position'), ['~ type of actuator `hip`: "motor" -> "position" [break]']],
    [
      top('<sensor><clock name="a"/><clock name="b"/></sensor>'),
      top('<sensor><clock name="b"/><clock name="a"/></sensor>'),
      ['~ order of sensors: ["a","b"] -> ["b","a"] [break]'],
    ],
    [top('<sensor><clock name="a"/></sensor>'), xml, ['- sensor a: removed [break]']],
  ];
  for (const [before, after, expected] of cases) assert.deepEqual(await said(before, after), expected);
  assert.deepEqual(
    await said(xml, xml, { 'assets/foot.stl': stl(0.2), 'scene.xml': '<mujoco><include file="leg.xml"/></mujoco>' }),
    ['~ file assets/foot.stl: changed, 284 B [alter]', '+ model scene.xml: added'],
  );
});

test('locate takes a package and a file in it, and never leaves the package', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write(leg(), 'packages/leg');
  lab.uses('mujoco', { packages: ['leg'] });
  await pc.ok('lock');
  await pc.fails('locate leg/leg.xml', 'not-found', /worldlock apply/);
  await pc.ok('apply');
  for (const [name, path] of [
    ['leg', ''],
    ['leg/', ''],
    ['leg/leg.xml', 'leg.xml'],
    ['leg\\assets\\foot.stl', 'assets/foot.stl'],
  ])
    assert.equal((await pc.ok(['locate', name])).stdout, `${join(model(pc, 'leg'), path)}\n`);
  await pc.fails('locate leg/Leg.xml', 'not-found', /did you mean "leg.xml"/);
  for (const name of ['leg/../.worldlock/receipts.json', 'leg/../../mujoco', '/etc/passwd'])
    await pc.fails(['locate', name], 'not-found');
});

test("env prints run's variables, which a shell reads back exactly", { skip: ON_WINDOWS }, async (t) => {
  const { lab, pc } = setUp(t);
  const prefix = join(pc.user, `it's $HOME \`x\` "a" \\ ’\nb`);
  const variables = { WORLDLOCK_PREFIX: prefix };
  lab.write(leg(), 'packages/leg');
  lab.uses('mujoco', { packages: ['leg'] });
  await pc.ok('lock');
  const early = await pc.ok('env', variables);
  assert.match(early.stderr + early.stdout, /leg is missing[\s\S]*unset WORLDLOCK_FINGERPRINT/);

  const { fingerprint } = await pc.json('apply', 0, variables);
  const root = join(prefix, 'mujoco');
  const expected = { WORLDLOCK_ROOT_MUJOCO: root, MENAGERIE_ROOT: root, WORLDLOCK_FINGERPRINT: fingerprint };
  assert.deepEqual(await pc.json('env', 0, variables), expected);
  const show = [
    process.execPath,
    '-p',
    `JSON.stringify(${JSON.stringify(Object.keys(expected))}.map((name) => process.env[name]))`,
  ];
  const evaluated = execFileSync('sh', ['-c', 'eval "$0"; exec "$@"', (await pc.ok('env', variables)).stdout, ...show]);
  for (const text of [evaluated, (await pc.ok(['run', '--', ...show], variables)).stdout])
    assert.deepEqual(JSON.parse(text), Object.values(expected));
  assert.ok(
    (await pc.ok('env --shell powershell', variables)).stdout.includes(
      `$env:MENAGERIE_ROOT = '${root.replace("'", "''").replace('’', '’’')}';`,
    ),
  );
});

test('the root is MENAGERIE_ROOT, unless that is a clone, and else in the data folder', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write(leg(), 'packages/leg');
  lab.uses('mujoco', { packages: ['leg'] });
  writeFiles(pc.user, { 'clone/.git/HEAD': 'x', 'clone/leg/leg.xml': 'theirs' });
  const rootWith = async (folder) =>
    (
      await pc.json('apply', 0, {
        WORLDLOCK_PREFIX: '',
        XDG_DATA_HOME: join(pc.user, 'data'),
        MENAGERIE_ROOT: folder && join(pc.user, folder),
      })
    ).engines[0].root;
  assert.equal(await rootWith('plain'), join(pc.user, 'plain'));
  assert.equal(await rootWith('clone'), await rootWith(''));
  if (process.platform === 'linux') assert.equal(await rootWith(''), join(pc.user, 'data/mujoco'));
  assert.equal(fs.readFileSync(join(pc.user, 'clone/leg/leg.xml'), 'utf8'), 'theirs');
});

test('an edited model is drift, an added one a customisation that moves along, and a log is nothing', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write(leg(), 'packages/leg');
  lab.uses('mujoco', { packages: ['leg'] });
  await pc.ok('apply');
  writeFiles(model(pc, 'leg'), { 'MUJOCO_LOG.TXT': 'log' });
  assert.equal((await pc.json('status')).customisation, undefined);
  writeFiles(model(pc, 'leg'), { 'mine.xml': '<mujoco/>' });
  assert.deepEqual((await pc.json('status')).packages[0].customised, ['mine.xml']);
  writeFiles(model(pc, 'leg'), { 'leg.xml': leg({ mass: 7 })['leg.xml'] });
  assert.equal((await pc.json('status', 2)).packages[0].state, 'modified');
  lab.write(leg({ mass: 2 }), 'packages/leg');
  await pc.ok('update');
  const [{ kept }] = (await pc.json('apply')).changes;
  assertHolds(model(pc, 'leg'), { ...leg({ mass: 2 }), 'mine.xml': '<mujoco/>', 'MUJOCO_LOG.TXT': 'log' });
  assert.match(fs.readFileSync(kept[0].keptAt, 'utf8'), /mass="7"/);
});

test('init starts from Menagerie without contacting it, from a folder of models, or from what is installed', async (t) => {
  const { lab, pc } = setUp(t);
  await pc.ok('init a --engine mujoco --offline');
  assert.match(
    lab.read('environments/a.yaml'),
    /menagerie: \{ type: git, url: ".*mujoco_menagerie", ref: main, engine: mujoco \}/,
  );
  const files = {
    ...inside('leg', leg()),
    ...inside('gym', sceneWith('leg')),
    'hand/deep/down/main.xml': meshAt('../../../parts/a.stl'),
    'parts/a.stl': stl(),
    'docs/index.md': 'x',
  };
  lab.write(files, 'models');
  await pc.ok('init b --engine mujoco --source models');
  assert.equal((await pc.json('add gym -e b')).packages, 2);

  const root = join(pc.user, 'menagerie');
  writeFiles(root, files);
  const [variables, before] = [{ WORLDLOCK_PREFIX: '', MENAGERIE_ROOT: root }, hashesIn(root)];
  await pc.ok('init c --from-installed', variables);
  assert.deepEqual(hashesIn(root), before);
  assert.deepEqual(
    (await pc.changes('apply -e c', variables)).sort(),
    ['gym', 'hand', 'leg', 'parts'].map((name) => `adopt ${name} 0.0.0->0.0.0`),
  );
  const other = lab.machine('other');
  assert.equal(
    (await other.json('apply --locked -e c')).fingerprint,
    (await pc.json('status -e c', 0, variables)).fingerprint,
  );
});

test('publish takes its version from worldlock.yaml, and a registry keeps what it needs', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write({
    ...inside('work/leg-dev', { ...leg(), 'worldlock.yaml': 'name: leg\nversion: 1.1.0\n' }),
    ...inside('work/gym', sceneWith('leg')),
  });
  for (const name of ['leg-dev', 'gym']) await pc.ok(`publish work/${name} --to registry`);
  lab.uses('mujoco', { packages: ['gym'] }, { team: { type: 'registry', path: '../registry' } });
  assert.deepEqual(await pc.changes('apply'), ['install leg ->1.1.0', 'install gym ->0.0.0']);
  lab.write({ 'work/leg-dev/assets/foot.stl': null });
  await pc.fails('publish work/leg-dev --to registry', 'package-invalid', /foot\.stl/);
});
