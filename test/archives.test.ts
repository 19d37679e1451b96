// Archives as people make them. Those of real archivers are in system/archivers.test.ts.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { gzipSync } from 'node:zlib';
import { inside, rawZip, tar, zip, zstd } from './support/archives.ts';
import { commit } from './support/git.ts';
import { noise, world } from './support/holo.ts';
import { assertHolds, setUp } from './support/lab.ts';
import { serve } from './support/server.ts';

const NEWER = world('A', '1.1.0');

test('a package beside a README installs from a folder source, a path, a URL and a commit, on another machine too', async (t) => {
  const { lab, pc } = setUp(t);
  const beside = (name) => ({
    'README.txt': noise(5000),
    'docs/example/config.json': '{}',
    ...inside(name, world(name)),
  });
  const site = await serve(t, {
    'C.zip': await zip(inside('v1', beside('C'))),
    'D.tgz': await tar(beside('D'), { gzip: true }),
  });
  lab.write({
    'packages/A.zip': await zip(beside('A')),
    'B.tar': await tar(beside('B')),
    'sims/E.zip': await zip(beside('E')),
  });
  commit(`${lab.repo}/sims`);
  const packages = {
    A: '*',
    B: { path: '../B.tar' },
    C: { url: `${site.url}C.zip` },
    D: { url: `${site.url}D.tgz` },
    E: '*',
  };
  lab.uses('holoocean', { version: '2.2.0', packages }, { sims: { type: 'git', url: '../sims' } });
  assert.doesNotMatch((await lab.machine('locker').ok('lock')).stderr, /warning/);
  await pc.ok('apply --locked');
  for (const name of Object.keys(packages)) assertHolds(pc.world(name), world(name));
  assert.equal((await pc.json('validate B.tar --engine holoocean')).package.name, 'B');
});

test('what is left out beside a package is named, and so are two packages in one archive', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write({ 'a.zip': await zip({ 'Extra.pak': 'x', ...inside('A', world('A')) }) });
  lab.wants({ A: { path: '../a.zip' } });
  assert.match((await pc.ok('lock')).stderr, /not installed: "Extra.pak"/);
  lab.write({ 'a.zip': await zip({ ...inside('A', world('A')), ...inside('B', world('B')) }) });
  await pc.fails('lock', 'package-invalid', /2 packages, in A and B[\s\S]*`from`/);
  lab.wants({ A: { path: '../a.zip', from: 'A' } });
  await pc.ok('apply');
  assertHolds(pc.world('A'), world('A'));
});

test('extra bytes around an archive, and zstd, change nothing', async (t) => {
  const { lab, pc } = setUp(t);
  const [plain, zipped] = [await tar(NEWER), await zip(NEWER)];
  lab.write(NEWER, 'made');
  const digest = async (path) => (await pc.json(`validate ${path} --engine holoocean`)).package.tree;
  const wanted = await digest('made');
  for (const parts of [
    [plain, noise(3000)],
    [gzipSync(plain), Buffer.from('\n')],
    [gzipSync(plain.subarray(0, 700)), gzipSync(plain.subarray(700)), noise(100)],
    [zstd(plain.subarray(0, 700)), zstd(plain.subarray(700))],
    [Buffer.from('#!/bin/sh\nexit\n'), zipped, Buffer.from('\r\n')],
    [
      rawZip(
        Object.entries(NEWER).map(([path, content]) => [
          path,
          content,
          { method: 93, packed: zstd(Buffer.from(content)) },
        ]),
      ),
    ],
  ]) {
    lab.write({ 'a.zip': Buffer.concat(parts) });
    assert.equal(await digest('a.zip'), wanted);
  }
});

test('an archive that has lost something is never taken for one with extra bytes', async (t) => {
  const { lab, pc } = setUp(t);
  const plain = await tar({ ...NEWER, big: noise(9000), last: 'x' });
  const big = plain.indexOf('big\0');
  const outer = await zip({ 'inner.zip': await zip(NEWER), rest: noise(500) }, { compress: false });
  const badSum = gzipSync(plain);
  badSum[badSum.length - 6] ^= 1;
  lab.wants({ A: { path: '../a.zip' } });
  for (const bytes of [
    Buffer.from(plain).fill(0, big, big + 4096),
    plain.subarray(0, big),
    outer.subarray(0, outer.indexOf('rest')),
    badSum,
    gzipSync(plain).subarray(0, -4),
    zstd(plain).subarray(0, -1),
    zstd(plain).fill(5, 6, 7),
  ]) {
    lab.write({ 'a.zip': bytes });
    await pc.fails('lock', 'archive-invalid', /truncated|corrupt/);
  }
});

