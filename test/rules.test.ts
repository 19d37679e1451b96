// One package for each way to break each rule.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { validate } from '../dist/index.js';
import { ambientPackage, ambientToml, byId, checksums, module, squidModule } from './support/engines.ts';
import { BINARY, scenario, world } from './support/holo.ts';
import { hashesIn, REPOSITORY, setUp } from './support/lab.ts';
import { DOUBTFUL, FAILS, leg } from './support/mjcf.ts';
import { DOUBTED, REFUSED } from './support/sdf.ts';

const holo = (files) => world('A', '1.0.0', { files });
const config = (changes) =>
  holo({ 'config.json': JSON.stringify({ ...JSON.parse(holo()['config.json']), ...changes }) });
const inWorld = (changes) => config({ worlds: [{ name: 'AWorld', pre_start_steps: 2, ...changes }] });
const dive = (changes) => holo({ 'AWorld-Dive.json': scenario('AWorld', changes) });
const AGENT = JSON.parse(scenario('')).agents[0];
const agent = (changes, more) => dive({ agents: [{ ...AGENT, ...changes }], ...more });
const sensor = (changes) => agent({ sensors: [{ sensor_type: 'IMUSensor', ...changes }] });
const materials = (rows) => holo({ 'materials.csv': `name, density, speed\n${rows}` });

const toml = (rest, keys) => ambientPackage('A', rest, keys);
const suggested = (type, value) =>
  toml(
    `[enums.Mood.members]\nCalm = ""\n[components]\nc = { type = ${type} }\n[concepts.K.components.required]\nc = { suggested = ${value} }`,
  );
const xml = (files) => module('a', '1.0', {}, files);
const pack = (modules) => ({ 'a.pack.json': JSON.stringify({ modules }) });
const remote = (url, name = 'x.png') => ({ 'file-name': name, 'cache-options': { 'url-source': url } });

