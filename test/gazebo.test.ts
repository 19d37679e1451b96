// The Gazebo engine, with models from folders.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { delimiter, join } from 'node:path';
import test from 'node:test';
import { zip } from './support/archives.ts';
import { config, include, meshLink, model, TETRAHEDRON, worldOf } from './support/fuel.ts';
import { commit } from './support/git.ts';
import { assertHolds, setUp } from './support/lab.ts';
import { call } from './support/library.ts';
import { LOADED } from './support/sdf.ts';

const MODELS = {
  shelf: model('shelf', {
    inner: include('bracket') + meshLink('model://parts/meshes/a.obj'),
    declares: '<depend><model><uri>model://declared</uri></model></depend>',
  }),
  bracket: model('bracket', {
    files: { 'meshes/m.mtl': '# map_Kd model://gone/a.png\nmap_Kd -s 1 1 1 model://paint/materials/a b.png\r\n' },
  }),
  parts: model('parts', {
    files: {
      'meshes/a.obj': TETRAHEDRON,
      'meshes/b.dae': '<init_from>../../wood/materials/w.png</init_from><init_from>../../Desktop/x.png</init_from>',
    },
  }),
  paint: model('paint', { files: { 'materials/a b.png': 'png' } }),
  urdf: {
    'model.config': config(),
    'model.sdf':
      '<robot name="u"><link name="l"><visual><geometry><mesh filename="package://tyre/a.obj"/></geometry></visual></link></robot>',
  },
  tyre: model('tyre', { files: { 'a.obj': TETRAHEDRON } }),
  wood: model('wood', { files: { 'materials/w.png': 'png' } }),
  declared: model('declared'),
};
const WAREHOUSE = worldOf(include('model://shelf'), include('model://urdf'), `<!-- ${include('model://gone')} -->`);
const names = async (pc) => (await pc.json('status')).packages.map(({ name }) => name).sort();

test('`add` of a world locks every model that it loads, through includes, meshes and materials', async (t) => {
  const { lab, pc } = setUp(t);
  for (const [name, files] of Object.entries({ ...MODELS, unused: model('unused') }))
    lab.write(files, `models/${name}`);
  lab.write({ 'worlds/warehouse.sdf': WAREHOUSE });
  await pc.ok('init --engine holoocean');
  await pc.ok('add ./worlds/warehouse.sdf');
  await pc.ok('apply');
  assert.deepEqual(await names(pc), [...Object.keys(MODELS), 'warehouse'].sort());
  const root = join(pc.prefix, 'gazebo');
  for (const [name, files] of Object.entries(MODELS)) assertHolds(join(root, 'models', name), files);
  assertHolds(join(root, 'worlds'), { 'warehouse/warehouse.sdf': WAREHOUSE });
  const variables = await pc.json('env', 0, { GZ_SIM_RESOURCE_PATH: ['/own', join(root, 'models')].join(delimiter) });
  assert.deepEqual(variables.GZ_SIM_RESOURCE_PATH.split(delimiter), [
    ...['models', 'worlds', 'worlds/warehouse'].map((path) => join(root, path)),
    '/own',
  ]);
  assert.ok(variables.GAZEBO_MODEL_PATH === join(root, 'models') && fs.existsSync(variables.IGN_FUEL_CACHE_PATH));
  for (const name of ['model://parts/meshes/a.obj', 'package://parts/meshes/a.obj', 'parts/meshes/a.obj'])
    assert.equal((await call(pc, 'locate', { name })).path, join(root, 'models/parts/meshes/a.obj'));
  lab.write({ 'old/warehouse.sdf': worldOf() });
  await pc.fails('add ./old/warehouse.sdf', 'name-collision', /already a package "warehouse"/);
  lab.write({ 'models/wood/materials/w.png': 'other' });
  await pc.fails('apply --locked', 'lock-stale', /wood/);
});

