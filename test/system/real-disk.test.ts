// Real faults, met by a user who is not root. Mounting and changing user need root.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import test from 'node:test';
import { CHANGES, sceneFor } from '../support/crash.ts';
import { hashesIn, launch, REPOSITORY } from '../support/lab.ts';

const NOBODY = 65_534;

async function asNobody(t, name) {
  const scene = await sceneFor(t, name);
  const { lab, pc, command, restore } = scene;
  // This user may not be able to reach the checkout, or root's Node.
  fs.cpSync(join(REPOSITORY, 'dist'), join(lab.top, 'dist'), { recursive: true });
  fs.copyFileSync(process.execPath, join(lab.top, 'node'));
  fs.chmodSync(lab.top, 0o755);
  const reset = () => {
    restore();
    execFileSync('chown', ['-R', `${NOBODY}:${NOBODY}`, pc.user]);
  };
  const run = async (code) => {
    const args = [
      join(lab.top, 'dist/worldlock.cjs'),
      '--json',
      ...(command === 'gc' ? ['gc', '--keep', '0'] : [command]),
    ];
    const result = await launch(join(lab.top, 'node'), args, {
      cwd: lab.repo,
      env: pc.variables,
      uid: NOBODY,
      gid: NOBODY,
    }).done;
    assert.equal(JSON.parse(result.stdout).error?.code ?? code, code, result.stderr);
    return result.code !== 0;
  };
  return { ...scene, reset, run };
}

for (const name of Object.keys(CHANGES)) {
  test(`${name} survives each folder being read-only, and a filesystem that fills up`, async (t) => {
    const { pc, reset, run, assertConverges } = await asNobody(t, name);
    reset();
    assert.equal(await run(), false);
    reset();
    const counts = { runs: 0, failed: 0 };
    const folders = new Set(Object.keys(hashesIn(pc.user)).flatMap((path) => [dirname(path), dirname(dirname(path))]));
    for (const folder of ['.', ...[...folders].filter((path) => !/files\/[1-9a-f]|Binaries/.test(path))]) {
      reset();
      fs.chmodSync(join(pc.user, folder), 0o555);
      counts.failed += await run('permission-denied');
      counts.runs++;
      await assertConverges(`${name} with ${folder} read-only`);
    }

    // The check for free space cannot foresee a lack of inodes, so this strikes in the middle of the work.
    reset();
    const filled = `${pc.user}.filled`;
    fs.renameSync(pc.user, filled);
    fs.mkdirSync(pc.user);
    for (let spare = 1, hasFailed = true; hasFailed; spare += 4, counts.runs++) {
      execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=64m,nr_inodes=10000', 'tmpfs', pc.user]);
      try {
        execFileSync('cp', ['-a', `${filled}/.`, pc.user]);
        const { files, ffree } = fs.statfsSync(pc.user);
        execFileSync('mount', ['-o', `remount,nr_inodes=${files - ffree + spare}`, pc.user]);
        hasFailed = await run('no-space');
        counts.failed += hasFailed;
        execFileSync('mount', ['-o', 'remount,nr_inodes=10000', pc.user]);
        await assertConverges(`${name} with ${spare} inodes to spare`);
      } finally {
        execFileSync('umount', [pc.user]);
      }
    }
    assert.ok(counts.failed > 1);
    t.diagnostic(JSON.stringify(counts));
  });
}