const CASES = {
  gazebo: [
    ...Object.values(REFUSED).map(([rule, files]) => [`error ${rule}`, { ...files, 'worldlock.yaml': 'name: box' }]),
    ...Object.values(DOUBTED).map(([rule, files]) => [`warning ${rule}`, { ...files, 'worldlock.yaml': 'name: box' }]),
  ],
  // mujoco.test.ts runs the other cases of this engine.
  mujoco: [['warning too-large', { ...leg(), 'big.xml': `<mujoco>${' '.repeat(9_000_000)}</mujoco>` }]],
  holoocean: [
    ['error no-manifest', holo({ 'config.json': null })],
    ['error syntax', holo({ 'AWorld-Dive.json': '{"world": ' })],
    ['error encoding', holo({ 'config.json': `\uFEFF${holo()['config.json']}` })],
    ['error strict-json', holo({ 'AWorld-Dive.json': scenario('AWorld').replace(/\n}$/, ',}') })],
    ['error supplement', holo({ 'worldlock.yaml': 'require: {}' })],
    ['error identity', config({ name: 'a/b' })],
    ['error platform', config({ platform: 'Amiga' })],
    ['error binary-missing', holo({ [BINARY]: null })],
    ['error binary-platform', { ...config({ path: 'Game.exe' }), 'Game.exe': 'MZ' }],
    ['error missing-key', inWorld({ pre_start_steps: undefined })],
    ['error missing-key', inWorld({ env_min: [0, 0, 0] })],
    ['warning missing-key', config({ version: undefined })],
    ['error wrong-type', inWorld({ env_min: [0, 0], env_max: [1, 1, 1] })],
    ['warning bounds', inWorld({ env_min: [0, 5, 0], env_max: [1, 1, 1] })],
    ['warning default-scenario', inWorld({ default_scenario: 'Gone' })],
    ['warning old-key', config({ worlds: undefined, maps: [{ name: 'AWorld', pre_start_steps: 2 }] })],
    ['warning scenario-name', holo({ 'dive.json': scenario('AWorld') })],
    ['warning scenario-name', holo({ 'Other-Dive.json': scenario('AWorld') })],
    ['error unknown-world', holo({ 'Gone-Dive.json': scenario('Gone') })],
    ['error main-agent', dive({ main_agent: 'auv1' })],
    ['error duplicate-name', dive({ agents: [AGENT, AGENT] })],
    ['warning unknown-agent', agent({ agent_type: 'Squid' })],
    ['error missing-key', agent({ control_scheme: undefined })],
    ['warning control-scheme', agent({ agent_type: 'UavAgent', control_scheme: 2 })],
    ['warning control-scheme', agent({ agent_type: 'UavAgent', control_scheme: 'uav_torques' })],
    ['error control-scheme', agent({ agent_type: 'UavAgent', control_scheme: 'sphere_discrete' })],
    ['error missing-key', agent({ sensors: [{}] })],
    ['warning unknown-sensor', agent({ sensors: [{ sensor_type: 'Nose' }] })],
    [
      'warning sensor-rate',
      agent({
        sensors: [
          { sensor_type: 'GPUImagingSonar', Hz: 60 },
          { sensor_type: 'DepthCamera', Hz: 30 },
        ],
      }),
    ],
    ['error sensor-rate', agent({ sensors: [{ sensor_type: 'IMUSensor', Hz: 200 }] }, { ticks_per_sec: 30 })],
    ['warning sensor-rate', sensor({ Hz: 7 })],
    ['error sensor-rate', sensor({ Hz: 0 })],
    ['error sensor-rate', dive({ ticks_per_sec: 0 })],
    ['error sensor-agent', sensor({ sensor_type: 'PressureSensor' })],
    ['error sensor-settings', sensor({ sensor_type: 'ImagingSonar', configuration: { RangeBins: 5, RangeRes: 1 } })],
    ['error sensor-settings', sensor({ sensor_type: 'GPSSensor', configuration: { Sigma: 1, Cov: 1 } })],
    ['error missing-key', dive({ window_height: 720 })],
    ['error missing-key', dive({ env_min: [0, 0, 0] })],
    ['error missing-key', dive({ octree_min: 0.02 })],
    ['warning missing-key', dive({ octree_max: 5 })],
    ['error wrong-type', agent({ location_randomization: [1, 1] })],
    ['error wrong-type', agent({ location: [1, 1, 1, 1] })],
    ['error wrong-type', dive({ flashlight: { intensity: 1 } })],
    ['error wrong-type', inWorld({ pre_start_steps: '2' })],
    ['error weather', dive({ weather: { type: 3 } })],
    ['warning weather', dive({ weather: { type: 'rain' } })],
    ['error weather', dive({ tide_cycle: { active: true, frequency: 0 } })],
    ['warning scenario-name', holo({ 'more/AWorld-Deep.json': scenario('AWorld') })],
    // The client runs these.
    ['warning wrong-type', sensor({ location: ['1', 0, 0, 0], sensor_name: null, configuration: null })],
    ['warning wrong-type', dive({ window_height: 720, window_width: '1280', main_agent: null, frames_per_sec: false })],
    ['warning wrong-type', agent({ control_scheme: -1 }, { weather: { type: 2 }, flashlight: [{}] })],
    ['warning materials-row', materials('Rock, 1, 2,')],
    ['warning materials-row', materials('Rock , 1, 2')],
    ['warning materials-value', materials('Rock, 1.650, 1.700')],
    ['warning duplicate-name', materials('Rock, 1, 2\nROCK, 3, 4')],
    ['warning materials-header', holo({ 'materials.csv': 'Rock, 1, 2\n' })],
    ['warning materials-row', materials('Rock, 1')],
    ['warning materials-row', materials('Rock;1,5;2')],
    ['warning materials-value', materials('Rock, heavy, 2')],
    ['warning duplicate-name', materials('Rock, 1, 2\nRock, 3, 4')],
  ],
  // Holodeck knows nothing of a sensor's rate.
  holodeck: [
    ['warning unknown-agent', agent({ sensors: [{ sensor_type: 'IMUSensor', Hz: 200 }] }, { ticks_per_sec: 30 })],
  ],
  ambient: [
    ['error no-manifest', { 'README.md': '' }],
    ['error syntax', toml('x = ')],
    ['error encoding', { 'ambient.toml': Buffer.from(`\uFEFF${ambientToml('A')}`, 'utf16le') }],
    ['error old-format', { 'ambient.toml': '[ember]\nid = "a"' }],
    ['error missing-key', toml('', { content: null })],
    ['error package-id', toml('', { id: null })],
    ['error package-id', toml('', { id: `"${'a'.repeat(32)}"` })],
    ['error version', toml('', { version: '"1.0"' })],
    ['error version', toml('', { ambient_version: '"0.3 || 0.4"' })],
    ['error content-type', toml('', { content: '{ type = "Game" }' })],
    ['error wrong-type', toml('', { content: '{ type = "Asset", models = "yes" }' })],
    ['error wrong-type', toml('[build.rust]\nfeature-multibuild = "client"')],
    ['error hosting-region', toml('[hosting]\nregion = "Moon"')],
    ['error identifier', toml('[components]\nHealth = { type = "F32" }')],
    ['error identifier', toml('[messages.Hit.fields]\nmove = "F32"')],
    ['error identifier', toml('[enums.UIState.members]\nOn = ""')],
    ['error duplicate-name', toml('[component]\n[components]')],
    ['error unresolved-name', toml('[components]\nc = { type = "Float" }')],
    ['error unresolved-name', toml('[components]\nc = { type = "F32", attributes = ["Shiny"] }')],
    ['error unresolved-name', toml('[concepts.K]\nextends = ["Gone"]\ncomponents.required = {}')],
    ['error unresolved-name', toml('[concepts.K.components.required]\n"stranger::c" = {}')],
    [
      'error unresolved-name',
      {
        ...toml('[dependencies]\nb = { path = "b" }\n[components]\nc = { type = "b::Gone" }'),
        'b/ambient.toml': ambientToml('B'),
      },
    ],
    ['error container', toml('[components]\nc = { type = { type = "Set", element_type = "F32" } }')],
    [
      'error container',
      toml('[messages.M.fields]\nf = { type = "Vec", element_type = { type = "Vec", element_type = "U8" } }'),
    ],
    ['error value-type', suggested('"F32"', '1')],
    ['error value-type', suggested('"Vec3"', '[1.0, 2.0]')],
    ['error value-type', suggested('"Quat"', '"Unit"')],
    ['error value-type', suggested('"Mood"', '"Angry"')],
    ['error value-type', suggested('"U8"', '300')],
    ['error value-type', suggested('{ container_type = "Option", element_type = "U8" }', '[1, 2]')],
    ['error value-type', toml('[components]\nc = { type = "Bool", default = "yes" }')],
    ['error extends-cycle', toml('[concepts.K]\nextends = ["K"]\ncomponents.required = {}')],
    ['error include-missing', toml('[includes]\nmore = "more.toml"')],
    [
      'error include-cycle',
      { ...toml('[includes]\nb = "b.toml"'), 'b.toml': ambientToml('B', '[includes]\na = "ambient.toml"') },
    ],
    ['error dependency', toml('[dependencies]\nb = { deployment = "5Qa" }')],
    ['error dependency', toml('[dependencies]\nb = { path = "../gone" }')],
    ['error dependency', toml(`[dependencies]\nb = ${byId('B', '^1')}`)],
    ['error dependency', toml(`[dependencies]\nb = ${byId('B')}\nc = ${byId('B', '2.0.0')}`)],
    [
      'error dependency-cycle',
      {
        ...toml('[dependencies]\nb = { path = "b" }'),
        'b/ambient.toml': ambientToml('B', '[dependencies]\na = { path = ".." }'),
      },
    ],
    ['error wasm-name', { ...toml(), 'build/client/My-Game.wasm': '' }],
  ],
  wonderland: [
    ['error no-manifest', { 'art/a.png': '' }],
    ['error syntax', xml({ 'requires.xml': '<module-requires><requires>' })],
    [
      'error syntax',
      xml({
        'module.xml':
          '<!DOCTYPE m [<!ENTITY e SYSTEM "art/name">]><wonderland-module><name>&e;</name></wonderland-module>',
        'art/name': 'a',
      }),
    ],
    ['error encoding', xml({ 'requires.xml': Buffer.from('<!-- é --><module-requires/>', 'latin1') })],
    ['error root-element', xml({ 'module.xml': '<module><name>a</name></module>' })],
    ['error missing-key', module('')],
    ['error version', module('a', '1.x')],
    ['warning module-name', module('a b')],
    ['error dependency-cycle', module('a', '1.0', { a: '' })],
    ['error checksum', xml({ 'art/a.png': 'new', 'checksums.xml': checksums({ 'art/a.png': 'old' }) })],
    [
      'warning checksum-form',
      xml({
        'art/a': '',
        'art/checksums.xml':
          '<module-checksum><resource-path>a</resource-path><checksum>?</checksum></module-checksum>',
      }),
    ],
    ['error asset-missing', xml({ 'checksums.xml': checksums({ 'art/a.png': '' }) })],
    ['error listed-path', xml({ 'checksums.xml': checksums({ '../a.png': '' }) })],
    ['warning repository', xml({ 'repository.xml': '<repository><mirror>ftp://127.0.0.1/</mirror></repository>' })],
    ['warning wfs-ignored', xml({ 'wfs/deep/room-wfs/cell.xml': '' })],
  ],
  squidspace: [
    ['error no-manifest', { 'a.json': '{}' }],
    ['error syntax', { 'a.pack.json': '{' }],
    ['warning strict-json', { 'a.pack.json': '{"modules": [],}' }],
    ['error encoding', { 'a.pack.json': '\uFEFF{}' }],
    ['error missing-key', pack([{}])],
    [
      'error missing-key',
      pack([{ name: 'm', layouts: [{ name: 'l', 'object-placements': [{ object: '_none_', placements: [{}] }] }] }]),
    ],
    ['error missing-key', pack([{ name: 'm', wiring: [{}] }])],
    ['error wrong-type', pack([{ name: 'm', resources: { objects: {} } }])],
    ['warning duplicate-name', pack([{ name: 'm' }, { name: 'm' }])],
    [
      'error resource-missing',
      pack([{ name: 'm', resources: { objects: [{ name: 'o', data: { action: 'link', root: 'o/', file: 'x' } }] } }]),
    ],
    ['error resource-missing', pack({ m: { objects: [{ name: 'o', action: 'insert', file: 'x' }] } })],
    ['error resource-missing', squidModule('m', { o: { 'file-name': 'x.babylon' } })],
    ['error resource-path', squidModule('m', { o: { 'file-name': 'x', dir: '../..' } })],
    ['error resource-url', squidModule('m', { o: remote('file:///x.png') })],
    ['error resource-url', squidModule('m', { o: remote('http://127.0.0.1/a'), p: remote('http://127.0.0.1/b') })],
    ['warning unresolved-name', squidModule('m', {}, ['ghost'])],
  ],
};

