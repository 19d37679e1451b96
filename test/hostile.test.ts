import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import zlib from 'node:zlib';
import { rawZip, tar } from './support/archives.ts';
import { ambientToml, module } from './support/engines.ts';
import { world } from './support/holo.ts';
import { hashesIn, ON_WINDOWS, setUp, sha256 } from './support/lab.ts';
import { call } from './support/library.ts';

const GOOD = Object.entries(world('A'));
const LINK = { mode: 0o120777 };

/** Entries to add to a good package, and what the refusal says. A link is `{ link }`. */
const ENTRIES = [
  [[['../escaped', 'x']], /through "\.\."/],
  [[['a/../../escaped', 'x']], /through "\.\."/],
  [[['..\\escaped', 'x']], /through "\.\."/],
  [[['/escaped', 'x']], /absolute path/],
  [[['C:/escaped', 'x']], /absolute path/],
  [[['C:escaped', 'x']], /absolute path/],
  [[['\\\\server\\share\\escaped', 'x']], /absolute path/],
  [[['a\nb', 'x']], /control character/],
  [[[`${'d/'.repeat(70)}x`, 'x']], /folders deep/],
  [[['x'.repeat(300), 'x']], /longer than 255/],
  [[['config.json', '{}']], /occurs twice/],
  [[['CONFIG.json', '{}']], /differ only in letter case/],
  [[['linux/x', 'x']], /differ only in letter case/],
  [
    [
      ['caf\u00e9', 'x'],
      ['cafe\u0301', 'y'],
    ],
    /occurs twice/,
  ],
  [[['config.json/x', 'x']], /both a folder and a file/],
  [[['out', { link: '..' }]], /outside the package/],
  [[['out', { link: '/escaped' }]], /outside the package/],
  [[['out', { link: 'C:\\escaped' }]], /outside the package/],
  [
    [
      ['here', { link: '.' }],
      ['out', { link: 'here/..' }],
    ],
    /outside the package/,
  ],
  [
    [
      ['a', { link: 'b' }],
      ['b', { link: 'a' }],
    ],
    /or a loop/,
  ],
  [
    [
      ['via', { link: 'Linux' }],
      ['via/x', 'x'],
    ],
    /both a folder and a file or link/,
  ],
];

const ZEROS = zlib.deflateRawSync(Buffer.alloc(50_000_000));
const special = (type) => tar([...GOOD, ['special', { header: { type } }]]);
const ARCHIVES = [
  ...ENTRIES.flatMap(([entries, said]) => [
    [
      () =>
        rawZip([
          ...GOOD,
          ...entries.map(([name, content]) =>
            typeof content === 'string' ? [name, content] : [name, content.link, LINK],
          ),
        ]),
      said,
    ],
    [() => tar([...GOOD, ...entries]), said],
  ]),
  ...['character-device', 'block-device', 'fifo'].map((type) => [() => special(type), /device, pipe or socket/]),
  [() => rawZip([...GOOD, ['special', '', { mode: 0o020644 }]]), /device, pipe or socket/],
  [
    () => tar([...GOOD, ['hard', { header: { type: 'link', linkname: '/escaped' } }]]),
    /hard link to a file that is not in it/,
  ],
  [() => rawZip([...GOOD, ['bomb', 'small', { packed: ZEROS, method: 8 }]]), /larger than the archive says/],
  [
    () => rawZip([...GOOD, ['bomb', '', { packed: ZEROS, method: 8, size: 5_000_000 }]]),
    /larger than the archive says/,
  ],
  [() => rawZip([...GOOD, ['bomb', '', { packed: ZEROS, method: 8, size: 2 ** 50 }]]), /larger than the limit/],
  [() => rawZip([...GOOD, ['twin', 'x', { start: 0 }]]), /overlaps another entry/],
  [() => rawZip([...GOOD, ['odd', 'x', { method: 6 }]]), /compression method 6/],
  [async () => zlib.gzipSync(Buffer.concat([await tar(GOOD), Buffer.alloc(100_000_000)])), /belongs to no file/],
];

