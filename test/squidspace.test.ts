import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { squidModule } from './support/engines.ts';
import { assertHolds, setUp } from './support/lab.ts';
import { serve } from './support/server.ts';

const installed = (pc, name) => join(pc.prefix, 'squidspace/packs', name);

test('remote resources are pinned and installed unfiltered, and no expression or filter is run', async (t) => {
  const { lab, pc } = setUp(t);
  const site = await serve(t, { 'photo.jpg': 'a photo', 'm/statue.obj': 'a statue' });
  const filter = [{ filter: 'shellexec', options: { 'command-template': `touch ${join(lab.top, 'ran')}` } }];
  const files = {
    ...squidModule('world', {}, [], { config: { 'object-dir': 'things/', 'filter-profiles': { Art: filter } } }),
    ...squidModule('art', {
      photo: {
        'file-name': 'photo.png',
        'cache-options': { 'url-source': `${site.url}photo.jpg`, 'filter-profile': 'Art' },
      },
      statue: { url: `${site.url}m/statue.obj` },
      computed: { 'file-name': '$= process.exit(9)' },
    }),
  };
  lab.write(files, 'packages/gallery');
  lab.uses('squidspace', { packages: ['gallery'] });
  assert.deepEqual(await pc.changes('apply'), ['install gallery ->0.0.0']);
  assertHolds(installed(pc, 'gallery'), { ...files, 'things/photo.png': 'a photo', 'things/statue.obj': 'a statue' });
  assert.ok(!fs.existsSync(join(lab.top, 'ran')));

  site.files['photo.jpg'] = 'retouched';
  const other = lab.machine('other');
  await other.fails(
    'apply --locked',
    'origin-changed',
    /photo\.jpg has other bytes than were locked[\s\S]*update gallery/,
  );
  assert.deepEqual(await other.changes('update gallery'), ['replace gallery 0.0.0->0.0.0']);
  await other.ok('apply');
  assert.equal(lab.read(join(installed(other, 'gallery'), 'things/photo.png')), 'retouched');
});

test('references are checked across the packs of an environment', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write(squidModule('show', {}, ['panel', 'hall.furniture-spot-2', '_none_']), 'packages/show');
  lab.write(
    { ...squidModule('furniture', { panel: {} }, ['panel']), 'worldlock.yaml': 'name: furniture\nversion: 1.2' },
    'packages/f',
  );
  lab.write(squidModule('rival', { panel: {} }), 'packages/rival');
  const warnings = async (packages) => {
    lab.uses('squidspace', { packages });
    return (await pc.ok('apply')).stderr.match(/(?<=^warning: \S+ ).*/gm) ?? [];
  };
  assert.deepEqual(await warnings(['show', 'furniture']), []);
  assert.deepEqual(await warnings(['show']), [
    'no pack here has the object "panel"',
    'no pack here has the object "hall.furniture-spot-2"',
  ]);
  assert.match((await warnings(['furniture', 'rival'])).join(), /rival also has the object "panel"/);
});
