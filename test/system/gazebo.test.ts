// The real Gazebo: it is satisfied by the stand-in server, loads what is locked without it, and agrees with `validate`.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { GAZEBO, NEEDS_GAZEBO } from '../support/conda.ts';
import { CORPUS, corpusFiles, NEEDS_CORPUS } from '../support/corpus.ts';
import { include, meshLink, model, startFuel, TETRAHEDRON, worldOf } from '../support/fuel.ts';
import { withLoopbackAlone } from '../support/isolation.ts';
import { assertHolds, hashesIn, launch, REPOSITORY, setUp, writeFiles } from '../support/lab.ts';
import { LOADED, REFUSED } from '../support/sdf.ts';

withLoopbackAlone();
let runs = 0;

/** Runs a world, by itself or under `worldlock run`. Gazebo exits with 0 whatever is missing, so its log and its words decide. */
async function simulate(machine, world, { variables = {}, isLocked = true } = {}) {
  const log = join(machine.user, `log-${++runs}`);
  const transport = fs.readdirSync(join(GAZEBO, 'share/gz')).find((name) => name.startsWith('gz-transport'));
  const env = {
    PATH: `${GAZEBO}/bin:${process.env.PATH}`,
    HOME: machine.user,
    GZ_IP: '127.0.0.1',
    GZ_PARTITION: `run${runs}`,
    GZ_TRANSPORT_LOG_SQL_PATH: join(GAZEBO, 'share/gz', transport, 'sql'),
    ...variables,
  };
  const words = [
    'timeout',
    '-k',
    '1',
    '40',
    'gz',
    'sim',
    '-s',
    '-r',
    '--iterations',
    '100',
    '--record-path',
    log,
    world,
  ];
  const { stdout, stderr } = await (isLocked
    ? machine.run(['run', '--', ...words], env)
    : launch(words[0], words.slice(1), { env, cwd: machine.user }).done);
  const state = join(log, 'state.tlog');
  const trace = fs.existsSync(state)
    ? String(execFileSync('python3', [join(REPOSITORY, 'test/system/gazebo_trace.py'), state]))
    : '';
  return { trace, said: stdout + stderr, isLoaded: trace.trim() !== '' && !/\[Err\]/.test(stdout + stderr) };
}

async function traceOf(...given) {
  const { trace, said, isLoaded } = await simulate(...given);
  assert.ok(isLoaded && new Set(trace.split('\n')).size > 50, said);
  return trace;
}

const shell = (mass, file) =>
  model('shell', {
    mass,
    inner: `${meshLink(`model://shell/${file}`)}<joint name="j" type="fixed"><parent>body</parent><child>shell</child></joint>`,
    files: { [file]: TETRAHEDRON },
  });
const at = (x, uri, name) => include(uri, name).replace('</include>', `<pose>${x} 0 0 0 0 0</pose></include>`);

test(
  'with the server gone, two machines move a locked world as the real client did with it',
  NEEDS_GAZEBO,
  async (t) => {
    const { lab, pc } = setUp(t);
    const fuel = await startFuel(t);
    const old = fuel.url.replace('127.0.0.1', 'localhost');
    for (const mass of [1, 2]) await fuel.upload('Lab/models/Red Crate', model('crate', { mass }));
    for (const mass of [3, 4]) await fuel.upload('Lab/models/Drum', model('drum', { mass }));
    // Two models whose meshes use one name.
    await fuel.upload('Lab/models/Shell', shell(5, 'meshes/a.obj'));
    await fuel.upload('Other/models/Shell', shell(6, 'meshes/b.obj'));
    lab.write(
      model('local', { mass: 7, inner: meshLink(fuel.uri('Lab/models/Shell/tip/files/meshes/a.obj')) }),
      'models/local',
    );
    const uris = [
      fuel.uri('Lab/models/Red Crate'),
      fuel.uri('Lab/models/Red%20Crate'),
      `${old}1.0/lab/models/red crate/tip`,
      fuel.uri('Lab/models/Drum/1'),
      fuel.uri('Lab/models/Shell'),
      fuel.uri('Other/models/Shell'),
      'model://local',
    ];
    lab.write({ 'worlds/yard.sdf': worldOf(...uris.map((uri, index) => at(3 * index, uri, `m${index}`))) });

    const plain = lab.machine('plain');
    const variables = { GZ_SIM_RESOURCE_PATH: join(lab.repo, 'models') };
    const withServer = await traceOf(plain, join(lab.repo, 'worlds/yard.sdf'), { variables, isLocked: false });
    assert.ok(fuel.storage.log.length >= 5);

    lab.environment(
      JSON.stringify({
        sources: { fuel: { type: 'fuel', url: fuel.url, hosts: [fuel.host, new URL(old).host] } },
        engines: { gazebo: {} },
      }),
    );
    await lab.machine('locker').ok('add ./worlds/yard.sdf');
    await fuel.upload('Lab/models/Red Crate', model('crate', { mass: 9 }));
    // The second has the cache that the client filled.
    delete plain.variables.WORLDLOCK_PREFIX;
    for (const machine of [pc, plain]) await machine.ok('apply --locked');
    const heavier = lab.machine('heavier');
    const lock = lab.read('environments/lab.lock');
    await heavier.ok('update');
    await heavier.ok('apply');
    await Promise.all([fuel.stop(), fuel.storage.stop()]);
    assert.notEqual(await traceOf(heavier, 'yard.sdf'), withServer);
    lab.write({ 'environments/lab.lock': lock });
    for (const machine of [pc, plain]) {
      assert.equal(await traceOf(machine, 'yard.sdf'), withServer);
      await machine.ok('status --deep');
    }
  },
);