test(`${ARCHIVES.length} hostile archives are refused by name, and nothing is written outside the store`, async (t) => {
  const { lab, pc } = setUp(t);
  lab.wants({ A: { path: '../a.zip' } });
  for (const [make, said] of ARCHIVES) {
    lab.write({ 'a.zip': await make() });
    const refusal = (error) => error.code !== 'internal' && said.test(error.message);
    await assert.rejects(call(pc, 'apply'), refusal, `${make} should say ${said}`);
    assert.deepEqual(
      Object.keys(hashesIn(lab.top)).filter((path) => !path.startsWith('pc/worldlock/store/')),
      ['repo/a.zip', 'repo/environments/lab.yaml'],
    );
  }
  await pc.fails('apply', 'archive-invalid');
});

test('no mode of an archive survives, so neither does setuid', { skip: ON_WINDOWS }, async (t) => {
  const { lab, pc } = setUp(t);
  lab.write({
    'a.tar': await tar([
      ...GOOD,
      ['tool', { header: { mode: 0o6777 }, content: '#!/bin/sh' }],
      ['data', { header: { mode: 0o7777 }, content: 'x' }],
    ]),
  });
  lab.wants({ A: { path: '../a.tar' } });
  await pc.ok('apply');
  assert.deepEqual(
    ['tool', 'data'].map((name) => fs.statSync(join(pc.world('A'), name)).mode & 0o7100),
    [0o100, 0],
  );
});

test('a name in a lock, an index or a saved plan cannot lead out either', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write(world('A'), 'made');
  const { tree } = await lab.machine('maker').json('publish made --engine holoocean --to registry');
  lab.environment(
    '{ sources: { team: { type: registry, path: ../registry } }, engines: { holoocean: { version: 2.2.0, packages: [A] } } }',
  );
  await lab.machine('locker').ok('lock');
  await pc.ok('plan --out plan.json');
  const tampered = async (path, from, to, line, code) => {
    const before = lab.read(path);
    assert.notEqual(before.replace(from, to), before);
    lab.write({ [path]: before.replace(from, to) });
    await pc.fails(line, code);
    lab.write({ [path]: before });
  };
  const lock = 'environments/lab.lock';
  for (const name of ['../../escaped', '/escaped', '..', 'C:escaped', 'a\\b', '__proto__', 'NUL'])
    await tampered(lock, /^( {6})A:/m, `$1'${name}':`, 'apply', 'lock-invalid');
  await tampered(lock, 'version: 2.2.0', 'version: ../../escaped', 'apply', 'lock-invalid');
  await tampered(lock, '- Linux/', '- ../../Linux/', 'apply', 'lock-invalid');
  await tampered(lock, 'path: archives', 'path: ../archives', 'apply', 'lock-invalid');
  await tampered(lock, tree, '../../escaped', 'apply', 'lock-invalid');
  const index = 'registry/engines/holoocean.json';
  for (const [from, to] of [
    ['"name":"A"', '"name":"../escaped"'],
    [tree, '../../escaped'],
    ['"1.0.0"', '"../1"'],
    ['"Linux/', '"/Linux/'],
  ])
    await tampered(index, from, to, 'update', 'source-invalid');
  await tampered('plan.json', 'worlds/A', '../../escaped', 'apply --plan plan.json', 'plan-invalid');

  // A file list that has the digest which it claims is still held to the rules for paths.
  const files = [
    {
      path: '../escaped',
      sha256: sha256('x'),
      size: 1,
      crc32: zlib.crc32('x'),
      method: 0,
      start: 0,
      end: 41,
      packedSize: 1,
    },
  ];
  const [digest, archive] = [sha256(`${sha256('x')}  ../escaped\n`), rawZip([['../escaped', 'x']])];
  lab.write(
    {
      [`${digest}.zip`]: archive,
      [`${digest}.json`]: JSON.stringify({
        format: 1,
        archive: { size: archive.length, sha256: sha256(archive) },
        files,
      }),
    },
    'registry/archives',
  );
  await tampered(index, tree, digest, 'update', 'package-invalid');
  assert.deepEqual([pc.snapshot(), Object.keys(hashesIn(lab.top)).filter((path) => /escaped/.test(path))], [{}, []]);
});

