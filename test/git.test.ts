// The git source, against real git: over a loopback server, and on disk.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { pathToFileURL } from 'node:url';
import { inside, zip } from './support/archives.ts';
import { commit } from './support/git.ts';
import { fromGit, hosted, pathWith, serveGit, Upstream } from './support/git-server.ts';
import { noise, world } from './support/holo.ts';
import { assertHolds, setUp, writeFiles } from './support/lab.ts';
import { leg, sceneWith } from './support/mjcf.ts';

const LOCK = 'environments/lab.lock';
const model = (machine, name) => join(machine.prefix, 'mujoco', name);
const locked = async (machine) =>
  (await machine.json('tree')).engines[0].packages.map(({ name, version, commit }) => `${name} ${version} ${commit}`);

test('a branch is pinned to its commit, and only update follows it', async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, url } = await hosted(t, lab);
  const first = upstream.commit({ ...inside('robots/leg', leg()), ...inside('robots/arm', leg({ mass: 3 })) });
  fromGit(lab, { url, ref: 'main', from: 'robots' }, ['leg', 'arm']);
  assert.match((await pc.ok('apply')).stdout, new RegExp(`leg +0\\.0\\.0 \\(${first.slice(0, 7)}\\)`));
  const text = lab.read(LOCK);

  const second = upstream.commit({ ...inside('robots/leg', leg({ mass: 1.5 })), ...inside('robots/new', leg()) });
  const other = lab.machine('other');
  await other.ok('lock');
  await other.ok('apply --locked');
  assertHolds(model(other, 'leg'), leg());
  assert.equal(lab.read(LOCK), text);

  fromGit(lab, { url, ref: 'main', from: 'robots' }, ['leg', 'arm', 'new'], {
    top: { platforms: ['linux', 'windows'] },
  });
  const { fingerprints } = await other.json('lock');
  assert.equal(fingerprints.windows, fingerprints.linux);
  assert.deepEqual(await locked(other), [`arm 0.0.0 ${first}`, `leg 0.0.0 ${first}`, `new 0.0.0 ${second}`]);

  const before = lab.read(LOCK);
  const [change, ...rest] = (await lab.machine('fresh').json('update --dry-run')).changes;
  assert.deepEqual([change.package, change.fromCommit, change.toCommit, rest], ['leg', first, second, []]);
  assert.deepEqual([change.details[0].from, change.details[0].to, lab.read(LOCK)], [1.2, 1.5, before]);
  await other.ok('update');
  assert.deepEqual(await locked(other), [`arm 0.0.0 ${first}`, `leg 0.0.0 ${second}`, `new 0.0.0 ${second}`]);
  assert.match(
    (await other.exits(2, 'status')).stdout,
    new RegExp(`outdated +0\\.0\\.0 \\(${first.slice(0, 7)}\\) is installed`),
  );
});

test('tags are versions, and an entry stays while a newer tag has the same files for it', async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, url } = await hosted(t, lab);
  const one = upstream.commit({ ...inside('leg', leg()), ...inside('arm', leg()) }, 'v1.0.0', 'paper', '2024-01-05');
  fromGit(lab, { url }, { leg: '^1', arm: '*' });
  await pc.ok('lock');
  const two = upstream.commit(inside('leg', leg({ mass: 2 })), '1.10.0');
  const three = upstream.commit(inside('leg', leg({ mass: 3 })), 'v2.0.0');
  upstream.commit(inside('arm', leg({ mass: 4 })), 'v3.0.0-rc1');
  assert.deepEqual((await pc.json('search leg')).packages.find(({ name }) => name === 'leg').versions, [
    '3.0.0-rc1',
    '2.0.0',
    '1.10.0',
    '1.0.0',
  ]);
  const { newer } = await pc.json('update');
  assert.deepEqual(await locked(pc), [`arm 1.0.0 ${one}`, `leg 1.10.0 ${two}`]);
  assert.deepEqual(
    newer.map((one) => `${one.package} ${one.latest}`),
    ['leg 2.0.0'],
  );
  fromGit(lab, { url }, { leg: '^1', arm: '^2' });
  await pc.ok('lock');
  assert.deepEqual(await locked(pc), [`arm 2.0.0 ${three}`, `leg 1.10.0 ${two}`]);
});