test('a folder or git source offers models, worlds and archives at any depth', async (t) => {
  for (const type of ['folder', 'git']) {
    const { lab, pc } = setUp(t);
    const top = join(lab.top, 'up');
    lab.write(model('yard', { inner: meshLink('package://kit/a.obj') }), join(top, 'sim/models/yard'));
    lab.write(
      {
        'sim/worlds/yard.world': worldOf(include('model://yard'), include('model://crate')),
        'depot/depot.sdf': worldOf(`<model name="m">${meshLink('meshes/a.obj')}</model>`),
        'depot/meshes/a.obj': TETRAHEDRON,
        'ros/kit/a.obj': TETRAHEDRON,
        'zips/crate.zip': await zip(model('crate')),
      },
      top,
    );
    commit(top);
    lab.environment(
      JSON.stringify({
        sources: { up: { type, [type === 'git' ? 'url' : 'path']: top } },
        engines: { gazebo: { packages: ['yard_world', 'depot'] } },
      }),
    );
    assert.deepEqual(
      (await pc.json('search')).packages.map(({ name }) => name),
      // `search` downloads no archive.
      [...(type === 'git' ? [] : ['crate']), 'depot', 'kit', 'yard', 'yard_world'],
    );
    await pc.ok('apply');
    for (const path of [
      'worlds/yard_world/yard.world',
      'worlds/depot/meshes/a.obj',
      'models/kit/a.obj',
      'models/crate/model.sdf',
    ])
      assert.ok(fs.existsSync(join(pc.prefix, 'gazebo', path)), path);
  }
});

test('what no source has, or a model lacks, is an error on the line that asks for it', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write(model('shelf'), 'packages/shelf');
  lab.uses('gazebo', { packages: { w: { path: '../w.sdf' } } });
  for (const [thing, code, said] of [
    [include('model://Shelf'), 'package-not-found', /w.sdf:5.*"Shelf"[\s\S]*did you mean "shelf"/],
    [`<model name="m">${meshLink('model://shelf/a.obj')}</model>`, 'package-invalid', /w.sdf:5.*shelf has no "a.obj"/],
    [`<model name="m">${meshLink('meshes/a.obj')}</model>`, 'package-invalid', /w.sdf:5[\s\S]*list its folder/],
    [
      include('https://fuel.example.org/1.0/a/models/b'),
      'package-not-found',
      /w.sdf:5[\s\S]*type: fuel, url: "https:\/\/fuel.example.org"/,
    ],
  ]) {
    lab.write({ 'w.sdf': worldOf(include('model://shelf'), thing) });
    await pc.fails('apply', code, said);
  }
  assert.deepEqual(pc.snapshot(), {});
});

test('what Gazebo forgives is no finding', async (t) => {
  const { lab, pc } = setUp(t);
  for (const [what, files] of Object.entries(LOADED)) {
    lab.write({ box: null });
    lab.write(files, 'box');
    const { engine, findings } = await call(pc, 'validate', { path: 'box' });
    assert.deepEqual([engine, findings], ['gazebo', []], what);
  }
});

test('a plan speaks of links, joints, masses, sensors, plugins and physics', async (t) => {
  const { lab, pc } = setUp(t);
  const sensor = (topic) =>
    `<link name="head"><sensor name="eye" type="camera"><topic>${topic}</topic></sensor></link>`;
  const physics = (step) => `<physics name="fast" type="dart"><max_step_size>${step}</max_step_size></physics>`;
  const write = (robot, world) => [
    lab.write(robot, 'packages/robot'),
    lab.write({ 'packages/w.sdf': worldOf(include('model://robot'), world) }),
  ];
  write(model('robot', { inner: `${sensor('a')}<link name="tail"/>` }), physics('0.001'));
  lab.uses('gazebo', { packages: ['w'] });
  await pc.ok('apply');
  const next = model('robot', { mass: '2.50', inner: `${sensor('b')}<plugin name="Drive" filename="drive"/>` });
  write(
    { ...next, 'model.sdf': next['model.sdf'].replace('prismatic', 'revolute').replace('0 0 1', '0 0  1.0') },
    physics('2e-3'),
  );
  await pc.ok('update');
  const lines = (await pc.ok('plan --all')).stdout.split('\n').filter((line) => /\[may/.test(line));
  assert.deepEqual(lines.map((line) => line.trim()).sort(), [
    '+ plugin Drive: added  [may alter results]',
    '- link tail: removed  [may break code]',
    '~ mass of link `body`: 1 -> 2.5  [may alter results]',
    '~ max_step_size of physics `fast`: 0.001 -> 0.002  [may alter results]',
    '~ topic of sensor `eye`: "a" -> "b"  [may break code]',
    '~ type of joint `rail`: "prismatic" -> "revolute"  [may break code]',
  ]);
});