const many = (text, times = 1_000_000) => text.repeat(times);
const laughs = Array.from({ length: 12 }, (_, level) => `a${level + 1}: &a${level + 1} [${many(`*a${level},`, 9)}]`);
const entities = Array.from({ length: 12 }, (_, level) => `<!ENTITY a${level + 1} "${many(`&a${level};`, 9)}">`);
const holo = (path, text) => ['holoocean', { ...world('A'), [path]: text }];
const toml = (text) => ['ambient', { 'ambient.toml': ambientToml('A') + text }];
const xml = (text) => ['wonderland', { ...module('a'), 'module.xml': text }];
const OVERSIZED = {
  'deep JSON': () => holo('config.json', many('[', 100_000)),
  'wide JSON': () => holo('config.json', `[${many('0,', 4_000_000)}0]`),
  'long JSON': () => holo('config.json', many(' ', 9_000_000)),
  'deep YAML': () => holo('worldlock.yaml', many('[', 100_000)),
  'deep YAML lists': () => holo('worldlock.yaml', many('- ', 100_000)),
  'wide YAML': () => holo('worldlock.yaml', many('- a\n', 2_000_000)),
  'YAML aliases': () => holo('worldlock.yaml', `a0: &a0 x\n${laughs.join('\n')}`),
  'deep TOML': () => toml(`a = ${many('[', 90_000)}${many(']', 90_000)}`),
  'deep TOML keys': () => toml(`${many('a.', 2_000_000)}a = 1`),
  'wide TOML': () => toml(`a = [${many('0,', 4_000_000)}]`),
  'deep XML': () => xml(many('<a>', 90_000) + many('</a>', 90_000)),
  'wide XML': () => xml(`<a>${many('<b/>', 2_000_000)}</a>`),
  'XML entities': () => xml(`<!DOCTYPE a [<!ENTITY a0 "x">${entities.join('')}]><a>&a12;</a>`),
  'a long CSV': () => holo('materials.csv', many('a,1,1\n', 1_300_000)),
};

// Past the cap on memory the process dies, and past the one on time it is killed: neither is a refusal.
const CAPPED = [{ NODE_OPTIONS: '--max-old-space-size=200' }, { timeout: 30_000 }];

for (const [name, make] of Object.entries(OVERSIZED)) {
  test(`${name} is refused under a cap on memory and time`, async (t) => {
    const { lab, pc } = setUp(t);
    const [engine, files] = make();
    lab.write(files, 'made');
    assert.match(
      (await pc.exits(1, `validate made --engine ${engine}`, ...CAPPED)).stdout,
      /error: .*(?:more than|limit of|entity)/,
    );
  });
}

test('an archive with too many entries, and an oversized environment file or lock, are refused under the same caps', async (t) => {
  const { lab, pc } = setUp(t);
  const archive = rawZip(Array.from({ length: 65_535 }, (_, number) => [`f${number}`, '']));
  for (const field of [24, 32]) archive.writeUInt32LE(5_000_000, archive.length - 98 + field);
  lab.write({
    'a.zip': archive,
    'environments/big.yaml': many('# a\n'),
    'environments/a.yaml': '',
    'environments/a.lock': many('- a\n', 3_000_000),
  });
  assert.match((await pc.exits(1, 'validate a.zip --engine holoocean', ...CAPPED)).stdout, /more than 200000 entries/);
  assert.match((await pc.exits(1, 'status -e big', ...CAPPED)).stderr, /larger than the limit/);
  assert.match((await pc.exits(1, 'status -e a', ...CAPPED)).stderr, /more than 200000 values/);
});
