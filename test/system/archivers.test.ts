import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { noise, world } from '../support/holo.ts';
import { assertHolds, setUp } from '../support/lab.ts';
import { serve } from '../support/server.ts';

// Real machine code, and repeats that lie further back than Deflate's window reaches.
const program = fs.readFileSync(process.execPath).subarray(20_000_000, 24_500_000);
const FILES = world('A', '1.0.0', {
  files: {
    program,
    far: Buffer.concat(Array(9).fill(noise(50_000))),
    zeros: Buffer.alloc(3_000_000),
    'café/é.txt': 'x',
    empty: '',
    holes: 'before a hole',
  },
});

const ARCHIVERS = [
  '7z a -tzip ../a.zip .',
  '7z a -tzip -mm=Deflate64 ../a.zip .',
  'jar cfM ../a.zip .',
  'zip -qr ../a.zip .',
  'zip -qr - . | cat > ../a.zip',
  'zip -qr -fz ../a.zip .',
  'python3 -m zipfile -c ../a.zip .',
  'bsdtar --format zip -cf ../a.zip .',
  'bsdtar --format pax -czf ../a.zip .',
  'tar -cf ../a.zip -C .. made',
  'tar --sparse --format=pax -cf ../a.zip .',
  'tar --sparse --format=gnu -cf ../a.zip .',
  'tar --sparse --format=pax --sparse-version=0.0 -cf ../a.zip .',
  'tar --sparse --format=pax --sparse-version=0.1 -cf ../a.zip .',
  'tar --format=v7 -czf ../a.zip .',
  'tar --format=oldgnu --label=Worlds --listed-incremental=../list -cf ../a.zip .',
  'tar -cf - . config.json | cat - config.json > ../a.zip',
  'tar -czf - . | cat - config.json > ../a.zip',
  'tar -cf - . | split -b 3000000 --filter=gzip > ../a.zip',
  'bsdtar -czf - . | cat > ../a.zip',
  'git init -q && git add . && git archive --prefix=A/ -o ../a.zip --format=tgz $(git write-tree)',
  'tar -cf - . | xz -1 > ../a.zip',
  'tar -cf - . | xz -1 -T2 --block-size=1MiB > ../a.zip',
  'tar -cf - . | split -b 3000000 --filter="xz -1" > ../a.zip',
  'tar -cf - . | xz --check=sha256 --x86 --lzma2=preset=1 > ../a.zip',
  'bsdtar -cJf - --options xz:compression-level=1 . | cat > ../a.zip',
  'tar -cf - . | zstd --long > ../a.zip',
  'tar -cf - . | pzstd -1 > ../a.zip',
  'bsdtar --zstd -cf - . | cat > ../a.zip',
  'tar -cjf ../a.zip .',
  'tar -cf - . | split -b 3000000 --filter=bzip2 > ../a.zip',
  '7z a -t7z -mx1 ../a.zip .',
  '7z a -t7z -mx9 -m0=BCJ2 -m1=LZMA:a0 -m2=LZMA -m3=LZMA -mb0:1 -mb0s1:2 -mb0s2:3 ../a.zip .',
  '7z a -t7z -ms=off -m0=PPMd ../a.zip .',
  'bsdtar --format 7zip -cf ../a.zip .',
  '7z a -tzip -mm=LZMA -mx1 ../a.zip .',
  'zip -qr -Z bzip2 ../a.zip .',
  '7z a -tzip -mm=PPMd -mx1 ../a.zip .',
  `python3 -c "import zipfile,glob; z=zipfile.ZipFile('../a.zip','w',zipfile.ZIP_LZMA); [z.write(f) for f in glob.glob('**',recursive=True)]; z.close()"`,
  'zip -qr - . | cat config.json - > ../a.zip',
  'zip -qr -fz ../b.zip . && cat program ../b.zip > ../a.zip',
  'cd .. && echo hello > README && zip -qr a.zip README made',
  'cd .. && echo hello > README && 7z a -t7z -mx1 a.zip made README',
];

for (const line of ARCHIVERS) {
  test(`\`${line}\` gives the folder's tree digest`, async (t) => {
    const { lab, pc } = setUp(t);
    lab.write(FILES, 'made');
    fs.truncateSync(join(lab.repo, 'made/holes'), 3_000_000);
    // More runs than the old sparse format has room for in a header.
    for (let run = 1; run <= 30; run++) {
      fs.appendFileSync(join(lab.repo, 'made/holes'), 'after a hole');
      fs.truncateSync(join(lab.repo, 'made/holes'), 3_000_000 + run * 65_536);
    }
    execSync(line, { cwd: join(lab.repo, 'made'), env: { ...process.env, LC_ALL: 'C.UTF-8' } });
    const digest = async (path) => (await pc.json(`validate ${path} --engine holoocean`)).package.tree;
    assert.equal(await digest('a.zip'), await digest('made'));
  });
}

