import assert from 'node:assert/strict';
import test from 'node:test';
import { tar, zip } from './support/archives.ts';
import { checksums, module } from './support/engines.ts';
import { BINARY, noise, scenario, world } from './support/holo.ts';
import { assertHolds, setUp } from './support/lab.ts';

const BROKEN = world('A', '1.0.0', {
  files: { [BINARY]: null, 'AWorld-Dive.json': scenario('AWorld', { main_agent: 'auv' }), 'materials.csv': 'h\nRock' },
});

test('every finding is reported at once, with its file and position, for a folder or an archive', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write(BROKEN, 'a');
  lab.write({ 'a.zip': await zip(BROKEN), 'a.tgz': await tar(BROKEN, { gzip: true }) });
  for (const path of ['a', 'a.zip', 'a.tgz']) {
    const { stdout } = await pc.exits(1, `validate ${path} --engine holoocean`);
    assert.deepEqual(stdout.match(/^\S+ (?:error|warning)/gm), [
      `${path}/AWorld-Dive.json:4:17: error`,
      `${path}/config.json:5:11: error`,
      `${path}/materials.csv:2:1: warning`,
    ]);
  }
  const { valid, findings, error } = await pc.json('validate a --engine holoocean', 1);
  assert.deepEqual([valid, findings.length, error.code], [false, 3, 'package-invalid']);
  await pc.fails('validate a', 'usage', /--engine holodeck or holoocean/);
});

test('a large listed file is verified in any container, and a corrupt archive is a finding', async (t) => {
  const { lab, pc } = setUp(t);
  const art = { 'art/big.bin': noise(9_000_000) };
  const files = module('a', '1.0', {}, { ...art, 'checksums.xml': checksums(art) });
  const jar = await zip(files);
  lab.write({ 'a.jar': jar, 'a.tar': await tar(files), 'bad.jar': Buffer.from(jar).fill(0, 5000, 5010) });
  for (const path of ['a.jar', 'a.tar'])
    assert.match((await pc.ok(`validate ${path}`)).stdout, /a 1\.0 \(wonderland\): 0 errors/);
  assert.match((await pc.exits(1, 'validate bad.jar')).stdout, /big\.bin" is corrupt/);
});

test('`lock` refuses errors and passes on warnings, and an overlay can mend a package', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(BROKEN);
  lab.wants({ A: '*' });
  await pc.fails(
    'lock',
    'package-invalid',
    /A 1\.0\.0 cannot be used with HoloOcean: 2 errors\n.*Dive\.json:4:17.*\n.*config\.json:5:11/,
  );
  lab.wants({ A: { overlay: '../fix' } });
  lab.write({ [BINARY]: 'built', 'AWorld-Dive.json': '{' }, 'fix');
  await pc.fails('lock', 'package-invalid', /^ +fix\/AWorld-Dive\.json:1:2: /m);
  lab.write({ 'AWorld-Dive.json': scenario('AWorld') }, 'fix');
  assert.match((await pc.ok('apply')).stderr, /warning: .*materials\.csv:2:1: the engine skips this row/);
  assertHolds(pc.world('A'), { ...BROKEN, [BINARY]: 'built', 'AWorld-Dive.json': scenario('AWorld') });
});
