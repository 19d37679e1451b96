// Six changes to a machine, and what must hold however each is cut short.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { basename, join } from 'node:path';
import { MATERIALS, PAK, scenario, world } from './holo.ts';
import { inject } from './inject.cjs';
import { hashesIn, hashesOf, REPOSITORY, setUp, sha256, writeFiles } from './lab.ts';
import { lack, lacking } from './lacking.cjs';
import { call as callLibrary } from './library.ts';

const BUILDS = [
  world('A', '1.0.0', { pak: 1_100_000 }),
  world('A', '2.0.0', { pak: 1_100_000, files: { 'materials.csv': `${MATERIALS}Clay, 1, 1\n` } }),
  world('B'),
];
const MINE = { 'AWorld-Mine.json': scenario('AWorld'), 'logs/run.txt': 'a night of results' };
const MY_ROW = 'Kelp, 7, 7';

async function lived({ lab, pc, call }) {
  lab.wants({ A: '1.0.0', B: '*' }, { version: '2.1.0' });
  await call('apply');
  writeFiles(pc.world('A', '2.1.0'), { ...MINE, 'materials.csv': `${MATERIALS}${MY_ROW}\n` });
}

async function upgraded(scene) {
  await lived(scene);
  scene.lab.wants({ A: '2.0.0' });
  await scene.call('apply');
}

/** How each is led up to. Its command is its name, or else `apply`. */
export const CHANGES = {
  install: ({ lab }) => lab.wants({ A: '1.0.0', B: '*' }),
  upgrade: (scene) => lived(scene).then(() => scene.lab.wants({ A: '2.0.0', B: '*' })),
  repair: (scene) => lived(scene).then(() => writeFiles(scene.pc.world('A', '2.1.0'), { [PAK]: 'edited by hand' })),
  removal: (scene) => lived(scene).then(() => scene.lab.wants({ B: '*' }, { version: '2.1.0' })),
  rollback: upgraded,
  gc: upgraded,
};

const shipped = (hashes) =>
  JSON.stringify(
    Object.entries(hashes)
      .filter(([path]) => !(path in MINE) && path !== 'materials.csv')
      .sort(),
  );