test('what a package reaches into comes from its own tag', async (t) => {
  const { lab, pc } = setUp(t);
  const upstream = new Upstream(lab);
  const one = upstream.commit({ ...inside('leg', leg()), ...inside('gym', sceneWith('leg')) }, 'v1.0.0');
  upstream.commit(inside('leg', leg({ mass: 2 })), 'v2.0.0');
  fromGit(lab, { url: upstream.folder }, { gym: '1.0.0' });
  await pc.ok('lock');
  assert.deepEqual(await locked(pc), [`gym 1.0.0 ${one}`, `leg 1.0.0 ${one}`]);
});

test('ref is a branch, a tag or a commit, and without one the default branch serves', async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, url } = await hosted(t, lab);
  const first = upstream.commit(inside('leg', leg()), 'paper');
  const second = upstream.commit(inside('leg', leg({ mass: 2 })));
  upstream.git('branch', 'team/try', first);
  const lockedFor = async (ref) => {
    fromGit(lab, { url, ref }, ['leg']);
    await pc.ok('lock');
    return (await locked(pc))[0];
  };
  assert.equal(await lockedFor(undefined), `leg 0.0.0 ${second}`);
  for (const ref of ['paper', 'team/try', first, first.slice(0, 8).toUpperCase(), 'refs/tags/paper'])
    assert.equal(await lockedFor(ref), `leg 0.0.0 ${first}`, ref);
  upstream.git('tag', 'v2');
  assert.equal(await lockedFor('v2'), `leg 2 ${second}`);

  upstream.git('branch', 'paper');
  const refused = {
    mian: ['not-found', /did you mean "main"/],
    paper: ['source-invalid', /both a branch and a tag/],
    ['a'.repeat(40)]: ['not-found', /no commit a{40}/],
  };
  for (const [ref, [code, pattern]] of Object.entries(refused)) {
    fromGit(lab, { url, ref }, ['leg']);
    await pc.fails('lock', code, pattern);
  }
  fromGit(lab, { url, from: 'legs' }, ['leg']);
  await pc.fails('lock', 'not-found', /no folder "legs"[\s\S]*did you mean "leg"/);
});

test('a package names its own repository, takes its key, and brings the folders that it reaches into', async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, url } = await hosted(t, lab);
  const id = upstream.commit(
    { ...inside('model', sceneWith('leg')), ...inside('leg', leg()), 'README.md': 'Hello' },
    'v2',
  );
  lab.environment('engines:\n  mujoco:\n');
  await pc.ok(['add', 'gym', '--git', url, '--ref', 'v2', '--from', 'model']);
  assert.match(lab.read('environments/lab.yaml'), /gym: \{ git: ".*", ref: v2, from: model \}/);
  assert.deepEqual(await locked(pc), [`gym 2 ${id}`, `leg 2 ${id}`]);
  const other = lab.machine('other');
  await other.ok('apply --locked');
  assertHolds(model(other, 'gym'), sceneWith('leg'));
  assertHolds(model(other, 'leg'), leg());

  const next = upstream.commit(inside('leg', leg({ mass: 2 })), 'v3');
  const second = new Upstream(lab, 'hand.git');
  const own = second.commit(leg());
  await pc.ok(['add', '../upstream/hand.git']);
  assert.deepEqual(await locked(pc), [`gym 2 ${id}`, `hand 0.0.0 ${own}`, `leg 2 ${id}`]);
  assert.match(lab.read('environments/lab.yaml'), /hand: \{ git: \.\.\/\.\.\/upstream\/hand\.git \}/);
  await pc.ok('add gym --ref v3');
  assert.deepEqual(await locked(pc), [`gym 3 ${next}`, `hand 0.0.0 ${own}`, `leg 3 ${next}`]);
  await pc.ok('lock --check');
});

test('it serves an engine with manifests, whose versions win over the tags, also in archives', async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, url } = await hosted(t, lab);
  const pier = world('Pier', '2.0.0', { requires: { Harbor: '^1' } });
  upstream.commit({ 'worlds/a/config.json': '{ broken' }, 'v0.1');
  upstream.commit({ ...inside('worlds/a', world('Harbor', '1.4.0')), 'worlds/deep/down/p.zip': await zip(pier) }, 'v7');
  upstream.commit(inside('worlds/a', world('Harbor', '2.0.0')), 'v8');
  fromGit(lab, { url, from: 'worlds' }, ['Pier'], { engine: 'holoocean', entry: { version: '2.2.0' } });
  const { stdout, stderr } = await pc.ok('search');
  assert.match(stdout + stderr, /Harbor +2\.0\.0 \(\w{7}\) and 1\.4\.0[\s\S]*archives in up are not listed/);
  await pc.ok('lock');
  const other = lab.machine('other');
  assert.deepEqual(await other.changes('apply --locked'), ['install Harbor ->1.4.0', 'install Pier ->2.0.0']);
  assertHolds(other.world('Pier'), pier);
  assertHolds(other.world('Harbor'), world('Harbor', '1.4.0'));

  fromGit(lab, undefined, { Dam: { git: url, from: 'worlds/a' } }, { engine: 'holoocean', entry: { sources: [] } });
  await pc.fails('lock', 'package-invalid', /holds the package "Harbor", not "Dam"/);
});

