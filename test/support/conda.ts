// Real programs from conda-forge, which .ci/install-system-tools puts in folders of their own.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const TOP = process.env.WORLDLOCK_CONDA ?? join(homedir(), '.cache/worldlock-tests/conda');

export const PYTHON = join(TOP, 'bin/python');
export const GAZEBO = `${TOP}-gazebo`;
export const DVC = `${TOP}-dvc/bin/dvc`;
export const UV = join(TOP, 'bin/uv');
export const [OLDEST_PYTHON, NEWEST_PYTHON] = ['python38', 'python'].map((name) => `${TOP}-${name}/bin/python`);
export const WINDOWS_PYTHON = `${TOP}-winpython`;
export const OTHER_NODE = `${TOP}-node/bin/node`;
export const NEWEST_NODE = `${TOP}-newest/bin/node`;
export const ACTIONLINT = `${TOP}-newest/bin/actionlint`;
export const WINDOWS_NODE = `${TOP}-windows/node.exe`;

function needs(program) {
  const absent =
    !fs.existsSync(program) && `there is no ${program}; install micromamba, and run .ci/install-system-tools`;
  assert.ok(!(absent && process.env.CI), absent || undefined);
  return { skip: absent };
}

export const [NEEDS_MUJOCO, NEEDS_OTHER_NODE, NEEDS_WINDOWS_NODE] = [PYTHON, OTHER_NODE, WINDOWS_NODE].map(needs);

export const NEEDS_NEWEST = needs(ACTIONLINT);

export const NEEDS_GAZEBO = needs(`${GAZEBO}/bin/gz`);

export const NEEDS_PYTHONS = needs(`${WINDOWS_PYTHON}/python.exe`);
