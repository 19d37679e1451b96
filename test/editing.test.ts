import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import Ajv from 'ajv';
import { parse } from 'yaml';
import { withoutValue, withValue } from '../src/environment/edit-yaml.ts';
import { zip } from './support/archives.ts';
import { commit, git } from './support/git.ts';
import { scenario, world } from './support/holo.ts';
import { assertHolds, dedent, hashesIn, REPOSITORY, setUp, writeFiles } from './support/lab.ts';
import { serve } from './support/server.ts';

const FILE = 'environments/lab.yaml';

test('init, add and apply are all that a newcomer needs, and a clone with CRLF settings still matches', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('Harbor', '1.2.0'));
  lab.write(world('Pool'), 'my worlds/pool');
  await pc.fails('add Harbor', 'environment-not-found', /worldlock init/);
  await pc.ok('init lab --source packages');
  await pc.fails('init lab', 'usage', /already exists/);
  await pc.fails('add Harbor', 'usage', /--engine holodeck, holoocean/);
  await pc.ok('add Harbor --engine holoocean');
  await pc.ok(['add', './my worlds/pool']);
  const written = parse(lab.read(FILE));
  assert.deepEqual(
    [written.name, written.engines],
    ['lab', { holoocean: { packages: { Harbor: '^1.2.0', Pool: { path: '../my worlds/pool' } } } }],
  );
  const { fingerprint } = await pc.json('apply --locked');
  commit(lab.repo);
  git(lab.top, 'clone', '-q', '-c', 'core.autocrlf=true', 'repo', 'clone');
  assert.equal(
    (await lab.machine('laptop').json('apply --locked -e ../clone/environments/lab.yaml')).fingerprint,
    fingerprint,
  );
});

const COMMENTED = dedent(`
  # Our worlds
  sources:
      lab:   {type: folder,   path: ../packages}   # aligned

  engines:
      holoocean:
          version: '2.2.0'
          packages:
              # the harbour of Malmö
              Harbor: ^1   # stays at 1

  # the end
`);
const ENCODINGS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16 with CRLF': (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'Windows-1252': (text) => Buffer.from(text, 'latin1'),
};
for (const [name, encode] of Object.entries(ENCODINGS)) {
  test(`add and remove touch only their own line, in ${name}`, async (t) => {
    const { lab, pc } = setUp(t);
    lab.offer(world('Harbor'), world('Pier', '2.0.3'));
    lab.write({ [FILE]: encode(COMMENTED) });
    const bytes = () => fs.readFileSync(join(lab.repo, FILE));
    await pc.ok('add Pier@~2.0');
    assert.deepEqual(bytes(), encode(COMMENTED.replace('at 1\n', 'at 1\n            Pier: ~2.0\n')));
    await pc.ok('lock --check');
    await pc.ok('remove Pier');
    assert.deepEqual(bytes(), encode(COMMENTED));
  });
}

test('what cannot be locked leaves the file and the lock untouched', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('Harbor'), world('Pier', '1.0.0', { requires: { Harbor: '^2' } }));
  lab.write({ [FILE]: COMMENTED });
  await pc.ok('lock');
  const before = hashesIn(lab.repo);
  await pc.fails('add Pier', 'unsolvable', /left as it was/);
  await pc.fails('add Peir', 'package-not-found', /did you mean "Pier"/);
  await pc.fails('add Harbor@soon', 'environment-invalid', /not a version range/);
  await pc.fails('add Harbor --engine holoocaen', 'usage', /did you mean "holoocean"/);
  await pc.fails('remove Habror', 'package-not-found', /did you mean "Harbor"/);
  assert.deepEqual(hashesIn(lab.repo), before);
});