test("Ambient's packages find those that they name by folder, in the same commit", async (t) => {
  const { lab, pc } = setUp(t);
  const upstream = new Upstream(lab);
  fs.cpSync(new URL('../environments/packages/ambient', import.meta.url), upstream.folder, { recursive: true });
  const manifest = fs.readFileSync(`${upstream.folder}/regatta/ambient.toml`, 'utf8');
  upstream.commit({ 'regatta/ambient.toml': manifest.replace(/^boats = .*/m, 'boats = { path = "../boats" }') });
  const entry = { version: '0.3.1', runtime: false };
  const fingerprints = [];
  for (const source of [{ type: 'folder', path: upstream.folder }, { url: upstream.folder }]) {
    fromGit(lab, source, ['Regatta'], { engine: 'ambient', entry });
    fingerprints.push((await lab.machine(`pc${fingerprints.length}`).json('apply')).fingerprint);
  }
  fromGit(
    lab,
    undefined,
    { Regatta: { git: upstream.folder, from: 'regatta' } },
    { engine: 'ambient', entry: { ...entry, sources: [] } },
  );
  const { fingerprint, changes } = await pc.json('apply');
  assert.deepEqual([changes.length, ...fingerprints], [2, fingerprint, fingerprint]);
});

test('one folder of a large repository costs about its own bytes, and an update only what changed', async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, host, url } = await hosted(t, lab);
  const robot = (name, mass) => inside(name, { ...leg({ mass }), 'scan.bin': noise(300_000, name) });
  upstream.commit(Object.assign({}, ...'abcdefghijkl'.split('').map((name) => robot(name, 1))));
  fromGit(lab, { url }, ['c']);
  const cost = async (machine, line) => {
    host.sent = 0;
    const result = await machine.json(line);
    return { ...result, sent: host.sent };
  };
  const other = lab.machine('other');
  const locking = await cost(pc, 'lock');
  const [planned, applied] = [await cost(other, 'plan'), await cost(other, 'apply --locked')];
  for (const bytes of [locking.sent, applied.sent, applied.downloadBytes, planned.downloadBytes])
    assert.ok(bytes > 300_000 && bytes < 320_000, String(bytes));
  assert.ok(planned.sent < 20_000);
  upstream.commit(robot('c', 2));
  for (const [machine, line] of [
    [pc, 'update'],
    [other, 'plan'],
    [other, 'apply --locked'],
  ]) {
    const { sent, downloadBytes = 0 } = await cost(machine, line);
    assert.ok(sent < 20_000 && downloadBytes < 20_000, `${line}: ${sent} ${downloadBytes}`);
  }
  host.requests = 0;
  for (const line of ['status', 'apply --locked', 'lock', 'rollback']) await other.ok(line);
  assert.equal(host.requests, 0);
});

test('servers that send no parts, speak the old protocol or only serve files give the same lock', async (t) => {
  const { lab } = setUp(t);
  const { upstream, host, url } = await hosted(t, lab);
  const id = upstream.commit({ ...inside('leg', leg()), ...inside('arm', leg({ mass: 2 })) }, 'v1');
  upstream.commit(inside('leg', leg({ mass: 3 })));
  upstream.git('tag', '-d', 'v1');
  upstream.git('update-server-info');
  fromGit(lab, { url, ref: id }, ['leg']);
  const texts = [];
  for (const [index, settings] of [
    {},
    { filters: false },
    { isOld: true },
    { isOld: true, filters: false },
    { isDumb: true },
  ].entries()) {
    Object.assign(host, { filters: true, isOld: false, isDumb: false }, settings);
    lab.write({ [LOCK]: null });
    const { stderr } = await lab.machine(`locker${index}`).ok('lock');
    assert.equal(/all its files were fetched/.test(stderr), index > 0, stderr);
    texts.push(lab.read(LOCK));
    const machine = lab.machine(`pc${index}`);
    await machine.ok('apply --locked');
    assertHolds(model(machine, 'leg'), leg());
  }
  assert.equal(new Set(texts).size, 1);

  Object.assign(host, { isDumb: false, isOld: true });
  fromGit(lab, { url, ref: 'main' }, ['leg']);
  const last = lab.machine('last');
  await last.ok('apply');
  assertHolds(model(last, 'leg'), leg({ mass: 3 }));
});

