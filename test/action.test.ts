import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { inside } from './support/archives.ts';
import { git } from './support/git.ts';
import { fromGit, Upstream } from './support/git-server.ts';
import { TOKEN } from './support/github.ts';
import { MATERIALS, scenario, world } from './support/holo.ts';
import { assertHolds, ON_WINDOWS, writeFiles } from './support/lab.ts';
import { leg } from './support/mjcf.ts';
import { onGitHub } from './support/runner.ts';

const BASH = { skip: ON_WINDOWS };
const PULL = { branch: 'topic' };

test(
  'plan keeps one comment up to date, from a shallow checkout, and fails on a stale lock with its line',
  BASH,
  async (t) => {
    const { lab, hub, push, act } = await onGitHub(t);
    lab.offer(world('Dam'));
    lab.wants({ Pier: '^1', Dam: '*' });
    await push('topic');
    const first = await act({ mode: 'plan' }, PULL);
    assert.equal(first.outputs.changed, 'true');
    assert.equal(JSON.parse(fs.readFileSync(first.outputs['plan-file'], 'utf8')).changes[0].package, 'Dam');
    assert.match(hub.comments[0].body, /\*\*install\*\* `Dam` `1\.0\.0`/);

    // Others' comments push ours to a later page, and one of them copies its marker.
    const copy = { id: 90, body: hub.comments[0].body, user: { login: 'someone', type: 'User' } };
    hub.comments.unshift({ ...copy }, { ...copy, id: 91, body: 'Looks fine' });
    lab.wants({ Pier: '^1', Dam: '^1' });
    await push('topic', { locks: false });
    assert.match(
      (await act({ mode: 'plan' }, { ...PULL, expect: 1 })).log,
      /^::error .*file=environments\/lab\.yaml,line=8::.*entry for Dam has changed/m,
    );
    assert.match(hub.comments[2].body, /No plan/);
    lab.wants({ Pier: '^1' });
    await push('topic');
    assert.equal((await act({ mode: 'plan' }, PULL)).outputs.changed, 'false');
    assert.match(hub.comments[2].body, /The two locks install the same/);
    assert.deepEqual([hub.comments.length, hub.comments[0]], [3, copy]);
  },
);

test(
  'plan falls back to the summary for a fork or a read-only token, and a fork reaches no cluster',
  BASH,
  async (t) => {
    const { lab, hub, push, act } = await onGitHub(t);
    lab.wants({});
    await push('topic');
    assert.match((await act({ mode: 'plan' }, { ...PULL, fork: true })).summary, /\*\*remove\*\* `Pier`/);
    assert.deepEqual(hub.traffic, []);
    hub.refuse = ({ method }) => (method === 'POST' ? [403] : undefined);
    assert.match((await act({ mode: 'plan' }, PULL)).log, /^::warning::no comment was written/m);
    assert.match(
      (await act({ mode: 'apply', slurm: '-N4' }, { ...PULL, fork: true, expect: 1 })).log,
      /must not reach/,
    );
    assert.match((await act({ mode: 'plna' }, { expect: 1 })).log, /did you mean "plan"/);
  },
);

