// Seeded runs of random moves. After each, the disk and all that the commands say must agree with a simple model.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import fc from 'fast-check';
import { PAK, world } from './support/holo.ts';
import { hashesIn, hashesOf, setUp, sha256, writeFiles } from './support/lab.ts';
import { call } from './support/library.ts';
import { filesBelow } from './support/sea.ts';

const NAMES = ['A', 'B', 'C'];
const ENGINES = ['2.1.0', '2.2.0'];
const build = (name, major) => world(name, `${major}.0.0`, { pak: name === 'A' ? 1_100_000 : 64 });
const someName = fc.constantFrom(...NAMES);
const someMove = fc.oneof(
  { weight: 3, arbitrary: fc.record({ move: fc.constant('want'), name: someName, major: fc.constantFrom(0, 1, 2) }) },
  { weight: 4, arbitrary: fc.constant({ move: 'apply' }) },
  {
    weight: 5,
    arbitrary: fc.record({ move: fc.constantFrom('add', 'add', 'edit', 'delete', 'wipe', 'lose'), name: someName }),
  },
  { weight: 3, arbitrary: fc.record({ move: fc.constantFrom('engine', 'rollback', 'rollback', 'gc') }) },
);
const versions = ({ packages }) =>
  Object.fromEntries(Object.entries(packages).map(([name, major]) => [name, `${major}.0.0`]));
const isSame = (a, b) => JSON.stringify([a.engine, a.packages]) === JSON.stringify([b?.engine, b?.packages]);

/** Which packages are wanted and installed, what was done inside each, and what must have been kept. */
class Model {
  wanted = { engine: ENGINES[0], packages: { A: 1 } };
  history = [];
  kept = [];
  /** By name: its shipped files as they are now, the user's own, and any edit. */
  disk = {};

  constructor(t) {
    Object.assign(this, setUp(t));
    this.lab.offer(...NAMES.flatMap((name) => [build(name, 1), build(name, 2)]));
  }

  /** What reaching a state does to each package, and how many of the user's files that sets aside. */
  changesTo(state) {
    const [now] = this.history;
    return NAMES.flatMap((name) => {
      const [own, from, to] = [this.disk[name], now?.packages[name], state.packages[name]];
      const kept = Number(!!own?.edited) + (to || !own ? 0 : Object.keys(own.mine).length);
      const said = (action) => `${action} ${name} ${from ?? ''}->${to ?? ''} keeps ${kept}`;
      if (!to) return own && !own.isGone ? said('remove') : [];
      // A folder that is gone does not follow the engine: the package is new in its new place.
      if (!own || (own.isGone && now.engine !== state.engine)) return `install ${name} ->${to} keeps 0`;
      const order = to - from || ENGINES.indexOf(state.engine) - ENGINES.indexOf(now.engine);
      return order === 0 ? (own.isDamaged ? said('repair') : []) : said(order > 0 ? 'upgrade' : 'downgrade');
    });
  }

  assertChanges({ changes }, state) {
    const said = ({ action, package: name, from, to, kept }) =>
      `${action} ${name} ${from?.[0] ?? ''}->${to?.[0] ?? ''} keeps ${kept.reduce((sum, { files }) => sum + files, 0)}`;
    assert.deepEqual(changes.map(said).sort(), this.changesTo(state).sort());
  }

  reach(state, result) {
    this.assertChanges(result, state);
    const next = {};
    for (const [name, major] of Object.entries(state.packages))
      next[name] = { files: build(name, major), mine: this.disk[name]?.mine ?? {} };
    for (const [name, { mine, edited }] of Object.entries(this.disk))
      this.kept.push(...(edited ? [edited] : []), ...(next[name] ? [] : Object.values(mine)));
    if (!isSame(state, this.history[0])) this.history.unshift({ ...state, fingerprint: result.fingerprint });
    this.disk = next;
  }

  async want(state) {
    this.wanted = state;
    this.lab.wants(versions(state), { version: state.engine });
    await call(this.pc, 'lock');
  }

  async apply() {
    this.reach(this.wanted, await call(this.pc, 'apply', { allowEmpty: true }));
  }

  /** Another environment takes a package over, and this one takes it back. */
  async lose(name) {
    const { lab, pc, wanted } = this;
    await this.apply();
    if (!wanted.packages[name]) return;
    lab.wants({ [name]: `${3 - wanted.packages[name]}.0.0` }, { version: wanted.engine, name: 'other' });
    assert.match((await call(pc, 'apply', { env: 'other', takeOver: true })).changes[0].reason, /taken over from lab/);
    lab.write({ 'environments/other.yaml': null, 'environments/other.lock': null });
    assert.ok((await call(pc, 'history')).states.every(({ installed }) => !installed));
    await assert.rejects(call(pc, 'status'), { code: 'root-conflict' });
    const { changes } = await call(pc, 'apply', { takeOver: true });
    assert.deepEqual(
      changes.map(({ package: one, reason }) => [one, /taken over from other/.test(reason)]),
      [[name, true]],
    );
  }

