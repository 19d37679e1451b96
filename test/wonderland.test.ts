import assert from 'node:assert/strict';
import { join } from 'node:path';
import test from 'node:test';
import { zip } from './support/archives.ts';
import { checksums, module } from './support/engines.ts';
import { assertHolds, setUp, sha256, writeFiles } from './support/lab.ts';
import { serve } from './support/server.ts';

const installed = (pc, name, version = '0.5') =>
  join(pc.prefix, 'wonderland', version, 'run/content/modules/installed', name);
const system = (name, version) => ({
  'module.xml': module(name, version)['module.xml'].replace(
    '</name>',
    '</name><attribute key="SYSTEM_MODULE" value="true"/>',
  ),
});

test('jars are exploded without META-INF, dependencies first, and a requirement is a minimum', async (t) => {
  const { lab, pc } = setUp(t);
  const lobby = module('a-lobby', '1.0', { kit: '0.5.-1', zoo: '' }, { 'art/desk 1.dae': 'desk' });
  lab.write({ 'packages/whatever-wlm.jar': await zip({ ...lobby, 'META-INF/MANIFEST.MF': '' }) });
  lab.offer(module('kit', '0.4'), module('kit', '2.1.3'), module('zoo', ''));
  lab.uses('wonderland', { packages: ['a-lobby'] });
  const { stdout, stderr } = await pc.ok('apply --json');
  assert.deepEqual(
    JSON.parse(stdout).changes.map((one) => `${one.package} ${one.to}`),
    ['kit 2.1.3', 'zoo 0.0.0', 'a-lobby 1.0'],
  );
  assert.match(stderr, /restart the Wonderland server/);
  assertHolds(installed(pc, 'a-lobby'), lobby);
  for (const address of ['wla://a-lobby/desk%201.dae', 'wla://a-lobby@host:8080/desk 1.dae']) {
    assert.equal((await pc.ok(['locate', address])).stdout.trim(), join(installed(pc, 'a-lobby'), 'art/desk 1.dae'));
  }
  await pc.fails('locate wla://a-lobby/../module.xml', 'not-found');

  for (const version of ['0.5-dev', '0.6']) {
    lab.uses('wonderland', { version, packages: ['a-lobby'] });
    await pc.ok('apply');
    assertHolds(installed(pc, 'a-lobby', version), lobby);
  }
});

test('a provided module is checked for, and a system module is never replaced', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(module('chat', '1.0', { presence: '0.5' }), module('hud', '2.0'));
  lab.uses('wonderland', { packages: ['chat'] });
  await pc.fails('lock', 'unsolvable', /no source has presence[\s\S]*provided: true/);
  lab.uses('wonderland', { packages: { chat: '*', presence: { provided: true } } });
  assert.match((await pc.ok('apply')).stderr, /warning: presence >=0\.5 must come with the engine/);
  const stateOfPresence = async (code) =>
    (await pc.json('status', code)).packages.find(({ name }) => name === 'presence').state;
  assert.equal(await stateOfPresence(2), 'missing');
  writeFiles(installed(pc, 'presence'), system('presence', '0.4'));
  assert.equal(await stateOfPresence(2), 'outdated');
  writeFiles(installed(pc, 'presence'), system('presence', '0.5.1'));
  assert.equal(await stateOfPresence(0), 'ok');

  writeFiles(installed(pc, 'hud'), system('hud', '1.0'));
  lab.uses('wonderland', { packages: ['hud'] });
  await pc.fails('apply', 'root-conflict', /came with the engine[\s\S]*hud: \{ provided: true \}/);
  lab.uses('wonderland', {});
  await pc.ok('apply --allow-empty');
  assertHolds(installed(pc, 'presence'), system('presence', '0.5.1'));
});

test('a listed asset comes from the first server that has the right bytes, and is pinned', async (t) => {
  const { lab, pc } = setUp(t);
  const art = { 'art/models/hall.dae': 'the hall' };
  const [down, wrong, good, spare] = [
    await serve(t),
    await serve(t, { 'art/models/hall.dae': 'another' }),
    await serve(t, art),
    await serve(t, art),
  ];
  await down.stop();
  const mirrors = ['%WLSERVER%', wrong.url, good.url, spare.url].map((url) => `<mirror>${url}</mirror>`).join('');
  const files = module(
    'hall',
    '1.0',
    {},
    {
      'checksums.xml': checksums(art),
      'repository.xml': `<module-repository>${mirrors}<master>${down.url}</master></module-repository>`,
    },
  );
  lab.offer(files);
  lab.uses('wonderland', { packages: ['hall'] });
  assert.match(
    (await pc.ok('apply')).stderr,
    /warning: .*refused.*\nwarning: .*has other bytes than the package lists/,
  );
  assertHolds(installed(pc, 'hall'), { ...files, ...art });
  assert.match(
    lab.read('environments/lab.lock'),
    new RegExp(`path: art/models/hall.dae\\n.*\\n.*size: 8\\n.*sha256: ${sha256('the hall')}`),
  );
  assert.deepEqual(spare.log, []);

  await good.stop();
  const other = lab.machine('other');
  assert.equal((await other.json('apply --locked')).downloadBytes, 8);
  assertHolds(installed(other, 'hall'), { ...files, ...art });
  await spare.stop();
  await lab.machine('third').fails('apply --locked', 'origin-changed', /cannot get "art\/models\/hall\.dae"/);
});

test('XML never loads an external entity or DTD', async (t) => {
  const { lab, pc } = setUp(t);
  const site = await serve(t, { name: 'a', dtd: '' });
  const body = (name) => `<wonderland-module><name>${name}</name></wonderland-module>`;
  lab.write({ 'a/module.xml': `<!DOCTYPE m SYSTEM "${site.url}dtd">${body('a')}` });
  lab.write({ 'b/module.xml': `<!DOCTYPE m [<!ENTITY e SYSTEM "${site.url}name">]>\n${body('&e;')}` });
  await pc.ok('validate a');
  assert.match((await pc.exits(1, 'validate b')).stdout, /module\.xml:2:26: error: .*entity/);
  assert.deepEqual(site.log, []);
});