test("a long plan is shortened, and a package's text stays text", BASH, async (t) => {
  const { lab, hub, push, act } = await onGitHub(t);
  const hostile = [
    '::stop-commands::x',
    '##[error]x',
    '@everyone',
    '<img src=x>',
    '` [a](http://127.0.0.1:1) `',
    '$(touch owned)',
  ];
  const rows = [...hostile, ...Array.from({ length: 2000 }, (_, number) => `A material with a long name ${number}`)];
  lab.offer(
    world('Pier', '1.1.0', { files: { 'materials.csv': MATERIALS + rows.map((name) => `${name}, 1, 1\n`).join('') } }),
  );
  lab.wants({ Pier: '^1.1' });
  await push('topic');
  const { log, summary } = await act({ mode: 'plan', environment: 'lab' }, PULL);
  const { body } = hub.comments[0];
  assert.match(body, /@everyone[\s\S]*shortened to fit/);
  assert.match(summary, /long name 1999/);
  for (const text of [body, summary])
    assert.doesNotMatch(text.replace(/^<!--.*/, '').replace(/(`+).*?[^`]\1(?!`)/g, ''), /[@<[`$]/);
  assert.match(log, /stop-commands/);
  assert.doesNotMatch(log, /^\s*::|##\[/m);
  assert.match(
    (await act({ mode: 'status', environment: '$(touch owned)\n::notice::x' }, { expect: 1 })).log,
    /^(?![\s\S]*^\s*::notice)/m,
  );
});

test(
  'apply exports the variables and sets a status; status fails on drift; a stale lock is never applied',
  BASH,
  async (t) => {
    const { lab, pc, hub, push, act } = await onGitHub(t);
    const setup = await act({ mode: 'setup' });
    const { outputs, exported, sha } = await act({ mode: 'apply' });
    assertHolds(pc.world('Pier'), world('Pier'));
    assert.deepEqual(
      [exported.HOLODECKPATH, exported.WORLDLOCK_FINGERPRINT],
      [`${pc.prefix}/holoocean`, outputs.fingerprint],
    );
    assert.deepEqual(
      [outputs.changed, outputs['cache-key'], fs.existsSync(outputs['store-path'])],
      ['true', setup.outputs['cache-key'], true],
    );
    assert.deepEqual(
      hub.statuses.map((one) => [one.sha, one.state, one.context, one.description]),
      [[sha, 'success', 'worldlock/lab', `fingerprint ${outputs.fingerprint}`]],
    );
    await act({ mode: 'status' });
    writeFiles(pc.world('Pier'), { 'PierWorld-Mine.json': scenario('PierWorld') });
    const digest = (await act({ mode: 'apply', context: 'bench' })).exported.WORLDLOCK_CUSTOMISATION;
    const { context, description } = hub.statuses.pop();
    assert.deepEqual([digest, context], [(await pc.json('status')).customisation, 'bench']);
    assert.ok(description.endsWith(`customisation ${digest.slice(0, 12)}`));
    writeFiles(pc.world('Pier'), { 'config.json': null });
    assert.match(
      (await act({ mode: 'status' }, { expect: 1 })).summary,
      /out of sync[\s\S]*\*\*modified\*\* \(`config\.json`\)/,
    );
    lab.wants({ Pier: '*' });
    await push('main', { locks: false });
    await act({ mode: 'apply' }, { expect: 1 });
    assert.equal(hub.statuses[1].state, 'failure');
  },
);

test('update opens one pull request, refreshes it, and closes it when it is no longer needed', BASH, async (t) => {
  const { lab, hub, push, act } = await onGitHub(t);
  assert.equal((await act({ mode: 'update' })).outputs.changed, 'false');
  const tips = [];
  for (const version of ['1.1.0', '1.1.0', '1.2.0']) {
    lab.offer(world('Pier', version), world('Pier', '2.0.0'));
    if (git(lab.repo, 'status', '--short') !== '') await push('main');
    assert.equal((await act({ mode: 'update' })).outputs['pull-request'], '1');
    const [{ body, head }] = hub.pulls;
    assert.ok(body.includes(`1.0.0 -> ${version}`) && body.includes('-> 2.0.0'), body);
    assert.equal(git(hub.bare, 'diff', '--name-only', 'main', head.ref), 'environments/lab.lock');
    tips.push(git(hub.bare, 'rev-parse', head.ref));
  }
  assert.deepEqual([tips[0] === tips[1], tips[1] === tips[2]], [true, false]);
  await act({ mode: 'update', packages: 'holoocean/Pier' });
  assert.equal(hub.pulls.splice(1).length, 1);
  await lab.machine('author').ok('update');
  await push('main');
  await act({ mode: 'update' });
  assert.deepEqual(
    hub.pulls.map(({ state }) => state),
    ['closed'],
  );
});

test(
  'plan finds its base in a merge queue and on a new branch, and never compares the base with itself',
  BASH,
  async (t) => {
    const { lab, push, act, base } = await onGitHub(t);
    lab.wants({});
    const sha = await push('topic');
    const firstPush = { before: '0'.repeat(40), repository: { default_branch: 'main' } };
    for (const event of [{ merge_group: { base_sha: base } }, firstPush])
      assert.match((await act({ mode: 'plan' }, { ...PULL, event })).summary, /\*\*remove\*\* `Pier`/);
    const event = { pull_request: { number: 7, base: { sha: base }, head: { sha } } };
    const more = { GITHUB_EVENT_NAME: 'pull_request_target' };
    assert.match((await act({ mode: 'plan' }, { event, more, expect: 1 })).log, /checkout is of the base branch/);
  },
);

test("a source gets the user's token before the job's own, and the `token` input before both", BASH, async (t) => {
  const { lab, hub, push, act } = await onGitHub(t);
  lab.uses('holoocean', { packages: ['Dam'] }, { lab: { type: 'github', repo: 'lab/worlds' } });
  await push('main', { locks: false });
  const sentWith = async (inputs, more) => {
    await act({ mode: 'update', ...inputs }, { more, expect: 1 });
    return hub.traffic.splice(0)[0].headers.authorization;
  };
  assert.equal(await sentWith({}, {}), `Bearer ${TOKEN}`);
  assert.equal(await sentWith({}, { GITHUB_TOKEN: 'mine' }), 'Bearer mine');
  assert.equal(await sentWith({}, { WORLDLOCK_CREDENTIALS: `${hub.url}=mine` }), 'Bearer mine');
  assert.equal(await sentWith({}, { WORLDLOCK_CREDENTIALS: `${hub.url.toUpperCase()}=mine` }), 'Bearer mine');
  assert.equal(await sentWith({}, { WORLDLOCK_CREDENTIALS: `https://a.example=${hub.url}=x` }), `Bearer ${TOKEN}`);
  assert.equal(await sentWith({ token: 'input' }, { GITHUB_TOKEN: 'mine' }), 'Bearer input');
});

test('plan says what changes in a model between two commits of its repository', BASH, async (t) => {
  const { lab, hub, push, act } = await onGitHub(t);
  const upstream = new Upstream(lab);
  upstream.commit(inside('leg', leg()), 'v1');
  upstream.commit(inside('leg', leg({ mass: 1.5 })), 'v2');
  const pushVersion = (branch, version) => {
    fromGit(lab, { url: upstream.folder }, { leg: version });
    return push(branch);
  };
  const base = { sha: await pushVersion('main', '1') };
  const head = { sha: await pushVersion('topic', '2'), repo: { full_name: 'lab/worlds' } };
  await act({ mode: 'plan' }, { ...PULL, event: { pull_request: { number: 7, base, head } } });
  assert.match(hub.comments[0].body, /mass of .*thigh.*1\.2.*1\.5/);
});

test('update does not propose again what a person has closed, but does what it has closed itself', BASH, async (t) => {
  const { lab, hub, push, act } = await onGitHub(t);
  const offer = async (...packages) => {
    lab.offer(...packages);
    await push('main');
    return act({ mode: 'update' });
  };
  await offer(world('Pier', '1.1.0'));
  hub.pulls[0].state = 'closed';
  // The base moves, and so does its lock.
  lab.wants({ Pier: '^1', Dam: '*' });
  hub.traffic.length = 0;
  const { summary, outputs } = await offer(world('Dam'));
  assert.match(summary, /Not proposed, as pull request #1 /);
  assert.deepEqual(
    [outputs.changed, outputs['pull-request'], hub.traffic.filter(({ method }) => method !== 'GET')],
    ['false', '', []],
  );
  assert.equal((await offer(world('Pier', '1.2.0'))).outputs['pull-request'], '2');
  lab.wants({ Pier: '1.0.0', Dam: '*' });
  await offer();
  lab.wants({ Pier: '^1', Dam: '*' });
  assert.equal((await offer()).outputs['pull-request'], '3');
});

test("plan and update work where the workspace is another user's, and trust nothing else", BASH, async (t) => {
  const { lab, pc, push, act } = await onGitHub(t, { variables: { GIT_TEST_ASSUME_DIFFERENT_OWNER: '1' } });
  // The stand-in for GitHub's own repository is on this disk, where the same check would apply.
  const settings = `[safe]\ndirectory = ${lab.top}/origin.git\n`;
  writeFiles(pc.user, { '.gitconfig': settings });
  lab.offer(world('Pier', '1.1.0'));
  await push('main');
  assert.equal((await act({ mode: 'update' })).outputs['pull-request'], '1');
  lab.wants({});
  await push('topic');
  assert.match((await act({ mode: 'plan' }, PULL)).summary, /\*\*remove\*\* `Pier`/);
  const elsewhere = { mode: 'plan', environment: `${lab.repo}/environments/lab.yaml` };
  assert.match((await act(elsewhere, { ...PULL, expect: 1 })).log, /dubious ownership/);
  assert.equal(fs.readFileSync(`${pc.user}/.gitconfig`, 'utf8'), settings);
});

test('a plan that one step has saved is applied by a later one, unless the machine has changed', BASH, async (t) => {
  const { lab, pc, act } = await onGitHub(t);
  const given = { environment: `${lab.repo}/environments/lab.yaml`, 'plan-file': `${lab.top}/plan.json` };
  const { outputs, summary } = await act({ mode: 'plan', ...given });
  assert.match(summary, /\*\*install\*\* `Pier`/);
  const applying = { mode: 'apply', prefix: '', 'plan-file': outputs['plan-file'] };
  assert.equal((await act(applying)).exported.WORLDLOCK_PREFIX, pc.prefix);
  assertHolds(pc.world('Pier'), world('Pier'));
  writeFiles(pc.world('Pier'), { 'config.json': null });
  assert.match((await act(applying, { expect: 1 })).log, /has changed since the plan was made/);
});
