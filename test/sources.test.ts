import assert from 'node:assert/strict';
import { join } from 'node:path';
import test from 'node:test';
import { inside, tar, zip } from './support/archives.ts';
import { backendFiles, world } from './support/holo.ts';
import { assertHolds, setUp } from './support/lab.ts';
import { serve } from './support/server.ts';

const LAYOUTS = [
  ['holodeck', '0.3.0', 'packages/0.3.0/available', { Ocean: ['1.0.0'] }, 'packages/0.3.0/Ocean/Linux/1.0.0.zip'],
  ['holodeck', '0.3.1', 'packages/0.3.1/available', ['Ocean'], 'packages/0.3.1/Ocean/Linux.zip'],
  ['holodeck', '0.2.2dev', 'packages/0.2.2dev/available', { Ocean: ['0.1'] }, 'packages/0.2.2dev/Ocean/Linux.zip'],
  ['holoocean', '0.5.8', '0.5.8/available', ['Ocean'], 'Ocean/v0.5.8/Linux.zip'],
  ['holoocean', '2.2.1', '2.2.0/available', { Ocean: ['2.2.0'] }, 'Ocean/v2.2.1/Linux.zip'],
];

for (const [engine, version, index, packages, path] of LAYOUTS) {
  test(`a ${engine} backend with ${path}`, async (t) => {
    const { lab, pc } = setUp(t);
    const files = world('Ocean');
    const site = await serve(t, { [index]: JSON.stringify({ packages }), [path]: await zip(files) }, { missing: 403 });
    lab.environment(`
      sources: { own: { type: backend, url: "${site.url}", engine: ${engine} } }
      engines: { ${engine}: { packages: { Ocean: "*" } } }`);
    await pc.ok('apply');
    assertHolds(join(pc.prefix, engine, version, 'worlds/Ocean'), files);
  });
}

test('solving reads manifests by range, and only the chosen archive is downloaded, once', async (t) => {
  const { lab, pc } = setUp(t);
  const build = (version, engine) => zip(world('Ocean', version, { engine, pak: 4_000_000 }));
  const site = await serve(t, {
    'packages/2.2.0/available': JSON.stringify({ packages: { Ocean: ['1.0.0', '2.0.0'] } }),
    'packages/2.2.0/Ocean/Linux/1.0.0.zip': await build('1.0.0', '*'),
    'packages/2.2.0/Ocean/Linux/2.0.0.zip': await build('2.0.0', '>=3'),
  });
  lab.wants({ Ocean: '*' }, { url: site.url });
  await pc.ok('lock');
  assert.deepEqual(await pc.changes('apply'), ['install Ocean ->1.0.0']);
  assert.ok(site.sent(/2\.0\.0\.zip/) < 200_000);
  assert.ok(site.sent(/1\.0\.0\.zip/) < 4_300_000);
});

test('a server without ranges sends each archive once', async (t) => {
  const { lab, pc } = setUp(t);
  const files = world('Ocean', '1.0.0', { pak: 500_000 });
  const site = await serve(t, backendFiles({ Ocean: await zip(files) }), { ranges: false });
  lab.wants({ Ocean: '*' }, { url: site.url });
  await pc.ok('apply');
  assertHolds(pc.world('Ocean'), files);
  assert.equal(site.log.filter(({ path }) => path.endsWith('.zip')).length, 1);
});

test('every container gives the same package, from a folder source and from a URL', async (t) => {
  const { lab } = setUp(t);
  const files = world('Ocean', '1.0.0', { pak: 1_500_000, files: { 'empty.txt': '' } });
  const containers = {
    'a.zip': await zip(files, { compress: false }),
    'b.ZIP': await zip(inside('Ocean/Ocean', files), { zip64: true }),
    'c.tar': await tar(inside('.', files)),
    'd.tar.gz': await tar(inside('wrapper', files), { gzip: true }),
    'e.tgz': await tar(files, { gzip: true }),
  };
  const site = await serve(t, containers);
  const fingerprints = new Set();
  for (const [name, bytes] of Object.entries(containers)) {
    for (const entry of ['*', { url: site.url + name }]) {
      const pc = lab.machine(`${name}-${typeof entry}`);
      lab.write({ packages: null, [`packages/deep/down/${name}`]: bytes, 'environments/lab.lock': null });
      lab.wants({ Ocean: entry });
      fingerprints.add((await pc.json('apply')).fingerprint);
      assertHolds(pc.world('Ocean'), files);
    }
  }
  assert.equal(fingerprints.size, 1);
});

test('a folder with two different builds of one version is refused', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'), world('A', '1.0.0', { files: { extra: 'x' } }));
  lab.wants({ A: '*' });
  await pc.fails('lock', 'source-invalid', /are both A 1\.0\.0, with different files/);
});

test('an unreadable archive in a folder stops only the package that it may be', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('Reef'), world('Pier'));
  lab.write({ 'packages/Pier-2.0.zip': (await zip(world('Pier', '2.0.0'))).subarray(0, 400) });
  lab.wants({ Reef: '*' });
  assert.match((await pc.ok('lock')).stderr, /warning: .*Pier-2\.0\.zip/);
  lab.wants({ Pier: '*' });
  await pc.fails('lock', 'archive-invalid', /Pier-2\.0\.zip cannot be unpacked: it is truncated/);
});
