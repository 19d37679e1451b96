import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { zip } from './support/archives.ts';
import { world } from './support/holo.ts';
import { assertHolds, setUp, until, writeFiles, writeForeignClaim } from './support/lab.ts';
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
