import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { directory, localHeader } from '../../src/registry/zip-records.ts';
import { noise, world } from '../support/holo.ts';
import { assertHolds, setUp } from '../support/lab.ts';

const PYTHON =
  'import sys, zipfile; z = zipfile.ZipFile(sys.argv[1]); assert z.testzip() is None; print(len(z.namelist()))';

function assertAccepted(archive, entries) {
  assert.match(String(execFileSync('unzip', ['-tq', archive])), /^No errors/);
  assert.equal(Number(execFileSync('python3', ['-c', PYTHON, archive])), entries);
}

test("unzip and Python's zipfile read a registry's archive", async (t) => {
  const { lab, pc } = setUp(t);
  const extra = {
    'zeros.bin': Buffer.alloc(3_000_000),
    'café/empty': '',
    'run.sh': '#!/bin/sh',
    link: { link: 'run.sh' },
    odd: noise(262_144),
  };
  const files = world('A', '1.0.0', { pak: 5_000_000, files: extra });
  lab.write(files, 'made');
  const { tree } = await pc.json('publish made --engine holoocean --to registry');
  const archive = join(lab.repo, 'registry/archives', `${tree}.zip`);
  assertAccepted(archive, Object.keys(files).length);
  execFileSync('unzip', ['-q', archive, '-d', join(lab.top, 'out')], { env: { ...process.env, LC_ALL: 'C.UTF-8' } });
  assertHolds(join(lab.top, 'out'), files);
  assert.ok(fs.statSync(join(lab.top, 'out/run.sh')).mode & 0o100);
});

test('they also read its ZIP64 records, for many entries that start past 4 GiB', (t) => {
  const archive = join(setUp(t).lab.top, 'sparse.zip');
  const first = 2 ** 32 + 5;
  const headers = [];
  let start = first;
  const entries = Array.from({ length: 70_000 }, (_, number) => {
    const entry = { path: `f${number}`, size: 0, packedSize: 0, crc32: 0, method: 0, mode: 0o100644, start };
    headers.push(localHeader(entry));
    start += headers.at(-1).length;
    return entry;
  });
  const descriptor = fs.openSync(archive, 'w');
  fs.writevSync(descriptor, [Buffer.concat(headers), directory(entries, start)], first);
  fs.closeSync(descriptor);
  assertAccepted(archive, entries.length);
});