test('a relative path, a file URL, a bundle, an scp address and a SHA-256 repository all serve', async (t) => {
  const { lab } = setUp(t);
  const upstream = new Upstream(lab, 'with space');
  upstream.commit(inside('leg', leg()));
  upstream.git('bundle', 'create', '../models.bundle', '--all');
  upstream.git('init', '-q', '--object-format=sha256', '-b', 'main', '../modern');
  writeFiles(join(upstream.top, 'modern'), inside('leg', leg()));
  commit(join(upstream.top, 'modern'));
  const variables = { GIT_SSH_COMMAND: `sh -c 'for last; do :; done; exec sh -c "$last"' --`, GIT_SSH_VARIANT: 'ssh' };
  const urls = [
    '../../upstream/with space',
    `file://${encodeURI(upstream.folder)}`,
    '../../upstream/models.bundle',
    '../../upstream/modern',
    `git@example.org:${upstream.top}/modern`,
  ];
  for (const [index, url] of urls.entries()) {
    fromGit(lab, { url }, ['leg']);
    await lab.machine('locker').ok('lock', variables);
    assert.ok(url.startsWith('git@') || !lab.read(LOCK).includes(lab.top));
    const machine = lab.machine(`pc${index}`);
    await machine.ok(url.startsWith('git@') ? 'apply --locked' : 'apply --locked --offline', variables);
    assertHolds(model(machine, 'leg'), leg());
  }
});

test("the files are the commit's, whatever the settings, and no hook or filter runs", async (t) => {
  const { lab, pc } = setUp(t);
  const upstream = new Upstream(lab);
  const files = {
    ...leg(),
    'notes.txt': 'a\n$Id$ $Format:%H$\n',
    'left-out.txt': 'x',
    latest: { link: 'leg.xml' },
    empty: '',
  };
  const attributes = '*.txt text eol=crlf ident export-subst filter=spoil\nleft-out.txt export-ignore\n';
  upstream.commit({ ...inside('leg', files), '.gitattributes': attributes });
  const trap = `#!/bin/sh\ntouch "${join(lab.top, 'ran')}"\n`;
  for (const folder of [join(pc.user, 'hooks'), join(upstream.folder, '.git/hooks')])
    for (const hook of ['reference-transaction', 'post-checkout', 'spoil']) {
      writeFiles(folder, { [hook]: trap });
      fs.chmodSync(join(folder, hook), 0o755);
    }
  const config = `[core]\nautocrlf = true\nsymlinks = false\nhooksPath = ~/hooks\n[filter "spoil"]\nsmudge = ~/hooks/spoil\n[safe]\nbareRepository = explicit\n[fetch]\nprune = true\npruneTags = true\nfsckObjects = true\n[url "${upstream.top}/"]\ninsteadOf = lab:\n`;
  writeFiles(pc.user, { '.gitconfig': config });
  fromGit(lab, { url: `lab:${upstream.name}` }, ['leg']);
  await pc.ok('apply', {
    GIT_DIR: join(lab.repo, '.git'),
    GIT_WORK_TREE: lab.repo,
    GIT_INDEX_FILE: 'index',
    LANG: 'de_DE.UTF-8',
  });
  assertHolds(model(pc, 'leg'), files);
  assert.deepEqual([fs.existsSync(join(lab.top, 'ran')), fs.readdirSync(join(lab.repo, '.git'))], [false, []]);
});

