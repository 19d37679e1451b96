import assert from 'node:assert/strict';
import test from 'node:test';
import { zip } from './support/archives.ts';
import { backendFiles, world } from './support/holo.ts';
import { assertHolds, setUp } from './support/lab.ts';
import { serve } from './support/server.ts';

const ARCHIVE = 'Ocean/v2.2.0/Linux.zip';

/** A machine that has Pier, and a lock that adds Ocean and Reef. */
async function behindItsLock(t) {
  const { lab, pc } = setUp(t);
  const archives = {};
  for (const name of ['Ocean', 'Pier', 'Reef']) archives[name] = await zip(world(name, '1.0.0', { pak: 200_000 }));
  const site = await serve(t, backendFiles(archives));
  lab.wants({ Pier: '*' }, { url: site.url });
  await pc.ok('apply');
  lab.wants({ Ocean: '*', Reef: '*' }, { url: site.url });
  await lab.machine('locker').ok('lock');
  const refuses = async (code, pattern) => {
    const before = [pc.snapshot(), lab.read('environments/lab.lock')];
    await pc.fails('apply', code, pattern);
    assert.deepEqual([pc.snapshot(), lab.read('environments/lab.lock')], before);
  };
  return { lab, pc, site, refuses };
}

test('a changed origin is refused with the ways out, and `update` accepts it', async (t) => {
  const { pc, site, refuses } = await behindItsLock(t);
  const rebuilt = world('Ocean', '1.0.0', { pak: 1000 });
  site.files[ARCHIVE] = await zip(rebuilt);
  await refuses('origin-changed', /has changed since Ocean 1\.0\.0 was locked[\s\S]*worldlock update Ocean/);
  assert.deepEqual(await pc.changes('update Ocean'), ['replace Ocean 1.0.0->1.0.0']);
  await pc.ok('apply');
  assertHolds(pc.world('Ocean'), rebuilt);
});

test('the same files in a repacked archive are accepted with a warning', async (t) => {
  const { pc, site } = await behindItsLock(t);
  site.files[ARCHIVE] = await zip(world('Ocean', '1.0.0', { pak: 200_000 }), { compress: false });
  assert.match((await pc.ok('apply')).stderr, /warning: .*holds exactly the locked files/);
});

test('a truncated archive', async (t) => {
  const { site, refuses } = await behindItsLock(t);
  site.files[ARCHIVE] = site.files[ARCHIVE].subarray(0, 100_000);
  await refuses('archive-invalid', /Ocean 1\.0\.0[\s\S]*Linux\.zip cannot be unpacked: it is truncated/);
});

test('a missing package', async (t) => {
  const { lab, site, refuses } = await behindItsLock(t);
  lab.wants({ Ocaen: '*' }, { url: site.url });
  await refuses('package-not-found', /lab\.yaml:7:\d+: there is no package "Ocaen".*\nhint: did you mean "Ocean"/);
});

test('an engine version that the backend has no index for', async (t) => {
  const { lab, site, refuses } = await behindItsLock(t);
  lab.wants({ Ocean: '*' }, { url: site.url, version: '2.1.0' });
  await refuses('package-not-found', /has no index for holoocean 2\.1\.0/);
});

test('an unreachable server', async (t) => {
  const { site, refuses } = await behindItsLock(t);
  await site.stop();
  await refuses('source-unavailable', /127\.0\.0\.1:\d+.*the connection was refused/);
});

test('a mistyped key', async (t) => {
  const { lab, site, refuses } = await behindItsLock(t);
  lab.wants({ Ocean: { verison: '*' } }, { url: site.url });
  await refuses('environment-invalid', /lab\.yaml:7:\d+: unknown key "verison"\nhint: did you mean "version"/);
});

test('a mistyped command or option gets a suggestion, and every command has help with examples', async (t) => {
  const { pc } = setUp(t);
  await pc.fails('aply', 'usage', /did you mean apply/);
  await pc.fails('apply --lokced', 'usage', /did you mean --locked/);
  await pc.fails('rollback x', 'usage', /whole number/);
  const commands = [...(await pc.ok('--help')).stdout.matchAll(/^ {2}(?!help)([a-z]+) /gm)].map((match) => match[1]);
  assert.ok(commands.length >= 8);
  for (const name of commands) assert.match((await pc.ok(`${name} --help`)).stdout, /Examples:\n {2}worldlock /);
});