  /** What `gc` says that it frees is what the disk gets back, and what it said that it would. */
  async collect(keep) {
    const store = join(this.pc.home, 'store/v1/files');
    const before = fs.existsSync(store) ? filesBelow(store) : [];
    const { dryRun: _, ...foreseen } = await call(this.pc, 'gc', { keep, dryRun: true });
    const { dryRun: __, ...done } = await call(this.pc, 'gc', { keep });
    const gone = before.filter(({ path }) => !fs.existsSync(path));
    const bytes = gone.reduce((sum, { stats }) => sum + (stats.nlink > 1 ? 0 : stats.size), 0);
    assert.deepEqual(done, foreseen);
    assert.deepEqual([done.freedFiles, done.freedBytes], [gone.length, bytes]);
    assert.equal(
      done.kept.reduce((sum, { files }) => sum + files, 0),
      this.kept.length,
    );
  }

  async play({ move, name, major }, text) {
    const { pc, wanted, history } = this;
    const own = this.disk[name];
    const change = (files) => writeFiles(pc.world(name, history[0].engine), files);
    if (move === 'want') {
      const packages = Object.entries({ ...wanted.packages, [name]: major }).filter(([, one]) => one > 0);
      await this.want({ ...wanted, packages: Object.fromEntries(packages.sort()) });
    } else if (move === 'engine') await this.want({ ...wanted, engine: ENGINES.find((one) => one !== wanted.engine) });
    else if (move === 'gc') await this.collect(99);
    else if (move === 'apply') await this.apply();
    else if (move === 'lose') await this.lose(name);
    else if (move === 'rollback' && history.length > 1) {
      const result = await call(pc, 'rollback');
      assert.ok(result.changes.every(({ reason }) => !/lock/.test(reason)));
      this.reach(history[1], result);
    } else if (own && move === 'add') {
      change(Object.assign(own.mine, { [`notes/${text}.txt`]: text }));
      own.isGone = false;
    } else if (own && move === 'wipe') {
      change({ '.': null });
      Object.assign(own, { files: {}, mine: {}, edited: undefined, isGone: true, isDamaged: true });
    } else if (own?.files[PAK]) {
      Object.assign(own, { edited: move === 'edit' ? text : undefined, isDamaged: true });
      change({ [PAK]: own.edited ?? null });
      own.files = Object.fromEntries(
        Object.entries({ ...own.files, [PAK]: own.edited }).filter(([, content]) => content),
      );
    }
  }

  assertDisk() {
    const found = Object.entries(hashesIn(join(this.pc.prefix, 'holoocean')));
    const expected = Object.entries(this.disk).flatMap(([name, { files, mine }]) =>
      Object.entries(hashesOf({ ...files, ...mine })).map(([path, hash]) => [
        `${this.history[0].engine}/worlds/${name}/${path}`,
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
      this.kept.map(sha256).sort(),
    );
  }

  async assertStatements() {
    const { pc, wanted, disk, history } = this;
    const [plan, status, { states }] = [await call(pc, 'plan'), await call(pc, 'status'), await call(pc, 'history')];
    this.assertChanges(plan, wanted);
    const isThere = (name) => !!disk[name] && !disk[name].isGone;
    const isWhole = Object.values(disk).every(({ isDamaged }) => !isDamaged);
    assert.equal(status.inSync, plan.changes.length === 0);
    assert.equal(
      status.installedFingerprint,
      status.inSync ? status.fingerprint : isWhole ? history[0].fingerprint : null,
    );
    assert.deepEqual(
      Object.fromEntries(status.packages.map(({ name, installedVersion }) => [name, installedVersion])),
      Object.fromEntries(
        NAMES.filter((name) => wanted.packages[name] || isThere(name)).map((name) => [
          name,
          isThere(name) ? versions(history[0])[name] : null,
        ]),
      ),
    );
    for (const { name, drift } of status.packages)
      assert.equal(drift.length > 0, isThere(name) && !!disk[name].isDamaged);
    assert.deepEqual(
      states.map(({ fingerprint }) => fingerprint),
      history.map(({ fingerprint }) => fingerprint),
    );
    assert.equal(states[0].installed, isWhole);
  }
}

async function playOut(t, moves) {
  const model = new Model(t);
  await model.want(model.wanted);
  for (const [number, move] of [{ move: 'apply' }, ...moves].entries()) {
    await model.play(move, `the work of move ${number}`);
    model.assertDisk();
    await model.assertStatements();
  }
  // With no history to keep, the store holds only what is installed, and says so of the rest.
  await model.collect(0);
  const installed = Object.entries(model.disk).flatMap(([name, { isGone }]) =>
    isGone ? [] : Object.values(hashesOf(build(name, model.history[0].packages[name]))),
  );
  assert.deepEqual(
    Object.values(hashesIn(join(model.pc.home, 'store/v1/files'))).filter((hash) => !installed.includes(hash)),
    [],
  );
  await model.apply();
  model.assertDisk();
}

test('random edits, applies, drift, take-overs and rollbacks leave the disk, and what is said of it, as a model says', async (t) => {
  const numRuns = Number(process.env.MODEL_RUNS ?? 10);
  await fc.assert(
    fc.asyncProperty(fc.array(someMove, { minLength: 20, maxLength: 30 }), (moves) => playOut(t, moves)),
    { seed: 20, numRuns, endOnFailure: true },
  );
});
