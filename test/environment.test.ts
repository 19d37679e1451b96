import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { BINARY, world } from './support/holo.ts';
import { assertHolds, ON_WINDOWS, setUp } from './support/lab.ts';

test('`extends`: own keys win, null drops, paths are relative to their file, the name is not inherited', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'), world('A', '2.0.0'), world('B'), world('C'));
  lab.environment(
    `
    name: base
    sources: { lab: { type: folder, path: ../../packages } }
    engines:
      holoocean: { version: 2.2.0, packages: { A: "*", B: "*", C: "*" } }`,
    'shared/base',
  );
  lab.environment(`
    extends: shared/base.yaml
    engines:
      holoocean: { packages: { A: ^1, B: null } }`);
  assert.deepEqual(await pc.changes('apply'), ['install A ->1.0.0', 'install C ->1.0.0']);
  assert.equal((await pc.json('status')).environment, 'lab');

  lab.environment('extends: ../lab.yaml', 'shared/base');
  await pc.fails('lock', 'environment-invalid', /goes in a circle/);
});

test('several versions of one engine sit side by side, each in its own spelling', async (t) => {
  const { lab, pc } = setUp(t);
  const [old, now] = [world('A', '1.0.0', { engine: '<0.3' }), world('A', '2.0.0', { engine: '>=0.3' })];
  lab.offer(old, now);
  lab.environment(`
    sources: { lab: { type: folder, path: ../packages } }
    engines:
      holodeck: { packages: { A: "*" } }
      legacy: { engine: holodeck, version: 0.2.2, packages: { A: "*" } }`);
  await pc.ok('apply');
  assertHolds(join(pc.prefix, 'holodeck/0.3.1/worlds/A'), now);
  assertHolds(join(pc.prefix, 'holodeck/0.2.2dev/worlds/A'), old);
});

test("the root is the prefix, else `root:`, else the engine's variable, else its default", async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'));
  const rootWith = async (root, variables) => {
    lab.environment(`
      sources: { lab: { type: folder, path: ../packages } }
      engines: { holoocean: { version: 2.2.0, root: ${root}, packages: { A: "*" } } }`);
    return (await pc.json('plan', 0, { WORLDLOCK_PREFIX: '', ...variables })).engines[0].root;
  };
  const own = { HOLODECKPATH: join(pc.user, 'own'), NODE: 'n1' };
  const setting = `"~/sim/\${NODE}"`;
  assert.equal(await rootWith(setting, { ...own, WORLDLOCK_PREFIX: pc.prefix }), join(pc.prefix, 'holoocean'));
  assert.equal(await rootWith(setting, own), join(pc.user, 'sim', 'n1'));
  await pc.fails('apply', 'environment-invalid', /lab\.yaml:2:\d+: root uses \$\{NODE\}/, { WORLDLOCK_PREFIX: '' });
  assert.equal(await rootWith('null', own), own.HOLODECKPATH);
  const usual = join(pc.user, ON_WINDOWS ? 'AppData/Local' : '.local/share', 'holoocean');
  assert.equal(await rootWith('null', { HOLODECKPATH: '' }), usual);

  // The client deletes the folders that it does not know from its default root.
  await pc.ok('apply', { WORLDLOCK_PREFIX: '' });
  assert.deepEqual(
    fs.readdirSync(usual).filter((name) => !fs.statSync(join(usual, name)).isFile()),
    ['2.2.0'],
  );
  assert.ok(ON_WINDOWS || fs.statSync(join(usual, '2.2.0/worlds/A', BINARY)).mode & 0o100);
});

test('the first source that has a name supplies all its versions', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write(world('A'), 'first/a');
  lab.write(world('A', '9.0.0'), 'second/a');
  lab.write(world('B'), 'second/b');
  const withPackages = (packages, first = '../first') =>
    lab.environment(`
      sources:
        first: { type: folder, path: ${first} }
        second: { type: folder, path: ../second }
      engines: { holoocean: { version: 2.2.0, packages: ${packages} } }`);
  withPackages('{ A: "*", B: "*" }');
  assert.deepEqual(await pc.changes('plan'), ['install A ->1.0.0', 'install B ->1.0.0']);
  withPackages('{ A: { source: second } }');
  assert.deepEqual(await pc.changes('plan'), ['install A ->9.0.0']);
  withPackages('{ B: "*" }', '../unmounted');
  await pc.fails('plan', 'source-unavailable', /unmounted/);
});

test('the environment is chosen by name, path or variable, from any folder of the repository', async (t) => {
  const { lab, pc } = setUp(t);
  await pc.fails('plan', 'environment-not-found');
  lab.offer(world('A'));
  for (const name of ['sonar', 'optics']) lab.wants({ A: '*' }, { name });
  await pc.fails('plan', 'environment-not-found', /several environments: optics and sonar/);
  await pc.fails('plan -e sonra', 'environment-not-found', /did you mean "sonar"/);
  assert.equal((await pc.json('plan -e environments/optics.yaml')).environment, 'optics');
  const { stdout } = await pc.ok('plan --json', { WORLDLOCK_ENV: 'sonar' }, { cwd: join(lab.repo, 'packages') });
  assert.equal(JSON.parse(stdout).environment, 'sonar');
});

const MISTAKES = [
  ['engines:\n  holoocean:\n    pakages: {}', /:3:5: unknown key "pakages"\nhint: did you mean "packages"/],
  ['engines:\n  holocean: {}', /:2:3: unknown engine "holocean"\nhint: did you mean "holoocean"/],
  ['engines:\n  holoocean:\n    packages:\n      Ocean: *', /:4:\d+: .*\nhint: .*must be in quotes/],
  ['engines:\n  holoocean:\n    version: latest', /:3:14: "latest" is not a version range/],
  ['engines:\n\tholoocean: {}', /:2:1: this line is indented with a tab/],
  ['platforms: [linx]', /:1:13: unknown platform "linx"\nhint: did you mean "linux"/],
  ['name: a\nname: b', /:2:1: "name" is already set on line 1/],
  ['sources:\n  a: { type: folder, url: "http://x/" }', /:2:\d+: a folder source takes "path", not "url"/],
  ['sources:\n  a: { type: backend, url: "http://me:pw@x/" }', /:2:\d+: this URL holds a user name or password/],
  ['engines:\n  holoocean: { sources: [labs] }', /:2:\d+: unknown source "labs"/],
  ['engines:\n  holoocean: { packages: { ../up: "*" } }', /:2:\d+: the name "\.\.\/up" has a slash/],
  ['extends: gone.yaml', /:1:10: there is no file/],
];

test('each mistake in the file is named with its line, column and a next step', async (t) => {
  const { lab, pc } = setUp(t);
  for (const [text, pattern] of MISTAKES) {
    lab.environment(text);
    await pc.fails('lock', 'environment-invalid', pattern);
  }
});

test('an inherited name with nothing after it is an error on its line', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write({ 'base.yaml': 'engines: { holoocean: { version: 2.2.0, packages: { A: ^1 } } }' });
  for (const rest of ['packages:\n      A:', 'sources: []\n    version:']) {
    lab.environment(`extends: ../base.yaml\nengines:\n  holoocean:\n    ${rest}\n`);
    await pc.fails('lock', 'environment-invalid', /lab\.yaml:5:.*nothing after it[\s\S]*`null`/);
  }
});