test('a cache that the real client has filled is adopted, and loads on another machine', NEEDS_GAZEBO, async (t) => {
  const { lab, pc } = setUp(t);
  const fuel = await startFuel(t);
  await fuel.upload('Lab/models/Shell', shell(5, 'meshes/a.obj'));
  lab.write({ 'w.sdf': worldOf(include(fuel.uri('Lab/models/Shell'))) });
  const trace = await traceOf(pc, join(lab.repo, 'w.sdf'), { isLocked: false });
  await fuel.stop();
  delete pc.variables.WORLDLOCK_PREFIX;
  await pc.ok('init lab --from-installed --engine gazebo');
  assert.deepEqual(await pc.changes('apply'), ['adopt lab/shell 1.0.0->1.0.0']);
  const other = lab.machine('other');
  await other.ok('apply --locked');
  assert.equal(await traceOf(other, join(lab.repo, 'w.sdf')), trace);
});

test(
  'Gazebo loads no model in which `validate` finds an error, and each in which it finds nothing',
  NEEDS_GAZEBO,
  async (t) => {
    const { lab } = setUp(t);
    const cases = [
      ...Object.entries(REFUSED).map(([what, [, files]]) => [what, files, false]),
      ...Object.entries(LOADED).map(([what, files]) => [what, files, true]),
    ];
    const disagreements = [];
    const lane = async () => {
      for (let next = cases.pop(); next; next = cases.pop()) {
        const [what, files, loads] = next;
        const machine = lab.machine(`case-${cases.length}`);
        writeFiles(join(machine.user, 'models/box'), files);
        writeFiles(machine.user, { 'w.sdf': worldOf(include('model://box')) });
        const { isLoaded, said } = await simulate(machine, 'w.sdf', {
          variables: { GZ_SIM_RESOURCE_PATH: join(machine.user, 'models') },
          isLocked: false,
        });
        if (isLoaded !== loads) disagreements.push(`${what}: ${said.slice(0, 400)}`);
      }
    };
    await Promise.all([lane(), lane()]);
    assert.deepEqual(disagreements, []);
  },
);

test('the whole corpus locks and installs, and Gazebo finds every model in it', {
  skip: NEEDS_CORPUS.skip || NEEDS_GAZEBO.skip,
}, async (t) => {
  const { lab, pc } = setUp(t);
  const fuel = await startFuel(t);
  const all = corpusFiles('gazebo');
  const text = Object.keys(all)
    .flatMap((path) => (/\.(?:sdf|config)$/.test(path) ? String(all[path]).replace(/<!--[\s\S]*?-->/g, '') : []))
    .join();
  const named = new Map();
  for (const [, path, number, file] of text.matchAll(
    /https:\/\/fuel[^/]+\/1\.0\/(\w+\/models\/[^/<\n]+)(?:\/(\w+)\/files\/([^<\n]+))?/g,
  )) {
    const { files, newest = 1 } = named.get(decodeURI(path)) ?? {};
    named.set(decodeURI(path), {
      files: { ...files, ...(file && { [file]: 'a stand-in' }) },
      newest: Number(number) || newest,
    });
  }
  for (const [path, { files, newest }] of named)
    for (let number = 1; number <= newest; number++) await fuel.upload(path, model('stand_in', { files }));
  const models = fs.readdirSync(join(CORPUS, 'gazebo/models'));
  lab.environment(
    JSON.stringify({
      sources: {
        corpus: { type: 'folder', path: join(CORPUS, 'gazebo/models') },
        fuel: { type: 'fuel', url: fuel.url, hosts: ['fuel.gazebosim.org', 'fuel.ignitionrobotics.org'] },
      },
      engines: { gazebo: { packages: models } },
    }),
  );
  for (const name of fs.readdirSync(join(CORPUS, 'gazebo/worlds')))
    await pc.ok(['add', join(CORPUS, 'gazebo/worlds', name)]);
  await pc.ok('apply --locked');
  await fuel.stop();
  assert.equal((await pc.json('status --deep')).packages.length, models.length + 4 + named.size);
  for (const name of models) assertHolds(join(pc.prefix, 'gazebo/models', name), corpusFiles(`gazebo/models/${name}`));
  const before = hashesIn(join(pc.prefix, 'gazebo/fuel'));
  lab.write({
    'all.sdf': worldOf(
      ...['number3', 'walkway_metal_45', 'include_nested', 'Hatchback red'].map((name) => include(`model://${name}`)),
    ),
  });
  for (const world of ['warehouse.sdf', join(lab.repo, 'all.sdf')]) {
    const { trace, said } = await simulate(pc, world);
    assert.ok(trace !== '' && !/Error Code 14|Unable to find|Failed to download/.test(said), said);
  }
  assert.deepEqual(hashesIn(join(pc.prefix, 'gazebo/fuel')), before);
});