test('submodules are resolved at their commits, at any depth, and only where they are needed', async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, host, url } = await hosted(t, lab);
  const [meshes, deep] = [new Upstream(lab, 'meshes.git'), new Upstream(lab, 'deep.git')];
  const { 'assets/foot.stl': foot, ...own } = leg();
  meshes.commit({ 'foot.stl': foot });
  const pinned = meshes.mount('more', `${host.url}deep.git`, deep.commit({ 'note.txt': 'deep' }));
  meshes.commit({ 'foot.stl': 'later' });
  upstream.commit(inside('leg', own));
  upstream.mount('leg/assets', '../meshes.git', pinned);
  upstream.mount('leg/optional', '../gone.git', pinned, '\tupdate = none\n');
  upstream.mount('private', '../gone.git', pinned);
  fromGit(lab, { url }, ['leg']);
  assert.doesNotMatch((await lab.machine('locker').ok('lock')).stderr, /warning/);
  await pc.ok('apply --locked');
  assertHolds(model(pc, 'leg'), {
    ...leg(),
    'assets/more/note.txt': 'deep',
    'assets/.gitmodules': fs.readFileSync(join(meshes.folder, '.gitmodules')),
  });

  const refused = {
    [meshes.folder]: /names a folder of this machine/,
    'ext::sh -c touch% ran': /is a command/,
    '-u./payload': /option|folder of this machine/,
  };
  for (const [address, pattern] of Object.entries(refused)) {
    upstream.git('config', '-f', '.gitmodules', '--', 'submodule.leg/assets.url', address);
    upstream.commit({});
    await pc.fails('update', 'source-invalid', pattern);
  }
});

test('a lock is applied from a mirror or the store with neither the origin nor git', async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, host, url } = await hosted(t, lab);
  upstream.commit({ ...inside('leg', leg()), ...inside('gym', sceneWith('leg')) });
  fromGit(lab, { url }, ['gym']);
  await pc.ok('lock');
  await lab.machine('keeper').ok('mirror --to ../mirror');
  await host.stop();
  const [other, noGit] = [lab.machine('other'), { PATH: pathWith(lab) }];
  await other.fails('apply --locked --offline', 'offline', /--mirror/);
  await other.fails('apply --locked', 'git', /git is needed[\s\S]*install git/, noGit);
  await other.fails('apply --locked', 'source-unavailable', /cannot read the repository/);
  assert.deepEqual(other.snapshot(), {});
  assert.equal((await other.json('plan --mirror ../mirror', 0, noGit)).changes[0].details.length > 0, true);
  await other.ok('apply --locked --offline --mirror ../mirror', noGit);
  await pc.ok('apply --locked', noGit);
  for (const machine of [pc, other]) assertHolds(model(machine, 'leg'), leg());
});

test('a commit that has gone changes nothing, and update moves on from it', async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, url } = await hosted(t, lab);
  const gone = upstream.commit(inside('leg', leg()));
  fromGit(lab, { url }, ['leg']);
  const locker = lab.machine('locker');
  await locker.ok('lock');
  const rewritten = upstream.rewrite();
  await pc.fails(
    'apply --locked',
    'not-found',
    new RegExp(`does not have the commit ${gone}[\\s\\S]*worldlock update leg`),
  );
  assert.deepEqual(pc.snapshot(), {});
  await locker.ok('update');
  assert.deepEqual(await locked(pc), [`leg 0.0.0 ${rewritten}`]);
  await pc.ok('apply --locked');

  lab.write({ [LOCK]: lab.read(LOCK).replace(rewritten, upstream.commit(inside('leg', leg({ mass: 1.3 })))) });
  await lab.machine('third').fails('apply --locked', 'origin-changed', /has changed since leg/);
});

test("a password comes from the user's helper or variable, never from a prompt, and reaches no lock", async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, host, url } = await hosted(t, lab, { login: 'ada:s3cret$x' });
  upstream.commit(inside('leg', leg()));
  fromGit(lab, { url }, ['leg']);
  await pc.fails('lock', 'unauthorized', /asks for a password[\s\S]*credential helper/);
  const wrong = await pc.fails('lock', 'unauthorized', /./, { WORLDLOCK_CREDENTIALS: `${host.url}=ada:wr0ng` });
  assert.doesNotMatch(JSON.stringify(wrong), /wr0ng/);
  assert.equal(fs.existsSync(join(lab.repo, LOCK)), false);
  await pc.ok('lock', { WORLDLOCK_CREDENTIALS: `${host.url}=${host.login}` });

  const other = lab.machine('other');
  writeFiles(other.user, {
    '.gitconfig': '[credential]\nhelper = store\n',
    '.git-credentials': host.url.replace('//', '//ada:s3cret%24x@'),
  });
  fromGit(lab, { url: url.replace('//', '//ada@') }, ['leg']);
  await other.ok('apply --locked');
  assert.doesNotMatch(lab.read(LOCK), /s3cret|ada@/);
  fromGit(lab, { url: url.replace('//', '//ada:s3cret@') }, ['leg']);
  assert.doesNotMatch((await pc.fails('lock', 'environment-invalid', /holds a password/)).message, /s3cret/);
});

