// Real programs from conda-forge, which .ci/install-system-tools puts in a folder of their own.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export const PYTHON = join(
  process.env.WORLDLOCK_CONDA ?? join(homedir(), '.cache/worldlock-tests/conda'),
  'bin/python',
);

const absent =
  !fs.existsSync(PYTHON) && 'MuJoCo is not installed; install micromamba, and run .ci/install-system-tools';
assert.ok(!(absent && process.env.CI), absent || undefined);

export const NEEDS_MUJOCO = { skip: absent };