async function findingsIn(t, engine, files) {
  const { lab, pc } = setUp(t);
  lab.write(files, 'package');
  return validate({ path: 'package', engine, cwd: lab.repo, variables: pc.variables });
}

for (const [engine, cases] of Object.entries(CASES)) {
  for (const [index, [expected, files]] of cases.entries()) {
    test(`${engine} ${index}: ${expected}`, async (t) => {
      const { valid, findings } = await findingsIn(t, engine, files);
      assert.deepEqual(
        findings.map(({ severity, rule }) => `${severity} ${rule}`),
        [expected],
        JSON.stringify(findings),
      );
      assert.equal(valid, expected.startsWith('warning'));
    });
  }
}

test('every rule in the source has a case here, or needs a whole environment', () => {
  const folder = join(REPOSITORY, 'src/engines');
  const source = Object.keys(hashesIn(folder)).map((path) => fs.readFileSync(join(folder, path), 'utf8'));
  const rules = [...source.join().matchAll(/\b(?:error|warning|warn|attempt)\(\s*'([a-z-]+)'/g)].map(
    (match) => match[1],
  );
  const covered = Object.values(CASES).flatMap((cases) => cases.map(([expected]) => expected.split(' ')[1]));
  covered.push(...Object.values({ ...FAILS, ...DOUBTFUL }).map(([rule]) => rule));
  assert.deepEqual(
    [...new Set(rules)].filter((rule) => !covered.includes(rule)),
    ['mod-target'],
  );
});

const SPECIFIED = {
  holodeck: {
    'config.json':
      '{"name":"P","platform":"Linux","version":"1.0.2","path":"run","maps":[{"name":"City","pre_start_steps":2,"default_scenario":"Follow"}]}',
    'City-Follow.json': `{"name":"Follow","world":"City","window_width":1280,"window_height":720,"agents":[{"agent_name":"b","agent_type":"BoatAgent",
      "control_scheme":"uav_torques","location":[1.0,2,3],"sensors":[{"sensor_type":"RGBCamera","sensor_name":"Front","socket":"","configuration":{}}]}]}`,
    run: '',
  },
  holoocean: inWorld({ env_min: [-10, -10, -10], env_max: [10, 10, 10] }),
  ambient: {
    ...toml(
      `
      [build.rust]
      feature-multibuild = ["server"]
      [includes]
      looks = "looks/ambient.toml"
      [components]
      turn = { type = "Quat", name = "Turn", attributes = ["Debuggable", "Store"] }
      "deep::tags" = { type = { type = "Vec", element_type = "String" } }
      [concepts.Base.components.required]
      turn = { suggested = "Identity" }
      "ambient_core::transform::scale" = { suggested = [1.0, 1.0, 1.0] }
      [concepts.Top]
      extends = ["Base"]
      components.required = { "looks::tint" = { suggested = ["PI", 0.5] }, "deep::tags" = { suggested = [] } }
      [messages.Input.fields]
      mood = "looks::Mood"`,
      { content: '{ type = "Mod", for_playables = ["i3terk32jw"] }', ambient_version: '"0.3.0"' },
    ),
    'looks/ambient.toml': ambientToml(
      'Looks',
      '[component]\ntint = { type = "Vec2" }\n[enum.Mood.members]\nCalm = ""',
      { id: null },
    ),
  },
  wonderland: {
    'module.xml':
      '<?xml version="1.0"?><wonderland-module><name>Hall Demo</name><version><major>1</major></version></wonderland-module>',
    'requires.xml':
      '<?xml version="1.0"?>\n<requires><name>Base Art</name><version><major>1</major></version></requires>\n<requires><name>b</name></requires>',
    'repository.xml': '<repository><master>%WL_SERVER%</master><mirror>http://127.0.0.1:1/</mirror></repository>',
    'art/checksums.xml': `<?xml version="1.0"?>${['a', 'b'].map((name) => `<module-checksum><resource-path>m/${name}</resource-path><checksum>da39a3ee5e6b4b0d3255bfef95601890afd80709</checksum><last-modified>1</last-modified></module-checksum>`).join('\n')}`,
    'art/m/a': '',
    'wfs/hall-wfs/cell.xml': '',
    'wfs/annex.jar': '',
  },
  squidspace: {
    'world.pack.json': `{"data":"none","modules":[{"name":"world","resources":{"objects":[{"name":"beam","data":{"action":"link","root":"o/","file":"b"}}]},
      "layouts":[{"name":"l","object-placements":[{"object":"beam","placements":[{"placer":"single","config":{"rotation":"= Math.PI"}}]}]}],"wiring":[{"mod":"m",}]}]}`,
    'o/b': '',
  },
};

for (const [engine, files] of Object.entries(SPECIFIED)) {
  test(`a package in ${engine}'s specified form has no error`, async (t) => {
    const { findings, package: summary } = await findingsIn(t, engine, files);
    assert.deepEqual(
      findings.filter(({ severity }) => severity === 'error'),
      [],
    );
    assert.ok(Object.values(summary.contents).flat().length >= 2);
    if (engine !== 'wonderland') return;
    assert.deepEqual(summary.requires, { 'Base Art': '>=1.0', b: '*' });
    assert.deepEqual(
      [summary.contents.part, summary.contents.world],
      [
        ['art', 'wfs'],
        ['annex.jar', 'hall-wfs'],
      ],
    );
  });
}
