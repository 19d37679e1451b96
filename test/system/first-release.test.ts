// The first release, built from this repository's history, beside this one on one home.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { FIRST, NEXT, served } from '../support/crowded.ts';
import { assertHolds, REPOSITORY } from '../support/lab.ts';
import { ball, seenBy } from '../support/past.ts';

const RELEASE = 'b834c1a';
const inHistory = ['-c', 'safe.directory=*', 'cat-file', '-e', RELEASE];
const skip = spawnSync('git', inHistory, { cwd: REPOSITORY }).status !== 0 && `this clone does not have ${RELEASE}`;

test("neither release damages the other's store", { skip }, async (t) => {
  const { lab, pc, wants } = await served(t);
  const old = Object.assign(lab.machine('pc'), { command: join(lab.top, 'old/dist/worldlock.cjs') });
  const build = `mkdir old && git -c 'safe.directory=*' -C "$0" archive ${RELEASE} | tar -xC old && cd old && npm run -s build`;
  execFileSync('sh', ['-c', build, REPOSITORY], { cwd: lab.top, stdio: 'pipe' });

  await old.ok('apply');
  await wants('2.zip');
  await pc.ok('apply');
  for (const machine of [pc, old]) await machine.ok('gc');
  await old.ok('status --deep');
  await old.ok('rollback');
  assertHolds(pc.world('Sea'), FIRST);
  await pc.ok('apply --offline');
  assertHolds(pc.world('Sea'), NEXT);

  lab.environment('engines: { mujoco: { packages: { ball: { path: ../ball } } } }', 'robots');
  pc.variables.WORLDLOCK_ENV = 'robots';
  for (const size of [1, 2]) {
    lab.write({ 'ball/ball.xml': ball(size) });
    await pc.ok('apply');
  }
  await old.ok('gc --keep 0');
  await old.ok('apply -e lab');
  await pc.ok('rollback');
  assert.equal((await seenBy(pc, ['--allow-drift']))['ball.xml'], ball(1));
  await pc.ok('gc --keep 0');
  assert.equal(fs.readdirSync(join(pc.home, 'history/@later-release')).length, 1);
});
