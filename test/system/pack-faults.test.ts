// Kills and a full disk, on the paths that many small files take. Each thread counts its own steps.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { FIRST, NEXT, served } from '../support/crowded.ts';
import { assertHolds, REPOSITORY, writeFiles } from '../support/lab.ts';
import { call } from '../support/library.ts';
import { killedAtEveryStep } from '../support/past.ts';

test('after a kill during an install, an upgrade or gc, the next run converges', async (t) => {
  const { pc, wants } = await served(t);
  const converges = (files, options) => async () => {
    await call(pc, 'apply', options);
    assertHolds(pc.world('Sea'), files);
  };
  await killedAtEveryStep(pc, 'apply', 601, converges(FIRST));
  writeFiles(pc.world('Sea'), { 'Parts/3/mine.txt': 'mine' });
  await wants('2.zip');
  await killedAtEveryStep(pc, 'apply', 47, converges({ ...NEXT, 'Parts/3/mine.txt': 'mine' }));
  await killedAtEveryStep(pc, 'gc --keep 0', 11, async () => {
    fs.rmSync(pc.prefix, { recursive: true });
    await converges(NEXT, { offline: true })();
  });
});

test('a full disk at any point is named, and the next run converges', async (t) => {
  const { lab } = await served(t);
  const NODE_OPTIONS = `--require ${JSON.stringify(join(REPOSITORY, 'test/support/inject.cjs'))}`;
  let failures = 0;
  for (let at = 30; ; at += 250, failures++) {
    const pc = lab.machine(`full${at}`);
    const { code, stdout } = await pc.run('apply --json', { NODE_OPTIONS, FAULT: `ENOSPC ${at}` });
    if (code !== 0) assert.equal(JSON.parse(stdout).error.code, 'no-space');
    await call(pc, 'apply');
    assertHolds(pc.world('Sea'), FIRST);
    if (code === 0) break;
  }
  assert.ok(failures > 1);
});
