import assert from 'node:assert/strict';
import test from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { zip } from './support/archives.ts';
import { startGitHub, TOKEN } from './support/github.ts';
import { noise, PAK, world } from './support/holo.ts';
import { assertHolds, ON_WINDOWS, setUp, until } from './support/lab.ts';

const PUBLISH = 'publish made --engine holoocean --to github:lab/worlds';

async function withReleases(t, packages, source = {}) {
  const { lab, pc } = setUp(t);
  const hub = await startGitHub(t);
  const sources = { releases: { type: 'github', repo: 'lab/worlds', ...source } };
  lab.environment(JSON.stringify({ sources, engines: { holoocean: { version: '2.2.0', packages } } }));
  const attach = (name, bytes, draft = false) =>
    hub.attach(hub.releases[hub.releases.push({ id: ++hub.ids, tag_name: name, draft }) - 1].id, name, bytes);
  return { lab, pc, hub, attach };
}

test('a package is published in parts, locked, applied without a listing, and upgraded by its chunks', async (t) => {
  const { lab, pc, hub } = await withReleases(t, ['Dam']);
  const first = world('Dam', '1.0.0', { pak: 2_500_000 });
  lab.write(first, 'made');
  let uploads = 0;
  hub.breaksUpload = () => ++uploads === 2;
  const maker = lab.machine('maker');
  await maker.ok(`${PUBLISH} --part-size 1000000`, hub.variables);
  assert.deepEqual(
    hub.assets.map(({ name }) => /zip\.\d+$|\w+\.json$/.exec(name)[0]),
    ['zip.001', 'zip.002', 'zip.003', 'index.json', 'worldlock.json'],
  );
  assert.equal((await maker.json(PUBLISH, 0, hub.variables)).added, false);
  lab.write({ 'extra.txt': 'x' }, 'made');
  await maker.fails(PUBLISH, 'already-published', /with other files/, hub.variables);

  await lab.machine('locker').ok('lock', hub.variables);
  assert.doesNotMatch(lab.read('environments/lab.lock'), /secret|ghs_/);
  hub.traffic.length = 0;
  await pc.fails('apply', 'not-found', /private.*GITHUB_TOKEN/);
  await pc.ok('apply --locked', hub.variables);
  assertHolds(pc.world('Dam'), first);
  assert.ok(hub.traffic.every(({ path }) => /releases\/assets\/\d+$/.test(path)));
  assert.ok(hub.storage.log.every(({ headers }) => !headers.authorization));

  const second = world('Dam', '1.1.0', { files: { [PAK]: Buffer.concat([noise(99), first[PAK]]) } });
  lab.write({ ...second, 'extra.txt': null }, 'made');
  await maker.ok(PUBLISH, hub.variables);
  hub.storage.clear();
  await pc.ok('update', hub.variables);
  await pc.ok('apply', hub.variables);
  assertHolds(pc.world('Dam'), second);
  assert.ok(hub.storage.sent() < 300_000, `${hub.storage.sent()} bytes were sent`);
});

test('archives that were attached by hand are found on every page, by their manifests, and drafts are not', async (t) => {
  const { pc, hub, attach } = await withReleases(t, ['Dam']);
  attach('notes.zip', await zip({ 'a.txt': '' }));
  attach('draft.zip', await zip(world('Dam', '3.0.0')), true);
  attach('old.zip', await zip(world('Dam', '1.0.0', { pak: 500_000 })));
  attach('broken.zip', Buffer.from('not an archive'));
  attach('new.zip', await zip(world('Dam', '2.0.0')));
  assert.deepEqual(await pc.changes('apply', hub.variables), ['install Dam ->2.0.0']);
  assert.ok(hub.storage.log.every(({ bytes, headers }) => bytes < 100_000 || headers.range?.startsWith('bytes=-')));
});

