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
];

for (const line of ARCHIVERS) {
  test(`\`${line}\` gives the folder's tree digest`, async (t) => {
    const { lab, pc } = setUp(t);
    lab.write(FILES, 'made');
    execSync(line, { cwd: join(lab.repo, 'made'), env: { ...process.env, LC_ALL: 'C.UTF-8' } });
    const digest = async (path) => (await pc.json(`validate ${path} --engine holoocean`)).package.tree;
    assert.equal(await digest('a.zip'), await digest('made'));
  });
}