test('a server that fails is tried again, one that is silent is given up, and Ctrl-C ends git', async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, host, url } = await hosted(t, lab);
  upstream.commit(inside('leg', leg()));
  fromGit(lab, { url }, ['leg']);
  host.intercept = (_, response) => host.requests <= 2 && response.writeHead(503).end();
  assert.match((await pc.ok('lock', { WORLDLOCK_RETRIES: '2' })).stderr, /503; trying again/);
  host.intercept = () => true;
  await pc.fails('update', 'source-unavailable', /timed out|too slow/, { WORLDLOCK_TIMEOUT: '1' });
  const { child, done } = pc.start('update');
  await new Promise((closed) => {
    host.intercept = (_, response) => response.on('close', closed) && child.kill('SIGINT');
  });
  assert.equal((await done).code, 130);
});

test('no URL, ref, folder or commit from a file is read as an option or a command', async (t) => {
  const { lab, pc } = setUp(t);
  const upstream = new Upstream(lab);
  const id = upstream.commit(inside('leg', leg()));
  const [ran, url] = [join(lab.top, 'ran'), upstream.folder];
  const hostile = [
    ...[
      `--upload-pack=touch ${ran}`,
      `ext::sh -c touch% ${ran}`,
      'fd::0',
      `ssh://-oProxyCommand=touch ${ran}/x`,
      `git@-oProxyCommand=x:y`,
      'host:-x',
      `${url}\nx`,
    ].map((one) => ({ url: one })),
    ...[`--upload-pack=touch ${ran}`, '+main:refs/x', 'main~1', '*', 'a b'].map((ref) => ({ url, ref })),
    { url, from: '../..' },
  ];
  for (const source of hostile) {
    fromGit(lab, source, ['leg']);
    await pc.fails('lock', 'environment-invalid', /lab\.yaml:\d+/, { GIT_ALLOW_PROTOCOL: 'ext:file:fd' });
  }
  for (const source of [{ url: `${url};touch ${ran}` }, { url, ref: '$(touch>ran)' }]) {
    fromGit(lab, source, ['leg']);
    await pc.exits(1, 'lock');
  }
  fromGit(lab, { url }, ['leg']);
  await pc.ok('lock');
  lab.write({ [LOCK]: lab.read(LOCK).replace(id, `--upload-pack=touch ${ran}`) });
  await pc.fails('apply --locked', 'lock-invalid', /is not a commit/);
  assert.equal(fs.existsSync(ran), false);
});

test('a commit with a link out of its package, or with trees that explode, is refused', async (t) => {
  const { lab, pc } = setUp(t);
  const upstream = new Upstream(lab);
  upstream.commit(inside('leg', { ...leg(), out: { link: '../../etc' } }));
  fromGit(lab, { url: upstream.folder }, ['leg']);
  await pc.fails('lock', 'package-invalid', /the link "out"/);

  upstream.commit({ 'leg/out': null });
  let tree = upstream.git('rev-parse', 'HEAD:leg');
  for (let level = 0; level < 12; level++) {
    const lines = [...'abcdefgh'].map((name) => `040000 tree ${tree}\t${name}\n`).join('');
    tree = upstream.pipe(lines, 'mktree');
  }
  upstream.git('update-ref', 'HEAD', upstream.git('commit-tree', '-m', 'Many', tree));
  fromGit(lab, { url: upstream.folder }, ['a']);
  await pc.fails('lock', 'limit-exceeded', /more than 200000 entries/);
});

