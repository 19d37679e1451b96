// A repository with a history of one small model, and what a job sees of it.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { strideOf } from './crash.ts';
import { commit } from './git.ts';
import { REPOSITORY, setUp } from './lab.ts';

export const NODE = process.execPath;

export const ball = (size) =>
  `<mujoco>\n  <worldbody>\n    <body name="ball">\n      <freejoint/>\n      <geom size="${size}"/>\n    </body>\n  </worldbody>\n</mujoco>\n`;

/** `version(size)` locks and commits a ball of that size. */
export function balls(t) {
  const { lab, pc } = setUp(t);
  lab.environment('engines: { mujoco: { packages: { ball: { path: ../ball } } } }');
  const version = async (size, model = ball) => {
    lab.write({ 'ball/ball.xml': model(size) });
    const { linux: fingerprint } = (await lab.machine('locker').json('lock')).fingerprints;
    return { fingerprint, commit: commit(lab.repo, `Size ${size}`) };
  };
  return { lab, pc, version };
}

const LOOK = `const { MENAGERIE_ROOT: root, WORLDLOCK_FINGERPRINT: fingerprint = null } = process.env;
const files = fs.readdirSync(root + '/ball').map((name) => [name, fs.readFileSync(root + '/ball/' + name, 'utf8')]);
console.log(JSON.stringify({ fingerprint, ...Object.fromEntries(files) }))`;

/** The fingerprint and the ball's files, in a job. */
export async function seenBy(machine, flags = []) {
  return JSON.parse((await machine.ok(['run', ...flags, '--', NODE, '-e', LOOK])).stdout);
}

/** Kills a command at every `stride`th step, each time from the same repository and machine, and then calls `check`. */
export async function killedAtEveryStep(machine, words, stride, check) {
  const places = [machine.user, machine.lab.repo];
  const copy = (from, to) => {
    fs.rmSync(to, { recursive: true, force: true });
    fs.cpSync(from, to, { recursive: true, preserveTimestamps: true });
  };
  for (const place of places) copy(place, `${place}.start`);
  const NODE_OPTIONS = `--require ${JSON.stringify(join(REPOSITORY, 'test/support/inject.cjs'))}`;
  let kills = 0;
  for (let at = Math.ceil(strideOf(stride) / 2); ; at += strideOf(stride), kills++) {
    for (const place of places) copy(`${place}.start`, place);
    const { code, stderr } = await machine.run(words, { NODE_OPTIONS, FAULT: `kill ${at}` });
    if (code === 0) break;
    assert.doesNotMatch(stderr, /^error/m);
    await check().catch((error) => assert.fail(`after a kill at ${at}: ${error.message}`));
  }
  assert.ok(kills > 2);
}
