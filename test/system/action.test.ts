import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import test from 'node:test';
import { parse } from 'yaml';
import { ACTIONLINT, NEEDS_NEWEST } from '../support/conda.ts';
import { freshClone } from '../support/git.ts';
import { world } from '../support/holo.ts';
import { assertHolds, REPOSITORY, setUp, writeFiles } from '../support/lab.ts';
import { TOOLS, trafficChecker } from '../support/openapi.ts';
import { onGitHub } from '../support/runner.ts';

const tool = createRequire(join(TOOLS, 'any.js'));
const read = (path) => fs.readFileSync(join(REPOSITORY, path), 'utf8');

test("the Action's own steps pass in all four modes from a fresh clone, with traffic that GitHub's schema allows", async (t) => {
  const action = freshClone(setUp(t).lab.top);
  // Only npm may leave this machine, as it is set up here.
  const npm = Object.entries(process.env).filter(([name]) =>
    /^(?:npm_config_(?:registry|cache|userconfig)|HOME|NODE_EXTRA_CA_CERTS|\w+_proxy)$/i.test(name),
  );
  const { lab, pc, hub, push, act } = await onGitHub(t, {
    action,
    variables: { HTTPS_PROXY: '', ...Object.fromEntries(npm) },
  });
  const first = await act({ mode: 'apply' });
  assertHolds(pc.world('Pier'), world('Pier'));
  assert.match(first.log, /Installing dependencies/);
  assert.match(String(execFileSync(join(first.path, 'worldlock'), ['--version'])), /^\d+\.\d+/);
  assert.doesNotMatch((await act({ mode: 'status' })).log, /Installing dependencies/);
  writeFiles(pc.world('Pier'), { 'config.json': null });
  await act({ mode: 'status' }, { expect: 1 });
  for (const version of ['1.1.0', '1.2.0']) {
    lab.offer(world('Pier', version));
    await push('main');
    await act({ mode: 'update' });
  }
  for (const version of ['1.1.0', '1.2.0']) {
    lab.wants({ Pier: version });
    await push('topic');
    await act({ mode: 'plan' }, { branch: 'topic' });
  }
  assert.deepEqual([hub.comments.length, hub.pulls.length, hub.statuses.length], [1, 1, 1]);

  lab.write(world('Dam'), 'made');
  await pc.ok('publish made --engine holoocean --to github:lab/worlds', hub.variables);
  lab.environment(
    '{ sources: { gh: { type: github, repo: lab/worlds } }, engines: { holoocean: { packages: [Dam] } } }',
  );
  await pc.ok('apply', hub.variables);
  const check = trafficChecker();
  assert.equal(new Set(check(hub.traffic)).size, 19);
  const status = hub.traffic.find(({ path }) => /statuses/.test(path));
  assert.throws(() => check([{ ...status, body: { ...status.body, state: 'green' } }]));
});

test(
  'action.yml and the workflows pass action-validator and actionlint, and use only inputs and outputs that exist',
  NEEDS_NEWEST,
  () => {
    const actionlint = (input) => String(spawnSync(ACTIONLINT, ['-shellcheck=', '-pyflakes=', '-'], { input }).stdout);
    assert.match(actionlint('on: push\njobs: {}'), /jobs/);
    const { validateAction, validateWorkflow } = tool('@action-validator/core');
    const { inputs, outputs } = parse(read('action.yml'));
    assert.deepEqual(validateAction(read('action.yml')).errors, []);
    assert.notDeepEqual(validateAction(read('action.yml').replace('shell: bash', '')).errors, []);
    for (const folder of ['.github/workflows', 'examples/workflows']) {
      for (const name of fs.readdirSync(join(REPOSITORY, folder))) {
        const text = read(join(folder, name));
        assert.deepEqual([validateWorkflow(text).errors, actionlint(text)], [[], ''], name);
        const ours = Object.values(parse(text).jobs).flatMap(({ steps }) =>
          steps.filter(({ uses }) => /worldlock|^\.\/$/.test(uses)),
        );
        for (const key of ours.flatMap((step) => Object.keys(step.with))) assert.ok(inputs[key], key);
        for (const [, key] of text.matchAll(/\.outputs\.([\w-]+)/g)) assert.ok(outputs[key], key);
      }
    }
  },
);
