import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { noise, world } from '../support/holo.ts';
import { setUp } from '../support/lab.ts';

// Real machine code, and repeats that lie further back than Deflate's window reaches.
const program = fs.readFileSync(process.execPath).subarray(20_000_000, 26_000_000);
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
];

for (const line of ARCHIVERS) {
  test(`\`${line}\` gives the folder's tree digest`, async (t) => {
    const { lab, pc } = setUp(t);
    lab.write(FILES, 'made');
    fs.truncateSync(join(lab.repo, 'made/holes'), 3_000_000);
    fs.appendFileSync(join(lab.repo, 'made/holes'), 'after a hole');
    fs.truncateSync(join(lab.repo, 'made/holes'), 5_000_000);
    execSync(line, { cwd: join(lab.repo, 'made'), env: { ...process.env, LC_ALL: 'C.UTF-8' } });
    const digest = async (path) => (await pc.json(`validate ${path} --engine holoocean`)).package.tree;
    assert.equal(await digest('a.zip'), await digest('made'));
  });
}

for (const format of ['gnu', 'pax --sparse-version=0.1']) {
  test(`a sparse file in the format ${format} is refused by name`, async (t) => {
    const { lab, pc } = setUp(t);
    lab.write({ ...world('A'), holes: '' }, 'made');
    fs.truncateSync(join(lab.repo, 'made/holes'), 3_000_000);
    execSync(`tar --sparse --format=${format} -cf a.tar made`, { cwd: lab.repo });
    lab.wants({ A: { path: '../a.tar' } });
    await pc.fails('lock', 'archive-invalid', /holes.* old sparse format/);
  });
}
