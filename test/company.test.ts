import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import fc from 'fast-check';
import { zip } from './support/archives.ts';
import { PAK, world } from './support/holo.ts';
import { assertHolds, hashesIn, hashesOf, setUp, sha256, until, writeFiles, writeForeignClaim } from './support/lab.ts';
import { call } from './support/library.ts';
import { breakOff, lockedAt } from './support/server.ts';

const FILES = world('Dam', '1.0.0', { pak: 3_000_000 });
const ARCHIVE = await zip(FILES);

test('sixteen applies at once, with gc beside them, download once and install once', async (t) => {
  const { pc, site } = await lockedAt(t, ARCHIVE);
  const applies = Promise.all(
    Array.from({ length: 16 }, (_, number) => pc.json('apply --locked', 0, { WORLDLOCK_MACHINE: `n${number % 4}` })),
  );
  let isOver = false;
  const collect = async () => {
    while (!isOver) await pc.ok('gc --keep 0');
  };
  const [results] = await Promise.all([applies.finally(() => (isOver = true)), collect()]);
  assert.equal(results.flatMap(({ changes }) => changes).length, 1);
  assert.ok(site.sent() < 1.2 * ARCHIVE.length, `${site.sent()} bytes were sent`);
  assertHolds(pc.world('Dam'), FILES);
  await pc.ok('status --deep');
});

test('sixteen environments at once share one root, and none loses its package', async (t) => {
  const { lab, pc } = setUp(t);
  const names = Array.from({ length: 16 }, (_, number) => `P${number}`);
  lab.offer(world('Shared'), ...names.map((name) => world(name)));
  for (const name of names) lab.wants({ [name]: '*', Shared: '*' }, { name });
  await Promise.all([...names.map((name) => pc.ok(`apply -e ${name}`)), pc.ok('gc --keep 0')]);
  for (const name of names) assert.ok((await call(pc, 'status', { env: name })).inSync, name);
});

test('a holder that died on this host is passed at once, and one on another host when its heartbeat has stopped', async (t) => {
  const { pc, site } = await lockedAt(t, ARCHIVE);
  site.intercept = (answer, ...rest) =>
    answer.body.length > 100_000 && breakOff(answer, ...rest, 1000, { stall: true });
  const first = pc.start('apply');
  await until(() => site.log.length > 1);
  first.child.kill('SIGKILL');
  await first.done;
  site.intercept = undefined;
  await pc.ok('apply', { WORLDLOCK_STALE_AFTER: '3600' });

  writeFiles(pc.world('Dam'), { 'config.json': null });
  const claim = join(pc.prefix, 'holoocean/.worldlock/claims/0123.exclusive');
  writeForeignClaim(claim, 'worldlock apply', false);
  // That host's clock is years behind, which must not matter while it is alive.
  let beats = 0;
  const heart = setInterval(() => fs.utimesSync(claim, 1, ++beats), 20);
  t.after(() => clearInterval(heart));
  const second = pc.start('apply', { WORLDLOCK_STALE_AFTER: '2' });
  await until(() => /waiting for .* on far-away/.test(second.output.stderr));
  const seen = beats;
  await until(() => beats > seen + 110);
  assert.ok(!fs.existsSync(join(pc.world('Dam'), 'config.json')));
  clearInterval(heart);
  assert.equal((await second.done).code, 0);
  assertHolds(pc.world('Dam'), FILES);
});

const NAMES = ['A', 'B', 'C'];
const ENGINES = ['2.1.0', '2.2.0'];
const build = (name, version) => world(name, `${version}.0.0`, { pak: name === 'A' ? 1_100_000 : 64 });
const someName = fc.constantFrom(...NAMES);
const someMove = fc.oneof(
  { weight: 3, arbitrary: fc.record({ move: fc.constant('want'), name: someName, version: fc.constantFrom(0, 1, 2) }) },
  { weight: 4, arbitrary: fc.constant({ move: 'apply' }) },
  {
    weight: 4,
    arbitrary: fc.record({ move: fc.constantFrom('add', 'add', 'edit', 'delete', 'wipe'), name: someName }),
  },
  { weight: 3, arbitrary: fc.record({ move: fc.constantFrom('engine', 'rollback', 'rollback', 'gc') }) },
);