/** A folder source with A 1.0.0, and what a command makes of the folder of A 1.1.0. */
function packed(t, name, line, files = {}) {
  const { lab, pc } = setUp(t);
  lab.write(world('A', '1.1.0', { pak: 100_000, files }), 'A');
  lab.write({ 'packages/.keep': '' });
  execSync(line.replace('{}', `packages/${name}`), { cwd: lab.repo, shell: 'bash', stdio: 'pipe' });
  lab.offer(world('A'));
  lab.wants({ A: '*' });
  return { lab, pc, file: join(lab.repo, 'packages', name) };
}

for (const [name, line] of Object.entries({
  'A-1.1.0.tar.xz': 'tar -cJf {} A',
  'A-1.1.0.TXZ': 'tar -cf - A | xz --check=sha256 > {}',
  'A-1.1.0.tar.zst': 'tar --zstd -cf {} A',
  'A-1.1.0.tbz2': 'tar -cjf {} A',
  'A-1.1.0.7z': '7z a -snl {} A',
})) {
  test(`${name} is the newest in a folder source, installs from a server, and is refused when damaged`, async (t) => {
    const files = { 'ß/海底.txt': 'x', link: { link: 'ß/海底.txt' } };
    const { lab, pc, file } = packed(t, name, `LC_ALL=C.UTF-8 ${line}`, files);
    assert.deepEqual(await pc.changes('apply'), ['install A ->1.1.0']);
    const bytes = fs.readFileSync(file);
    const site = await serve(t, { download: bytes });
    lab.wants({ A: { url: `${site.url}download` } });
    await pc.ok('lock');
    const other = lab.machine('other');
    await other.ok('apply --locked');
    assertHolds(other.world('A'), world('A', '1.1.0', { pak: 100_000, files }));

    lab.wants({ A: '*' });
    const flipped = (at) => Buffer.from(bytes).fill(bytes[at] ^ 1, at, at + 1);
    for (const damaged of [
      flipped(50_000),
      flipped(bytes.length - 6),
      bytes.subarray(0, 50_000),
      bytes.subarray(0, -3),
    ]) {
      fs.writeFileSync(file, damaged);
      await pc.fails('update', 'archive-invalid', /truncated|corrupt/);
    }
  });
}

for (const [name, line, code, said] of [
  ['A-2.7z', '7z a -psecret {} A', 'archive-invalid', /encrypted/],
  ['A-2.7z', '7z a -psecret -mhe {} A', 'archive-invalid', /encrypted/],
  ['A-2.7z', 'ln -s /etc A/out && 7z a -snl {} A', 'package-invalid', /outside the package/],
  ['A-2.7z', 'bsdtar --format 7zip -P -s ,^A/materials,../materials, -cf {} A', 'package-invalid', /through "\.\."/],
  ['A-2.tar.bz2', 'tar -P --transform s,^A/materials,../materials, -cjf {} A', 'package-invalid', /through "\.\."/],
  ['A-2.tar.bz2', 'mkfifo A/pipe && tar -cjf {} A', 'package-invalid', /device, pipe or socket/],
  ['A-2.tar.xz', '(tar -cf - A; head -c 100M /dev/zero) | xz -0 > {}', 'archive-invalid', /belongs to no file/],
  ['A-2.tar.zst', 'tar -cf - A | zstd --long=30 > {}', 'archive-invalid', /--long/],
  ['A-2.zip', 'bsdtar -cZf {} A', 'archive-invalid', /compress format/],
  ['A-2.7z', '7z a -v50k {} A', 'archive-invalid', /one part of several/],
  ['A-2.zip', 'zip -qr -s 64k {} A', 'archive-invalid', /one part of several/],
  ...['LC_ALL=C zip -qr {} A', 'tar -cf {} A', 'tar --format=pax -cjf {} A', 'tar -cjf {} A'].map((line) => [
    'A-2.zip',
    `touch A/$'K\\xfcste.txt' A/$'\\xba\\xa3\\xb5\\xd7.txt' && ${line}`,
    'package-invalid',
    /legacy encoding/,
  ]),
]) {
  test(`\`${line}\` is refused by name`, (t) => packed(t, name, line).pc.fails('apply', code, said));
}
