// test/fixtures/format-1 was written by the first release, and never changes. Every later release must pass this.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { startGitHub } from './support/github.ts';
import { hashesIn, ON_WINDOWS, REPOSITORY, setUp } from './support/lab.ts';
import { ball, NODE, seenBy } from './support/past.ts';
import { serveFolder } from './support/server.ts';

const SAMPLE = join(REPOSITORY, 'test/fixtures/format-1');
const BEFORE = '4b9d13bebaaaac4e3aae05c806f4217cccea8571a5703a5ef7c886d818f5bb09';
const LOCKED = 'aeaf08482ceeaab63e2bc9db7f1fd5bc4cd3d41100f97d68440824e421a4a2ed';
const LARGE = 'ca4d7794201dcef2460a71c375ee93644db4fc8668543b8f9ab25805d799513b';

/** A machine that was killed in the middle of an upgrade, with its repository and registry. Their paths began with /sample. */
function restored(t) {
  const { lab, pc } = setUp(t);
  fs.cpSync(SAMPLE, lab.top, { recursive: true });
  for (const path of Object.keys(hashesIn(pc.user)).filter((one) => /history|receipts|journal/.test(one)))
    lab.write({ [path]: fs.readFileSync(join(pc.user, path), 'utf8').replaceAll('/sample', lab.top) }, pc.user);
  Object.assign(pc.variables, { WORLDLOCK_PREFIX: '', WORLDLOCK_MACHINE: 'sample', WORLDLOCK_STALE_AFTER: '0.2' });
  return { lab, pc };
}

test('the environment file, lock, receipts, journal, claims, store and history of format 1 open whole', {
  skip: ON_WINDOWS,
}, async (t) => {
  const { lab, pc } = restored(t);
  lab.write({ registry: null });
  assert.equal((await pc.json('status', 2)).interrupted, true);
  assert.equal((await pc.json('apply --locked --offline')).fingerprint, LOCKED);
  assert.equal((await pc.json('rollback')).fingerprint, BEFORE);
  assert.equal(lab.read('../pc/worlds/2.2.0/worlds/A/notes.txt'), 'mine');
  assert.match(lab.read('../pc/worlds/2.2.0/worlds/A/materials.csv'), /Kelp/);
});

test('a saved plan of format 1 is understood', async (t) => {
  await restored(t).pc.fails('apply --plan plan.json -e lab', 'plan-stale', /made for sample, and this is other/, {
    WORLDLOCK_MACHINE: 'other',
  });
});

test('a registry and release assets of format 1 are sources, and chunks are still cut where they were', async (t) => {
  const { lab } = restored(t);
  const hub = await startGitHub(t);
  hub.releases.push({ id: ++hub.ids, tag_name: 'sample' });
  for (const name of fs.readdirSync(join(SAMPLE, 'github')).sort())
    hub.attach(1, `holoocean-${name.replace('-', '.')}`, fs.readFileSync(join(SAMPLE, 'github', name)));
  const site = await serveFolder(t, join(lab.repo, 'registry'));
  for (const source of [
    { type: 'registry', url: site.url },
    { type: 'github', repo: 'lab/worlds' },
  ]) {
    const pc = lab.machine(source.type);
    lab.environment(
      JSON.stringify({ sources: { source }, engines: { holoocean: { version: '2.2.0', packages: ['Large'] } } }),
      source.type,
    );
    assert.doesNotMatch((await pc.ok(`apply -e ${source.type}`, hub.variables)).stderr, /whole archive/);
    assert.equal((await pc.json(['publish', pc.world('Large'), '--engine', 'holoocean', '--to', 'again'])).tree, LARGE);
  }
  const cuts = (folder) => {
    const { chunks } = JSON.parse(lab.read(`${folder}/archives/${LARGE}.json`)).files.find((file) => file.chunks);
    return Buffer.from(chunks, 'base64')
      .toString('hex')
      .replace(/(.{8}).{8}(.{24})/g, '$1 $2,');
  };
  assert.equal(cuts('again'), cuts('registry'));
});

test('a record of format 1 gives its files again, with no repository', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write({ 'run.json': fs.readFileSync(join(REPOSITORY, 'test/fixtures/record-1.json')) });
  const seen = await seenBy(pc, ['--at', 'run.json']);
  assert.deepEqual([seen['ball.xml'], seen['note.txt']], [ball(7), 'laid over\n']);
});

test('a pack, an applied lock and a pin of the second store format give their files again', async (t) => {
  const { pc } = setUp(t);
  fs.cpSync(join(REPOSITORY, 'test/fixtures/store-2'), pc.home, { recursive: true });
  await pc.ok('gc');
  assert.equal(fs.readdirSync(join(pc.home, 'history/@later-release')).length, 1);
  const look = `for (const path of fs.readdirSync(process.env.WORLDLOCK_HOME, { recursive: true }).sort())
    if (/parts.z./.test(path)) console.log(JSON.stringify(fs.readFileSync(process.env.WORLDLOCK_HOME + '/' + path, 'utf8')))`;
  const { stdout } = await pc.ok(['run', '--offline', '--at', '8efc0306e329', '--', NODE, '-e', look]);
  assert.deepEqual(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
    ['v 1 2 3\n'.repeat(50), '', 'short\n'],
  );
});