/** The model: which packages are wanted and installed, what was done inside each, and what must have been kept. */
async function playOut(t, moves) {
  const { lab, pc } = setUp(t);
  lab.offer(...NAMES.flatMap((name) => [build(name, 1), build(name, 2)]));
  let wanted = { engine: ENGINES[0], packages: { A: 1 } };
  const [history, kept] = [[], []];
  let disk = {};
  const reach = (state) => {
    const next = {};
    for (const [name, version] of Object.entries(state.packages))
      next[name] = { files: build(name, version), mine: disk[name]?.mine ?? {} };
    for (const [name, { mine, edited }] of Object.entries(disk))
      kept.push(...(edited ? [edited] : []), ...(next[name] ? [] : Object.values(mine)));
    if (JSON.stringify(history[0]) !== JSON.stringify(state)) history.unshift(state);
    disk = next;
  };
  for (const [number, { move, name, version }] of [{ move: 'apply' }, ...moves, { move: 'apply' }].entries()) {
    const [own, text] = [disk[name], `the work of move ${number}`];
    const change = (files) => writeFiles(pc.world(name, history[0].engine), files);
    if (move === 'want')
      wanted = {
        ...wanted,
        packages: Object.fromEntries(
          Object.entries({ ...wanted.packages, [name]: version })
            .filter(([, one]) => one > 0)
            .sort(),
        ),
      };
    else if (move === 'engine') wanted = { ...wanted, engine: ENGINES.find((one) => one !== wanted.engine) };
    else if (move === 'gc') await call(pc, 'gc', { keep: 99 });
    else if (move === 'apply') {
      lab.wants(Object.fromEntries(Object.entries(wanted.packages).map(([one, major]) => [one, `${major}.0.0`])), {
        version: wanted.engine,
      });
      await call(pc, 'apply', { allowEmpty: true });
      reach(wanted);
    } else if (move === 'rollback' && history.length > 1) {
      await call(pc, 'rollback');
      reach(history[1]);
    } else if (own && move === 'add') change(Object.assign(own.mine, { [`notes/${number}.txt`]: text }));
    else if (own && move === 'wipe') {
      change({ '.': null });
      Object.assign(own, { files: {}, mine: {}, edited: undefined });
    } else if (own?.files[PAK]) {
      own.edited = move === 'edit' ? text : undefined;
      change({ [PAK]: own.edited ?? null });
      own.files = Object.fromEntries(
        Object.entries({ ...own.files, [PAK]: own.edited }).filter(([, content]) => content),
      );
    }
    const found = Object.entries(hashesIn(join(pc.prefix, 'holoocean')));
    const expected = Object.entries(disk).flatMap(([one, { files, mine }]) =>
      Object.entries(hashesOf({ ...files, ...mine })).map(([path, hash]) => [
        `${history[0].engine}/worlds/${one}/${path}`,
        hash,
      ]),
    );
    assert.deepEqual(
      Object.fromEntries(found.filter(([path]) => !path.startsWith('.worldlock'))),
      Object.fromEntries(expected),
    );
    assert.deepEqual(
      found
        .filter(([path]) => path.startsWith('.worldlock/kept/'))
        .map(([, hash]) => hash)
        .sort(),
      kept.map(sha256).sort(),
    );
  }
  assert.ok((await call(pc, 'status')).inSync);
}

test('random edits, applies, drift and rollbacks leave the disk as a simple model says', async (t) => {
  const numRuns = Number(process.env.MODEL_RUNS ?? 12);
  await fc.assert(
    fc.asyncProperty(fc.array(someMove, { minLength: 20, maxLength: 30 }), (moves) => playOut(t, moves)),
    { seed: 20, numRuns, endOnFailure: true },
  );
});
