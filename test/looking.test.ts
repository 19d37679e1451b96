import assert from 'node:assert/strict';
import { join } from 'node:path';
import test from 'node:test';
import { Spec, Validation } from '@cyclonedx/cyclonedx-library';
import { zip } from './support/archives.ts';
import { module } from './support/engines.ts';
import { backendFiles, scenario, world } from './support/holo.ts';
import { setUp, writeFiles } from './support/lab.ts';
import { serve } from './support/server.ts';

async function diamond(t) {
  const { lab, pc } = setUp(t);
  const site = await serve(t, { 'odd [1].zip': await zip(world('Dam')) });
  lab.offer(
    world('Pier', '2.0.3', { requires: { Harbor: '>=1.2' } }),
    world('Harbor', '1.4.0', { requires: { Seabed: '^1' } }),
    world('Seabed'),
  );
  lab.wants({ Pier: '^2', Harbor: '*', Dam: { url: `${site.url}odd [1].zip` } });
  await pc.ok('lock');
  return { lab, pc };
}

test('`tree` shows the graph, what leads to one package, and Mermaid', async (t) => {
  const { pc } = await diamond(t);
  const lines = async (command) => (await pc.ok(command)).stdout.trim().split('\n');
  assert.deepEqual(await lines('tree'), [
    'holoocean 2.2.0',
    '├── Dam 1.0.0',
    '├── Harbor 1.4.0',
    '│   └── Seabed 1.0.0  ^1',
    '└── Pier 2.0.3  ^2',
    '    └── Harbor 1.4.0  >=1.2  (as above)',
  ]);
  assert.deepEqual(await lines('tree --why Harbor --format mermaid'), [
    'flowchart LR',
    '  e0(["holoocean 2.2.0"])',
    '  e0p0["Harbor 1.4.0"]',
    '  e0p1["Pier 2.0.3"]',
    '  e0 --> e0p0',
    '  e0 -->|"^2"| e0p1',
    '  e0p1 -->|"#62;=1.2"| e0p0',
  ]);
  await pc.fails('tree --why Habor', 'package-not-found', /did you mean "Harbor"/);
});

test('the CycloneDX output passes the schema, and every reference leads to a component', async (t) => {
  const { lab, pc } = await diamond(t);
  lab.offer(module('chat', '1.0', { presence: '' }));
  lab.environment(
    `${lab.read('environments/lab.yaml')}  wonderland: { packages: { chat: "*", presence: { provided: true } } }`,
  );
  await pc.ok('lock');
  const { stdout } = await pc.ok('tree --format cyclonedx');
  const validator = new Validation.JsonStrictValidator(Spec.Version.v1dot6);
  assert.equal(await validator.validate(stdout), null);
  assert.notEqual(await validator.validate(stdout.replace('"library"', '"world"')), null);
  const { components, dependencies } = JSON.parse(stdout);
  const refs = components.map((one) => one['bom-ref']).sort();
  assert.equal(refs.length, 8);
  assert.deepEqual([...new Set(dependencies.flatMap(({ dependsOn }) => dependsOn))].sort(), refs);
});

test("`locate` finds a package and a scenario, the user's own too", async (t) => {
  const { pc } = await diamond(t);
  await pc.fails('locate Pier', 'not-found', /not installed[\s\S]*worldlock apply/);
  await pc.ok('apply');
  writeFiles(pc.world('Pier'), { 'mine/PierWorld-Mine.json': scenario('PierWorld') });
  assert.equal((await pc.ok('locate Pier')).stdout, `${pc.world('Pier')}\n`);
  assert.equal((await pc.json('locate SeabedWorld-Dive')).path, join(pc.world('Seabed'), 'SeabedWorld-Dive.json'));
  assert.equal((await pc.json('locate PierWorld-Mine')).package, 'Pier');
  await pc.fails('locate PierWorld-Dvie', 'not-found', /did you mean "PierWorld-Dive"/);
});

test('`search` lists packages, versions and worlds without downloading an archive', async (t) => {
  const { lab, pc } = setUp(t);
  const archives = {
    Ocean: await zip(world('Ocean', '2.2.0', { pak: 3_000_000, worldName: 'Harbor' })),
    Pier: await zip(world('Pier')),
  };
  const site = await serve(t, backendFiles(archives));
  lab.offer(world('Pier'), world('Pier', '1.10.0'));
  lab.uses('holoocean', { packages: { Pier: '1.0.0' } }, { byu: { type: 'backend', url: site.url } });
  await pc.ok('lock');
  const { packages } = await pc.json('search');
  assert.deepEqual(
    packages.map(({ source, name, versions, worlds, locked, hiddenBy }) => [
      source,
      name,
      versions,
      worlds,
      locked,
      hiddenBy,
    ]),
    [
      ['byu', 'Ocean', ['2.2.0'], ['Harbor'], null, null],
      ['lab', 'Pier', ['1.10.0', '1.0.0'], ['PierWorld'], '1.0.0', null],
      ['byu', 'Pier', ['1.0.0'], ['PierWorld'], null, 'lab'],
    ],
  );
  assert.ok(site.sent() < 200_000);
  assert.match((await pc.ok('search HARB')).stdout, /^holoocean from byu\n +Ocean +2\.2\.0 +Harbor\n$/);
});

test('after a rollback, `locate` gives the path that is installed', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('Pier'));
  for (const version of ['2.1.0', '2.2.0']) {
    lab.wants({ Pier: '*' }, { version });
    await pc.ok('apply');
  }
  await pc.ok('rollback');
  assert.equal((await pc.json('locate Pier')).path, pc.world('Pier', '2.1.0'));
});
