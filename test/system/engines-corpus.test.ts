import assert from 'node:assert/strict';
import fs from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import test from 'node:test';
import { parse as parseToml } from 'smol-toml';
import { validate } from '../../dist/index.js';
import { zip } from '../support/archives.ts';
import { CORPUS, corpusFiles, holoPackages, NEEDS_CORPUS } from '../support/corpus.ts';
import { module } from '../support/engines.ts';
import { world } from '../support/holo.ts';
import { setUp } from '../support/lab.ts';

const readJson = (path) => JSON.parse(fs.readFileSync(join(CORPUS, path), 'utf8'));
const errorsOf = ({ findings }) => findings.filter(({ severity }) => severity === 'error');
const AMBIENT = NEEDS_CORPUS.skip ? {} : readJson('ambient/expected.json');

async function assertValid(t, engine, files) {
  const { lab, pc } = setUp(t);
  lab.write(files, 'package');
  const result = await validate({ path: 'package', engine, cwd: lab.repo, variables: pc.variables });
  assert.deepEqual(errorsOf(result), []);
  return result;
}

test('all 96 Ambient manifests parse to the expected values, and none has an error', NEEDS_CORPUS, async (t) => {
  const { pc } = setUp(t);
  assert.equal(Object.keys(AMBIENT).length, 96);
  for (const [path, expected] of Object.entries(AMBIENT)) {
    const result = await validate({ path: join(CORPUS, 'ambient', dirname(path)), variables: pc.variables });
    assert.deepEqual(result.findings, [], path);
    const { name, title, version, engineRange, requires, contents } = result.package;
    const dependencies = Object.values(expected.dependencies).map((one) => [one.id, one.version]);
    assert.deepEqual(
      [
        name,
        title,
        version,
        engineRange,
        contents.content,
        requires,
        contents.dependency.sort(),
        contents.include.sort(),
      ],
      [
        expected.id ?? 'ambient_core',
        expected.name,
        expected.version,
        expected.ambient_version,
        [expected.content_type],
        Object.fromEntries(dependencies),
        Object.keys(expected.dependencies).sort(),
        Object.keys(expected.includes).sort(),
      ],
    );
    for (const [kinds, count] of Object.entries(expected.counts_with_includes))
      assert.equal(contents[kinds.slice(0, -1)].length, count, `${path} ${kinds}`);
  }
});

test(
  'all of them lock together, with every `ambient_core` name checked against the core schema',
  NEEDS_CORPUS,
  async (t) => {
    const { lab, pc } = setUp(t);
    const packages = Object.values(AMBIENT).map(({ id }) => id ?? 'ambient_core');
    lab.uses('ambient', { runtime: false, packages }, { lab: { type: 'folder', path: join(CORPUS, 'ambient') } });
    assert.equal((await pc.json('lock')).packages, 96);
  },
);

for (const [how, entry] of [
  ['a source', '*'],
  ['its path', { path: join(CORPUS, 'ambient/guest/rust/packages/games/tangent') }],
]) {
  test(`the largest game installs from ${how}, and every dependency resolves on disk`, NEEDS_CORPUS, async (t) => {
    const { lab, pc } = setUp(t);
    const sources = entry === '*' ? { lab: { type: 'folder', path: join(CORPUS, 'ambient') } } : {};
    lab.uses('ambient', { runtime: false, packages: { Tangent: entry } }, sources);
    const { changes } = await pc.json('apply');
    const needed = new Set(['guest/rust/packages/games/tangent/ambient.toml']);
    for (const path of needed)
      for (const { manifest } of Object.values(AMBIENT[path].dependencies)) needed.add(manifest);
    assert.deepEqual(changes.map((one) => one.package).sort(), [...needed].map((path) => AMBIENT[path].id).sort());
    const manifestIn = (folder) => parseToml(fs.readFileSync(join(folder, 'ambient.toml'), 'utf8'));
    for (const { path } of changes) {
      assert.deepEqual(fs.readdirSync(path), ['ambient.toml']);
      for (const needs of Object.values(manifestIn(path).dependencies ?? {})) {
        assert.equal(manifestIn(resolve(path, needs.path)).package.id, needs.id);
      }
    }
    assert.equal((await lab.machine('other').changes('apply --locked')).length, needed.size);
  });
}