test('a rate limit is waited for when it is short, and explained when it is not', async (t) => {
  const { pc, hub, attach } = await withReleases(t, ['Dam']);
  attach('dam.zip', await zip(world('Dam')));
  const patient = { ...hub.variables, WORLDLOCK_RETRIES: '1' };
  const limited = (seconds) => [
    403,
    { message: 'API rate limit exceeded' },
    { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': Math.floor(Date.now() / 1000) + seconds },
  ];
  hub.refuse = () => limited(3000);
  await pc.fails('lock', 'source-unavailable', /rate limit is reached/, patient);
  const refused = new Set();
  hub.refuse = ({ path }) => (refused.size < refused.add(path).size ? limited(0) : undefined);
  assert.match((await pc.ok('lock', patient)).stderr, /rate limit is reached; trying again/);
});

test("GITHUB_TOKEN goes only to this machine's own GitHub, and never to one that the file names", async (t) => {
  const { lab, pc } = setUp(t);
  const [own, other] = [await startGitHub(t), await startGitHub(t)];
  lab.environment(
    JSON.stringify({
      sources: { ghe: { type: 'github', repo: 'lab/worlds', url: other.api } },
      engines: { holoocean: { packages: ['Dam'] } },
    }),
  );
  await pc.fails('lock', 'source-unavailable', /lab\.yaml:1:\d+: GitHub answered 404[\s\S]*private/, own.variables);
  assert.deepEqual(
    other.traffic.map(({ headers }) => headers.authorization),
    [undefined],
  );
  await pc.fails('lock', 'package-not-found', /Dam/, { WORLDLOCK_CREDENTIALS: `${other.url}=${TOKEN}` });
});

test('an upload that GitHub refuses for good is sent once', async (t) => {
  const { lab, pc, hub } = await withReleases(t, ['Dam']);
  lab.write(world('Dam'), 'made');
  const isUpload = ({ method, path }) => method === 'POST' && /assets/.test(path);
  hub.refuse = (request) =>
    isUpload(request) ? [422, { message: 'Cannot upload assets to an immutable release' }] : undefined;
  await pc.fails(
    PUBLISH,
    'source-unavailable',
    /immutable release\nhint: check the repository's settings/,
    hub.variables,
  );
  assert.equal(hub.traffic.filter(isUpload).length, 1);
  await pc.fails(`${PUBLISH} --part-size 5000000000`, 'usage', /no part of that size/, hub.variables);
});

test('where releases are immutable, a run goes on in its draft, and a later build gets a release of its own', async (t) => {
  const { lab, pc, hub } = await withReleases(t, ['Dam']);
  hub.isImmutable = true;
  const builds = [world('Dam'), world('Dam', '1.0.0', { platform: 'Windows' })];
  lab.write(builds[0], 'made');
  hub.refuse = ({ query }) => (query.name?.endsWith('index.json') ? [403] : undefined);
  await pc.fails(PUBLISH, 'unauthorized', /403/, hub.variables);
  hub.refuse = undefined;
  await pc.fails('lock', 'package-not-found', /Dam/, hub.variables);
  await pc.ok(PUBLISH, hub.variables);
  assert.equal(hub.traffic.filter(({ query }) => query.name?.endsWith('.zip')).length, 1);

  lab.write({ made: null });
  lab.write(builds[1], 'made');
  assert.deepEqual(
    [(await pc.json(PUBLISH, 0, hub.variables)).added, (await pc.json(PUBLISH, 0, hub.variables)).added],
    [true, false],
  );
  assert.deepEqual(
    hub.releases.map(({ tag_name, draft }) => [tag_name.replace(/-[0-9a-f]{8}$/, ''), draft]),
    [
      ['holoocean-Dam-v1.0.0', false],
      ['holoocean-Dam-v1.0.0-windows', false],
    ],
  );
  lab.environment(lab.read('environments/lab.yaml').replace('{', '{"platforms":["linux","windows"],'));
  const other = lab.machine('other');
  await other.ok('apply --platform windows', hub.variables);
  assertHolds(other.world('Dam'), builds[1]);
});

test("a publisher that loses its version's tag to another publishes under a tag of its own", async (t) => {
  const { lab, pc, hub } = await withReleases(t, ['Dam']);
  lab.write(world('Dam'), 'made');
  hub.refuse = ({ query }) => {
    if (query.name?.endsWith('.zip'))
      hub.releases.push({ id: ++hub.ids, tag_name: 'holoocean-Dam-v1.0.0', draft: false });
  };
  await pc.ok(PUBLISH, hub.variables);
  assert.deepEqual(await pc.changes('apply', hub.variables), ['install Dam ->1.0.0']);
});

test('the first Ctrl-C ends the pause for a rate limit, or before another attempt', { skip: ON_WINDOWS }, async (t) => {
  const { pc, hub } = await withReleases(t, ['Dam']);
  for (const answer of [[403, { message: 'a secondary rate limit' }, { 'retry-after': '80' }], [502]]) {
    hub.refuse = () => answer;
    hub.traffic.length = 0;
    // A run that went on pausing would be killed.
    const { child, done } = pc.start(
      'lock',
      { ...hub.variables, WORLDLOCK_RETRIES: '9' },
      { timeout: 40_000, killSignal: 'SIGKILL' },
    );
    await until(() => hub.traffic.length > 0);
    await sleep(200);
    child.kill('SIGINT');
    assert.match((await done).stderr, /interrupted/);
  }
});