test('nothing in a source that looks like a newer package is passed over in silence', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'));
  lab.wants({ A: '*' });
  const withFile = async (name, bytes, check) => {
    lab.write({ [`packages/${name}`]: bytes });
    await check();
    lab.write({ [`packages/${name}`]: null });
  };
  for (const [name, bytes, said] of [
    ['A-1.1.0.rar', 'Rar!\x1a\x07\x01', /does not read \.rar/],
    ['A-1.1.0.zip', 'Rar!\x1a\x07\x01', /RAR format/],
    ['A-1.1.0.tar.lz4', 'x', /does not read \.tar\.lz4/],
    ['A-1.1.0.zip.001', await zip(NEWER), /one part of several/],
    ['A-1.1.0.tgz', gzipSync(await zip(NEWER)), /compressed again/],
  ])
    await withFile(name, bytes, () => pc.fails('update', 'archive-invalid', said));
  for (const [name, bytes, said] of [
    ['A-1.1.0', await zip(NEWER), /rename it/],
    ['A.zip.1', await zip(NEWER), /rename it/],
    ['A-1.1.0.zip.crdownload', 'PK', /rename it/],
    ['A-artifact.zip', await zip({ 'A.tar': await tar(NEWER) }), /no usable config.json/],
    ['Other.rar', 'x', /does not read \.rar/],
  ])
    await withFile(name, bytes, async () => assert.match((await pc.ok('update')).stderr, said));
  lab.write(
    { 'A-1.0.0.zip.sha256': 'x', 'A notes.txt': 'x', 'A.blend1': 'x', 'photos.zip': await zip({ x: '' }) },
    'packages',
  );
  assert.doesNotMatch((await pc.ok('update')).stderr, /warning/);
});

/** An archive with one more file, whose name has these bytes, as a system with this number would write it. */
async function withName(bytes, system) {
  const archive = await zip({ ...NEWER, ['#'.repeat(bytes.length)]: 'x' });
  const [local, central] = [archive.indexOf('#'.repeat(bytes.length)), archive.lastIndexOf('#'.repeat(bytes.length))];
  for (const at of [local, central]) archive.write(bytes, at, 'latin1');
  archive[local - 23] = archive[central - 37] = 0;
  archive[central - 41] = system;
  return archive;
}

test('a name in a legacy encoding is refused, or named where it is likely to be read rightly', async (t) => {
  const { lab, pc } = setUp(t);
  lab.wants({ A: { path: '../a.zip' } });
  for (const [bytes, system] of [
    ['K\xfcste.txt', 3],
    ['\xba\xa3\xb5\xd7.txt', 0],
    ['\x8a\x43\x92\xea.txt', 0],
  ]) {
    lab.write({ 'a.zip': await withName(bytes, system) });
    await pc.fails('lock', 'package-invalid', /legacy encoding, not UTF-8/);
    assert.equal((await pc.json('validate a.zip --engine holoocean', 1)).findings[0].rule, 'name-encoding');
  }
  lab.write({ 'a.zip': await withName('K\x81ste.txt', 0) });
  assert.match((await pc.ok('apply')).stderr, /warning: .*code page 437.*Küste.txt/);
  lab.write({ 'a.zip': await withName(Buffer.from('海底.txt').toString('latin1'), 3) });
  assert.doesNotMatch((await pc.ok('apply')).stderr, /warning/);
  assertHolds(pc.world('A'), { ...NEWER, '海底.txt': 'x' });
});

test('what may be a newer version and is not taken for a package is named', {
  skip: process.platform === 'win32',
}, async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('Sea'));
  lab.wants({ Sea: '*' });
  const names = ['Sea/Linux.zip.1', 'Sea-latest', 'Sea-1.1.0.exe', 'Sea-1.1.0.lz4', 'Sea-1.2.0/Config.json'];
  lab.write(Object.fromEntries(names.map((name) => [name, '{}'])), 'packages');
  const { stderr } = await pc.ok('lock');
  for (const name of names) assert.ok(stderr.includes(name), name);
  fs.symlinkSync('/unmounted/Sea.zip', join(lab.repo, 'packages/Sea-1.3.0.zip'));
  assert.match((await pc.exits(1, 'update')).stderr, /Sea-1.3.0.zip/);
});