test('the 156 Wonderland modules install wherever their requirements can be met', NEEDS_CORPUS, async (t) => {
  const { lab, pc } = setUp(t);
  const modules = readJson('wonderland/modules.json');
  assert.equal(modules.length, 156);
  const numbers = (one) => [one.major, one.minor, one.mini];
  const spelled = (one) =>
    one.major === null
      ? ''
      : numbers(one)
          .map((part) => part ?? -1)
          .join('.');
  for (const [index, one] of modules.entries()) {
    const parts = Object.fromEntries(['META-INF', ...one.parts].map((part) => [`${part}/content.jar`, part]));
    const requires = Object.fromEntries(one.requires.map((needs) => [needs.name, spelled(needs)]));
    lab.write({ [`packages/${index}.jar`]: await zip(module(one.name, spelled(one), requires, parts)) });
  }
  const names = new Set(modules.map(({ name }) => name));
  const weight = (one) => numbers(one).reduce((total, part) => total * 1e4 + (part ?? 0), 0);
  const works = (one) =>
    one.requires.every(
      (needs) =>
        !names.has(needs.name) ||
        modules.some((other) => other.name === needs.name && weight(other) >= weight(needs) && works(other)),
    );
  const good = new Set(modules.filter(works).map(({ name }) => name));
  const provided = modules.flatMap(({ requires }) => requires).filter(({ name }) => !names.has(name));
  const wanting = (wanted) => {
    const entries = [...provided.map(({ name }) => [name, { provided: true }]), ...wanted.map((name) => [name, '*'])];
    lab.uses('wonderland', { packages: Object.fromEntries(entries) });
  };
  wanting([...good]);
  await pc.ok('apply');
  assert.deepEqual(
    fs.readdirSync(join(pc.prefix, 'wonderland/0.5/run/content/modules/installed')).sort(),
    [...good].sort(),
  );

  const bad = [...names].filter((name) => !good.has(name));
  t.diagnostic(`${good.size} names install; ${bad.join(', ')} cannot`);
  assert.ok(bad.includes('chat-zones'));
  for (const name of bad) {
    wanting([name]);
    await pc.fails(
      'lock',
      'unsolvable',
      name === 'chat-zones' ? /needs presentation-base >=1\.0, but lab has only presentation-base 0\.1/ : /needs/,
    );
  }
});

test("real jars' XML has no finding", NEEDS_CORPUS, async (t) => {
  for (const name of fs.readdirSync(join(CORPUS, 'wonderland/jars'))) {
    const result = await assertValid(t, 'wonderland', corpusFiles(`wonderland/jars/${name}`));
    assert.deepEqual([result.package.name, result.findings], [name, []]);
  }
});

test('every Holodeck and HoloOcean file validates without an error', NEEDS_CORPUS, async (t) => {
  for (const { engine, files } of holoPackages()) await assertValid(t, engine, files);
  for (const text of Object.values(corpusFiles('holoocean/scenarios'))) {
    const worldName = JSON.parse(text).world;
    const result = await assertValid(
      t,
      'holoocean',
      world('Loose', '1.0.0', { worldName, files: { [`${worldName}-Loose.json`]: text } }),
    );
    assert.ok(result.package.contents.scenario.includes(`${worldName}-Loose`));
  }
});

test(
  'every SquidSpace file validates without an error, alone and together, once its assets have stand-ins',
  NEEDS_CORPUS,
  async (t) => {
    const files = corpusFiles('squidspace');
    const standIns = (folder, names) => names.split(' ').map((name) => [`${folder}/${name}`, '']);
    const furniture = 'panel table plinth sign-half sign-full sign-twin'.replace(/\S+/g, '$&.babylon');
    const assets = Object.fromEntries([
      ...standIns('objects', `arena.babylon beam.babylon ${furniture}`),
      ...standIns('assets/objects', furniture),
      ...standIns('root/foo/textures', 'nicepic1.png nicepic2.png'),
      ...standIns('root/foo/objects', 'bigsculpture.obj smallsculpture.babylon'),
      ...standIns('root/bar/objects', 'special.obj'),
    ]);
    for (const [name, content] of Object.entries(files))
      await assertValid(t, 'squidspace', { ...assets, [name]: content });
    const { contents } = (await assertValid(t, 'squidspace', { ...assets, ...files })).package;
    assert.equal(contents.resource.length, 21);
  },
);