test('plan --against reads both commits, and extends may swap a repository or replace it', async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, url } = await hosted(t, lab);
  upstream.commit(inside('model', leg()));
  fromGit(lab, undefined, { leg: { git: url, ref: 'main', from: 'model' } });
  await pc.ok('lock');
  commit(lab.repo);
  upstream.commit(inside('model', leg({ mass: 1.5 })));
  await pc.ok('update');
  const { stdout } = await lab.machine('reviewer').ok('plan --against HEAD --format markdown');
  assert.match(stdout, /mass of `thigh`: 1\.2 -> 1\.5/);

  lab.write(leg({ mass: 9 }), 'mine');
  for (const [entry, mass] of [
    [`{ git: "${upstream.folder}" }`, 1.5],
    ['{ path: ../mine }', 9],
  ]) {
    lab.environment(`extends: lab.yaml\nengines: { mujoco: { packages: { leg: ${entry} } } }`, 'child');
    await pc.ok('apply -e child');
    assertHolds(model(pc, 'leg'), leg({ mass }));
  }
  fromGit(lab, undefined, { leg: { path: '../mine', ref: 'main' } });
  await pc.fails('lock -e lab', 'environment-invalid', /"ref" goes with "git"/);
});

test('--ref makes a repository of an address that does not look like one', async (t) => {
  const { lab, pc } = setUp(t);
  const upstream = new Upstream(lab, 'models');
  const id = upstream.commit({ ...inside('leg', leg()), ...inside('arm', leg({ mass: 2 })) });
  await pc.ok(`init lab --engine mujoco --source ${upstream.folder} --ref main`);
  await pc.ok('add leg');
  await pc.ok(`add ${upstream.folder} --ref main --from arm`);
  const { packages } = await pc.json('apply').then(() => pc.json('status'));
  assert.deepEqual(
    packages.map(({ name, commit }) => [name, commit]),
    [
      ['arm', id],
      ['leg', id],
    ],
  );
});

test('init takes several sources, and knows a bare repository, a file: URL and a server that only git can be', async (t) => {
  const { lab, pc } = setUp(t);
  const upstream = new Upstream(lab, 'models');
  upstream.commit(inside('leg', leg()));
  upstream.git('clone', '-q', '--bare', '.', '../bare');
  const host = await serveGit(t, upstream.top);
  lab.write(inside('own/arm', leg()));
  const addresses = [join(upstream.top, 'bare'), pathToFileURL(upstream.folder).href, `${host.url}bare`];
  for (const [index, address] of addresses.entries()) {
    await pc.ok(['init', `e${index}`, '--engine', 'mujoco', '--source', 'own', '--source', address]);
    const { changes } = await pc.json(`add arm leg -e e${index}`);
    assert.deepEqual(
      changes.map((one) => [one.package, 'toCommit' in one]),
      [
        ['arm', false],
        ['leg', true],
      ],
    );
  }
  await pc.ok('init pinned --engine mujoco --source own --source menagerie --ref v1 --offline');
  assert.match(lab.read('environments/pinned.yaml'), /lab: .*folder.*\n +menagerie: .*ref: v1/);
});

test('update warns of a change that an overlay hides, and says when upstream is what is broken', async (t) => {
  const { lab, pc } = setUp(t);
  const upstream = new Upstream(lab);
  upstream.commit(inside('leg', leg()));
  lab.write({ 'leg.xml': leg({ mass: 9 })['leg.xml'] }, 'environments/over');
  fromGit(lab, { url: upstream.folder }, { leg: { overlay: 'over' } });
  await pc.ok('lock');
  upstream.commit(inside('leg', leg({ mass: 2 })));
  for (const line of ['update --dry-run', 'update']) {
    const { stdout, stderr } = await pc.ok(line);
    assert.match(stderr, /your overlay of leg .* do not get the change to mass of `thigh`/);
    assert.doesNotMatch(stdout, /mass/);
  }
  upstream.commit({ leg: null, ...inside('limb', leg()) });
  await pc.fails('update', 'package-not-found', /The lock is unchanged/);
});

test('search and update name each version with its own commit', async (t) => {
  const { lab, pc } = setUp(t);
  const upstream = new Upstream(lab);
  upstream.commit(inside('leg', leg()), 'v1.0.0');
  fromGit(lab, { url: upstream.folder }, { leg: '^1' });
  await pc.ok('lock');
  upstream.commit({ notes: 'a' }, 'v1.1.0');
  upstream.commit({ notes: 'b' }, 'v2.0.0');
  const candidate = upstream.commit({ notes: 'c' }, 'v3.0.0-rc1');
  assert.match((await pc.ok('search')).stdout, new RegExp(`3.0.0-rc1 \\(${candidate.slice(0, 7)}`));
  assert.deepEqual(
    (await pc.json('update')).newer.map(({ version, latest }) => [version, latest]),
    [['1.0.0', '2.0.0']],
  );
});