test('`@latest` moves a package, and a typo does not fetch a locked URL again', async (t) => {
  const { lab, pc } = setUp(t);
  const site = await serve(t, { 'x.zip': await zip(world('Dam')) }, { ranges: false });
  lab.offer(world('Harbor'), world('Harbor', '2.0.0'));
  lab.write({ [FILE]: COMMENTED });
  await pc.ok(`add ${site.url}x.zip`);
  await site.stop();
  await pc.fails('add Habror', 'package-not-found');
  assert.deepEqual(await pc.changes('add Harbor@latest'), ['upgrade Harbor 1.0.0->2.0.0']);
  assert.match(lab.read(FILE), /Harbor: "\^2\.0\.0" {3}# stays/);
});

test('a URL names its own package, an entry keeps its range, and what is inherited is dropped with null', async (t) => {
  const { lab, pc } = setUp(t);
  const site = await serve(t, { 'x.zip': await zip(world('Dam')) });
  lab.offer(world('Harbor'));
  lab.write({
    'base.yaml': COMMENTED.replace('../packages', 'packages'),
    [FILE]: 'extends: ../base.yaml\n',
    'ours/DamWorld-Ours.json': scenario('DamWorld'),
  });
  for (const line of [`add ${site.url}x.zip`, 'add Dam@^1 --overlay ours', 'remove Harbor']) await pc.ok(line);
  assert.deepEqual(parse(lab.read(FILE)).engines.holoocean.packages, {
    Dam: { url: `${site.url}x.zip`, version: '^1', overlay: '../ours' },
    Harbor: null,
  });
  assert.deepEqual(await pc.changes('apply --locked'), ['install Dam ->1.0.0']);
});

test('every layout of a mapping or list can be edited', () => {
  const cases = [
    ['p: {A: 1}  # c\n', 'p: {A: 1, B: ^2}  # c\n', 'p: {B: ^2}  # c\n'],
    ['p: {\n  A: 1,\n}\n', 'p: {\n  A: 1,\n  B: ^2,\n}\n', 'p: {\n  B: ^2,\n}\n'],
    ['p: [A]\n', 'p: {A: "*", B: ^2}\n', 'p: {B: ^2}\n'],
    ['p: {\n  C: 1, # c\n  A: 1 # a\n}', 'p: {\n  C: 1, # c\n  A: 1, # a\n  B: ^2\n}', 'p: {\n  C: 1, # c\n  B: ^2\n}'],
    ['p: [C, # c\n  D] # d', 'p: {C: "*", # c\n  D: "*",\n  B: ^2} # d'],
    ['p:\n- A # a\nq: 1', 'p:\n  A: "*" # a\n  B: ^2\nq: 1', 'p:\n  B: ^2\nq: 1'],
    ['p: # none yet\nq: 1\n', 'p: # none yet\n  B: ^2\nq: 1\n'],
    ['p: null\n', 'p:\n  B: ^2\n'],
    ['p: {}', 'p: { B: ^2 }'],
    ['p:\n  A:\n    path: x\n  B:   # any\n', 'p:\n  A:\n    path: x\n  B: ^2   # any\n', 'p:\n  B: ^2   # any\n'],
    ['# nothing\n', '# nothing\np:\n  B: ^2\n'],
    ['{"q": 1}', '{"q": 1, "p": { "B": "^2" }}'],
  ];
  for (const [before, added, removed = added] of cases) {
    assert.equal(withValue(before, ['p', 'B'], '^2'), added);
    assert.equal(withoutValue(added, ['p', 'A']), removed);
  }
  assert.equal(withValue('p:\n  - A\n', ['p', 'B'], '*'), 'p:\n  - A\n  - B\n');
  assert.equal(withoutValue('p: [A, B]', ['p', 'B']), 'p: [A]');
  assert.throws(() => withValue('o: &x {A: 1}\np: *x', ['p', 'B'], '1'));
});

test('`init --from-installed` describes a hand-made install without touching it, and another machine can match it', async (t) => {
  const { lab, pc } = setUp(t);
  await pc.fails('init --from-installed', 'not-found', /no installed package/);
  const ocean = world('Ocean', '1.0.0', { pak: 2_000_000 });
  writeFiles(pc.world('Ocean'), { ...ocean, 'Linux/Holodeck/Octrees/a.json': '{}' });
  writeFiles(pc.world('Ocean', '2.1.0'), world('Ocean'));
  writeFiles(pc.world('Broken'), world('Broken', '1.0.0', { files: { 'BrokenWorld-Dive.json': '{' } }));
  writeFiles(pc.world('Ocean.bak'), world('Ocean'));
  const state = () => [
    pc.snapshot(),
    Object.keys(pc.snapshot()).map((path) => fs.statSync(join(pc.prefix, path)).ctimeMs),
  ];
  const before = state();
  assert.match(
    (await pc.ok('init lab --from-installed')).stderr,
    /Ocean\.bak is left out, as it is a second Ocean[\s\S]*Broken is left out/,
  );
  assert.deepEqual(state(), before);
  writeFiles(pc.world('Ocean.bak'), { '.': null });
  assert.deepEqual(Object.keys(parse(lab.read(FILE)).engines), ['holoocean-2.1.0', 'holoocean-2.2.0']);
  assert.deepEqual(await pc.changes('apply --locked'), ['adopt Ocean 1.0.0->1.0.0', 'adopt Ocean 1.0.0->1.0.0']);
  const other = lab.machine('other');
  await other.ok('apply --locked --offline');
  assertHolds(other.world('Ocean'), ocean);
});

test('`init --from-installed` finds all five engines', async (t) => {
  const { lab, pc } = setUp(t);
  const { fingerprint } = await pc.json(`apply --locked -e ${join(REPOSITORY, 'environments/five-engines.yaml')}`);
  assert.equal((await pc.json('init lab --from-installed')).fingerprints.linux, fingerprint);
  assert.equal((await lab.machine('other').json('apply --locked --offline')).fingerprint, fingerprint);
});

test('the JSON Schema accepts the examples and their shorthands, refuses a wrong key, and describes every key', async (t) => {
  const schema = await setUp(t).pc.json('schema');
  const fits = new Ajv({ allowUnionTypes: true }).compile(schema);
  const examples = ['demo', 'harbor', 'five-engines', 'holoocean'].map((name) =>
    fs.readFileSync(join(REPOSITORY, `environments/${name}.yaml`), 'utf8'),
  );
  const short =
    'platforms: linux\nengines: { a: { engine: ambient, version: 0.3, runtime: false, packages: [A] }, b: null, holodeck: { packages: { A: 1.2, B: null } } }';
  for (const text of [...examples, short]) assert.ok(fits(parse(text)), JSON.stringify(fits.errors));
  for (const text of ['engins: {}', 'platforms: [bsd]', 'engines: { a: { packages: { A: { verison: 1 } } } }'])
    assert.ok(!fits(parse(text)), text);
  const undescribed = [];
  JSON.stringify(schema, (key, value) => {
    if (key === 'properties' && !value.linux)
      undescribed.push(...Object.keys(value).filter((name) => !value[name].description));
    return value;
  });
  assert.deepEqual(undescribed, []);
});

for (const style of ['merge', 'diff3']) {
  test(`\`lock\` mends a ${style} conflict, and keeps both sides' pins`, async (t) => {
    const { lab, pc } = setUp(t);
    lab.offer(world('A'), world('B'), world('M'), world('Y'), world('Z'));
    lab.wants({ A: '*', M: '*', Z: '*' });
    await pc.ok('lock');
    commit(lab.repo);
    lab.offer(world('M', '1.1.0'));
    commit(lab.repo);
    git(lab.repo, 'checkout', '-q', '-b', 'theirs');
    lab.wants({ A: '*', M: '*', Z: '*', Y: '*' });
    await pc.ok('update M');
    commit(lab.repo);
    git(lab.repo, 'checkout', '-q', 'main');
    lab.wants({ B: '*', A: '*', M: '*', Z: '*' });
    await pc.ok('lock');
    commit(lab.repo);
    assert.throws(() => git(lab.repo, '-c', `merge.conflictStyle=${style}`, 'merge', 'theirs'));
    lab.offer(...['A', 'B', 'M', 'Y'].map((name) => world(name, '9.0.0')));
    await pc.fails('apply --locked', 'lock-stale', /merge conflict, which `worldlock lock` mends/);
    commit(lab.repo);
    await pc.ok('lock');
    assert.deepEqual(await pc.changes('plan --against HEAD'), []);
    assert.deepEqual(
      (await pc.changes('apply --locked')).map((line) => line.slice(8)),
      ['A ->1.0.0', 'B ->1.0.0', 'M ->1.1.0', 'Y ->1.0.0', 'Z ->1.0.0'],
    );
  });
}
