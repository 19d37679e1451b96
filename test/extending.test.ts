// An engine and a type of source that the source tree has never heard of, each added with one line.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { describePackage } from '../src/engines/describe.ts';
import * as worldlock from '../src/index.ts';
import { openOrigin, plainOrigin } from '../src/origins/open.ts';
import { offersOf } from '../src/sources/offers.ts';
import { listedFrom } from '../src/sources/source.ts';
import { world } from './support/holo.ts';
import { assertHolds, setUp } from './support/lab.ts';

const mazeOf = async (files) => JSON.parse(await files.read('maze.json'));

/** Its packages go to a folder that depends on their version too. */
const mazes = {
  name: 'mazes',
  title: 'Mazes',
  resolving: { releases: [] },
  reading: {
    manifestName: 'maze.json',
    marksPackage: (name) => name === 'maze.json',
    format: async () => ({
      async readManifest(files) {
        const { name, version } = files.sizes.has('maze.json') ? await mazeOf(files) : {};
        return name && { name, version };
      },
      async check(files, findings) {
        if ((await mazeOf(files)).exits < 1)
          findings.error('no-exit', { file: files.origin }, 'it has no exit', 'add one');
      },
      outline: async (files) => ({ maze: { main: { exits: (await mazeOf(files)).exits } } }),
    }),
  },
  placing: {
    defaultRoot: ({ userHome }) => join(userHome, 'mazes'),
    packagePath: ({ name, version }) => `${name}-${version}`,
    role: () => undefined,
    transformVersion: 1,
  },
  running: { variables: (root) => ({ MAZE_PATH: root }) },
};

/** A JSON file that maps keys of its own to folders beside it. A lock holds only the key. */
const catalogue = {
  name: 'catalogue',
  keys: { file: 'The JSON file.' },
  addressKeys: ['file'],
  holds: ['packages'],
  declare: (entry) => ({ address: entry.address('file', 'path') }),
  locate: ({ address }, { path }) => plainOrigin(placesIn(address)[path]),
  async open(session, { address }, engine) {
    const builds = [];
    for (const [path, location] of Object.entries(placesIn(address))) {
      const origin = await openOrigin(session, location, engine);
      builds.push({ origin, location: { path }, manifest: await describePackage(engine, await origin.files()) });
    }
    const named = (name) => builds.filter(({ manifest }) => manifest.name === name);
    const names = [...new Set(builds.map(({ manifest }) => manifest.name))];
    return {
      names: async () => names,
      offers: async (name) => offersOf(engine, named(name)),
      browse: async () =>
        names.map((name) =>
          listedFrom(
            name,
            named(name).map(({ manifest }) => manifest),
          ),
        ),
      doubts: () => [],
    };
  },
};

function placesIn({ target }) {
  const listed = Object.entries(JSON.parse(fs.readFileSync(target, 'utf8')));
  return Object.fromEntries(listed.map(([key, folder]) => [key, { kind: 'path', target: join(target, '..', folder) }]));
}

const on = (machine, extensions) => (operation, options) =>
  ({ ...worldlock })[operation]({
    cwd: machine.lab.repo,
    variables: machine.variables,
    platform: 'linux',
    extensions,
    ...options,
  });
const maze = (version, exits) => ({ 'maze.json': JSON.stringify({ name: 'spiral', version, exits }) });

test('an engine from outside is locked, explained, applied, run and rolled back', async (t) => {
  const { lab, pc } = setUp(t);
  const call = on(pc, { engines: [mazes] });
  lab.offer(maze('1.0.0', 1));
  lab.uses('mazes', { packages: ['spiral'] });
  await call('apply');
  assertHolds(join(pc.prefix, 'mazes/spiral-1.0.0'), maze('1.0.0', 1));

  lab.offer(maze('1.1.0', 2));
  await call('update');
  const [{ action, details }] = (await call('plan')).changes;
  assert.deepEqual([action, details[0].path, details[0].from, details[0].to], ['upgrade', ['exits'], 1, 2]);
  await call('apply');
  assert.equal((await call('locate', { name: 'spiral' })).path, join(pc.prefix, 'mazes/spiral-1.1.0'));
  const job = [process.execPath, '-e', 'fs.writeFileSync("seen", process.env.MAZE_PATH)'];
  await call('run', { command: job });
  assert.equal(lab.read('seen'), join(pc.prefix, 'mazes'));
  await call('rollback');
  assert.deepEqual(fs.readdirSync(join(pc.prefix, 'mazes')).sort(), ['.worldlock', 'spiral-1.0.0']);

  lab.offer(maze('1.2.0', 0));
  await assert.rejects(call('update'), { code: 'package-invalid', message: /it has no exit/ });
  await pc.fails('status', 'environment-invalid', /unknown engine "mazes"/);
});

test('a type of source from outside has its own keys, listing and way to a locked build', async (t) => {
  const { lab, pc } = setUp(t);
  const extensions = { sourceTypes: [catalogue] };
  const listing = (source) =>
    lab.environment(JSON.stringify({ sources: { own: source }, engines: { holoocean: { packages: ['Dam'] } } }));
  lab.write(world('Dam'), 'shelf/first');
  lab.write({ 'shelf/index.json': '{ "k1": "first" }' });
  listing({ type: 'catalogue', file: '../shelf/index.json' });
  assert.deepEqual(
    (await on(pc, extensions)('search')).packages.map(({ name }) => name),
    ['Dam'],
  );
  await on(pc, extensions)('lock');

  fs.renameSync(join(lab.repo, 'shelf/first'), join(lab.repo, 'shelf/moved'));
  lab.write({ 'shelf/index.json': '{ "k1": "moved" }' });
  const { changes } = await on(lab.machine('other'), extensions)('apply', { locked: true });
  assertHolds(changes[0].path, world('Dam'));

  listing({ type: 'catalogue', path: '../shelf' });
  await assert.rejects(on(pc, extensions)('lock'), { message: /a catalogue source takes "file", not "path"/ });
});
