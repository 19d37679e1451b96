// `from`: the folder inside an archive that is the package.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import test from 'node:test';
import { inside, tar, zip } from './support/archives.ts';
import { commit } from './support/git.ts';
import { noise, world } from './support/holo.ts';
import { assertHolds, setUp } from './support/lab.ts';
import { leg } from './support/mjcf.ts';
import { serve } from './support/server.ts';

const ALL = inside('all-main', {
  ...inside('worlds/dam', world('Dam')),
  ...inside('worlds/pier', world('Pier')),
  'huge.bin': noise(2_000_000),
  README: 'a',
  readme: 'b',
  out: { link: '/etc' },
});

test('it names a folder of a ZIP, a tar or a folder, with or without the wrapping folder', async (t) => {
  const { lab } = setUp(t);
  const archives = { 'all.zip': await zip(ALL), 'all.tgz': await tar(ALL, { gzip: true }) };
  const site = await serve(t, archives);
  lab.write({
    ...archives,
    ...inside('plain', inside('worlds/dam', world('Dam'))),
    ...inside('plain/all-main/worlds/pier', world('Pier')),
  });
  const places = [
    ...Object.keys(archives).flatMap((name) => [{ url: site.url + name }, { path: `../${name}` }]),
    { path: '../plain' },
  ];
  for (const [index, place] of places.entries()) {
    lab.wants({ Dam: { ...place, from: 'worlds\\dam/' }, Pier: { ...place, from: './all-main/worlds/pier' } });
    await lab.machine('locker').ok('lock');
    const machine = lab.machine(`pc${index}`);
    site.clear();
    const { downloadBytes } = await machine.json('apply --locked');
    for (const name of ['Dam', 'Pier']) assertHolds(machine.world(name), world(name));
    if (index === 0) assert.ok(site.sent() < 300_000 && downloadBytes < 300_000, `${site.sent()} ${downloadBytes}`);
  }
});

test('a package without a name takes its key, and another folder makes the lock stale', async (t) => {
  const { lab, pc } = setUp(t);
  const linked = {
    'b/leg.xml': leg({ mass: 2 })['leg.xml'],
    'b/assets/foot.stl': { header: { type: 'link', linkname: 'a/assets/foot.stl' } },
  };
  lab.write({ 'all.tar': await tar({ ...inside('a', leg()), ...linked }) });
  const uses = (from) => lab.uses('mujoco', { packages: { mine: { path: '../all.tar', from } } });
  uses('a');
  await pc.ok('apply');
  commit(lab.repo);
  uses('b');
  await pc.exits(2, 'lock --check');
  await pc.ok('apply');
  assertHolds(join(pc.prefix, 'mujoco/mine'), leg({ mass: 2 }));
  assert.match((await lab.machine('reviewer').ok('plan --against HEAD')).stdout, /mass of `thigh`: 1\.2 -> 2/);

  uses('a/asets');
  await pc.fails('lock', 'not-found', /has no folder "a\/asets"[\s\S]*did you mean "a\/assets"/);
  uses('a/../..');
  await pc.fails('lock', 'environment-invalid', /leaves its folder/);
  lab.uses('mujoco', { packages: { mine: { from: 'a' } } });
  await pc.fails('lock', 'environment-invalid', /"from" goes with "url", "path" or "git"/);
});
