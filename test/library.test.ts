import assert from 'node:assert/strict';
import test from 'node:test';
import * as worldlock from '../dist/index.js';
import { world } from './support/holo.ts';
import { assertHolds, setUp } from './support/lab.ts';

function optionsFor(t) {
  const { lab, pc } = setUp(t);
  lab.offer(world('A'));
  lab.wants({ A: '*' });
  return { pc, options: { cwd: lab.repo, variables: pc.variables, platform: 'linux' } };
}

test('the library does what the command does, and returns what --json prints', async (t) => {
  const { pc, options } = optionsFor(t);
  const events = [];
  assert.equal((await worldlock.lock({ ...options, onEvent: (event) => events.push(event.type) })).written, true);
  assert.ok(events.includes('progress'));
  assert.equal((await worldlock.plan(options)).changes.length, 1);
  await worldlock.apply({ ...options, locked: true });
  assertHolds(pc.world('A'), world('A'));
  assert.deepEqual(await worldlock.status(options), await pc.json('status'));
  assert.deepEqual(await worldlock.history(options), await pc.json('history'));
});

test('failures are WorldlockErrors, and an aborted signal changes nothing', async (t) => {
  const { pc, options } = optionsFor(t);
  await assert.rejects(
    worldlock.status(options),
    (error) => error instanceof worldlock.WorldlockError && error.code === 'lock-missing',
  );
  const controller = new AbortController();
  const stopping = { ...options, signal: controller.signal, onEvent: () => controller.abort() };
  await assert.rejects(worldlock.apply(stopping), { code: 'interrupted' });
  assert.deepEqual(pc.snapshot(), {});
});