/** A machine that is ready for one of the changes, and can be put back there. */
export async function sceneFor(t, name, lacks = []) {
  const { lab, pc } = setUp(t);
  const call = (command) => {
    const restore = lack(lacks);
    return callLibrary(pc, command, { keep: 0, deep: command === 'status' }).finally(restore);
  };
  lab.offer(...BUILDS);
  await CHANGES[name]({ lab, pc, call });
  const command = ['rollback', 'gc'].includes(name) ? name : 'apply';
  await lab.machine('locker').ok('lock');
  const root = join(pc.prefix, 'holoocean');
  const visible = () =>
    ['2.1.0', '2.2.0']
      .map((version) => join(root, version, 'worlds'))
      .filter(fs.existsSync)
      .flatMap((shelf) => fs.readdirSync(shelf).map((one) => hashesIn(join(shelf, one))))
      // A folder that moves file by file has no manifest while it is not whole, so the engine does not see it.
      .filter((hashes) => lacks.length === 0 || 'config.json' in hashes);
  const whole = new Set([...BUILDS.map(hashesOf), ...visible()].map(shipped));
  const mine = [...Object.values(MINE), 'edited by hand']
    .map(sha256)
    .filter((hash) => Object.values(pc.snapshot()).includes(hash));
  const copy = (from, to) => {
    fs.rmSync(to, { recursive: true, force: true });
    fs.cpSync(from, to, { recursive: true, preserveTimestamps: true });
  };
  const save = (label) => {
    copy(pc.user, join(lab.top, label));
    return () => copy(join(lab.top, label), pc.user);
  };
  const assertSafe = (what) => {
    for (const found of visible()) assert.ok(whole.has(shipped(found)), `half a package is visible after ${what}`);
    const all = pc.snapshot();
    for (const hash of mine) assert.ok(Object.values(all).includes(hash), `a file of the user's is gone after ${what}`);
    const tables = Object.keys(all)
      .filter((path) => basename(path) === 'materials.csv')
      .map((path) => fs.readFileSync(join(pc.prefix, path), 'utf8'));
    assert.ok(
      mine.length === 0 || tables.some((text) => text.includes(MY_ROW)),
      `the user's row is gone after ${what}`,
    );
  };
  const assertConverges = async (what) => {
    assertSafe(what);
    await call('apply').catch((error) => assert.fail(`the run after ${what} failed: ${error.message}`));
    assert.ok((await call('status')).inSync, `out of sync after ${what}`);
    assertSafe(`the run after ${what}`);
    assert.deepEqual(
      Object.keys(pc.snapshot()).filter((path) => /staging|journal|\.tmp$/.test(path)),
      [],
      what,
    );
    await call('gc');
  };
  const faulty = async (fault, at, which = command) => {
    const tally = inject(fault, at);
    const error = await call(which)
      .then(
        () => undefined,
        (thrown) => thrown,
      )
      .finally(tally.stop);
    // These would belong to a process that has ended, and this one has not.
    for (const path of Object.keys(hashesIn(pc.user)).filter((one) => /claims\//.test(one)))
      fs.rmSync(join(pc.user, path));
    return { error, steps: tally.steps };
  };
  const killed = async (at, which = command) => {
    const { LACKS, NODE_OPTIONS: first } = lacking(...lacks);
    const NODE_OPTIONS = `${first} --require ${JSON.stringify(join(REPOSITORY, 'test/support/inject.cjs'))}`;
    const { code, stderr } = await pc.run(which === 'gc' ? 'gc --keep 0' : which, {
      NODE_OPTIONS,
      LACKS,
      FAULT: `kill ${at}`,
    });
    assert.ok(code === 0 || stderr.split('\n').every((line) => !/^error/.test(line)), stderr);
    return code !== 0;
  };
  return { lab, pc, root, command, save, restore: save('start'), assertSafe, assertConverges, faulty, killed };
}

/** `KILL_STRIDE=1` turns a sample of the steps into all of them. */
export const strideOf = (usual) => Number(process.env.KILL_STRIDE ?? usual);

/** Kills a change at a sample of its steps. Where that leaves a journal, the recovery is killed too. Gives the counts. */
export async function killEverywhere(t, name, usual, lacks = []) {
  const stride = strideOf(usual);
  const { root, save, restore, killed, assertConverges } = await sceneFor(t, name, lacks);
  const counts = { kills: 0, duringRecovery: 0 };
  for (let at = Math.ceil(stride / 2), turn = 0; ; at += stride) {
    restore();
    if (!(await killed(at))) break;
    counts.kills++;
    if (fs.existsSync(join(root, '.worldlock/journal.json'))) {
      // The steps of a recovery are shared out among the kills that need one, so that each is met.
      const again = save('killed');
      const step = Math.max(stride, 5);
      for (let second = 1 + (turn++ % step); second < 45 && (await killed(second, 'apply')); second += step) {
        counts.duringRecovery++;
        await assertConverges(`kills at ${at} and ${second} of ${name}`);
        again();
      }
      again();
    }
    await assertConverges(`a kill at ${at} of ${name}`);
  }
  assert.ok(counts.kills > 0);
  return counts;
}

/** Fails a change at a sample of its steps, with a full disk and with a permission error. Gives the count. */
export async function failEverywhere(t, name, usual, lacks = []) {
  const stride = strideOf(usual);
  const { restore, faulty, assertConverges } = await sceneFor(t, name, lacks);
  const { steps } = await faulty('none', 0);
  let faults = 0;
  for (const [fault, code] of [
    ['ENOSPC', 'no-space'],
    ['EACCES', 'permission-denied'],
  ]) {
    for (let at = Math.ceil(stride / 2); at <= steps.length; at += stride, faults++) {
      const what = `${fault} at ${at} of ${name} (${steps[at - 1]})`;
      restore();
      const { error } = await faulty(fault, at);
      assert.equal(error?.code ?? code, code, `${what}: ${error?.stack}`);
      await assertConverges(what);
    }
  }
  return faults;
}
