// The git source with the real git-lfs, a real sshd and a real terminal.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import net from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import test from 'node:test';
import { inside, zip } from '../support/archives.ts';
import { fromGit, hosted, pathWith, Upstream } from '../support/git-server.ts';
import { noise, world } from '../support/holo.ts';
import { assertHolds, setUp, sha256, until, writeFiles } from '../support/lab.ts';
import { leg } from '../support/mjcf.ts';
import { openTerminal } from '../support/terminal.ts';

const model = (machine, name) => join(machine.prefix, 'mujoco', name);
const robot = (name, mass = 1, scan = name) => ({
  ...leg({ mass }),
  'big scan.bin': noise(400_000, scan),
  'none.bin': '',
});

function useLfs(upstream) {
  upstream.git('lfs', 'install', '--local');
  upstream.git('lfs', 'track', '*.stl', '*.bin', '*.zip');
}

/** Uploads with the real client, which the stand-in server must satisfy. */
async function push(upstream, url) {
  const child = spawn('git', ['-c', `remote.up.url=${url}`, 'lfs', 'push', '--all', 'up'], {
    cwd: upstream.folder,
    stdio: 'ignore',
  });
  assert.equal(await new Promise((done) => child.on('close', done)), 0);
}

test("LFS files are fetched for one package alone, once, whatever the user's LFS settings", async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, host, url } = await hosted(t, lab);
  useLfs(upstream);
  upstream.commit({ ...inside('a', robot('a')), ...inside('b', robot('b')) });
  await push(upstream, url);
  assert.match(upstream.git('cat-file', 'blob', 'HEAD:a/assets/foot.stl'), /^version https/);
  Object.assign(host, { login: 'ada:pw', sent: 0 });
  const other = lab.machine('other');
  for (const machine of [pc, other])
    Object.assign(machine.variables, { WORLDLOCK_CREDENTIALS: `${host.url}=ada:pw`, GIT_LFS_SKIP_SMUDGE: '1' });
  writeFiles(other.user, { '.gitconfig': '[lfs]\nfetchexclude = *\nstorage = /nowhere\nfetchrecentalways = true\n' });
  fromGit(lab, { url }, ['a']);
  await pc.ok('plan');
  assert.ok(host.sent < 20_000, String(host.sent));
  await pc.ok('lock');
  assert.ok(host.sent > 400_000 && host.sent < 440_000, String(host.sent));
  await other.ok('apply --locked');
  assertHolds(model(other, 'a'), robot('a'));

  upstream.commit(inside('a', robot('a', 2)));
  host.sent = 0;
  await pc.ok('update');
  await other.ok('apply --locked');
  assert.ok(host.sent < 30_000, String(host.sent));
  upstream.commit(inside('a', robot('a', 2, 'other')));
  assert.match((await pc.ok('update --dry-run')).stdout, /file big scan\.bin: changed/);
  await pc.fails('update', 'source-unavailable', /Git LFS did not give .*big scan\.bin[\s\S]*git lfs push/);
  host.objects.set(sha256(noise(400_000, 'other')), noise(400_000, 'wrong'));
  await pc.fails('update', 'source-unavailable', /big scan\.bin/);
  await pc.ok('lock --check');
});

test('a missing git-lfs is named, and changes nothing', async (t) => {
  const { lab, pc } = setUp(t);
  const upstream = new Upstream(lab);
  useLfs(upstream);
  upstream.commit(inside('a', robot('a')));
  fromGit(lab, { url: '../../upstream/models.git' }, ['a']);
  const without = { PATH: pathWith(lab, 'git', 'sh') };
  await pc.fails('apply', 'git', /is kept in Git LFS, and git-lfs was not found[\s\S]*install git-lfs/, without);
  assert.deepEqual([pc.snapshot(), fs.readdirSync(join(lab.repo, 'environments'))], [{}, ['lab.yaml']]);
  await pc.ok('lock --offline');
  await pc.ok('apply --locked', without);
  assertHolds(model(pc, 'a'), robot('a'));
});

test('LFS serves archives, submodules and the server that .lfsconfig names', async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, host, url } = await hosted(t, lab);
  const sub = new Upstream(lab, 'sub.git');
  useLfs(sub);
  const id = sub.commit({
    'Dam.zip': await zip(world('Dam')),
    '.lfsconfig': `[lfs]\nurl = ${host.url}elsewhere/lfs\n`,
  });
  await push(sub, `${host.url}sub.git`);
  upstream.mount('worlds', '../sub.git', id);
  host.intercept = (request, response) => request.url.includes('.git/info/lfs') && response.writeHead(404).end();
  fromGit(lab, { url }, ['Dam'], { engine: 'holoocean', entry: { version: '2.2.0' } });
  await lab.machine('locker').ok('lock');
  await pc.ok('apply --locked');
  assertHolds(pc.world('Dam'), world('Dam'));
});

test('on a terminal the password is asked for once, and stored nowhere', async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, url } = await hosted(t, lab, { login: 'ada:s3cret' });
  upstream.commit(inside('leg', leg()));
  fromGit(lab, { url }, ['leg']);
  const terminal = await openTerminal(t, pc, { columns: 120 });
  terminal.type('worldlock apply; echo "exit $?"');
  await terminal.shows(/Username for/);
  terminal.type('ada');
  await terminal.shows(/Password for/);
  terminal.type('s3cret');
  await terminal.shows(/1 installed[\s\S]*exit 0/);
  terminal.type('worldlock update </dev/null; echo "exit $?"');
  assert.doesNotMatch(await terminal.shows(/asks for a password[\s\S]*exit 1/), /s3cret/);
});

test("ssh uses the user's key, and without one fails at once", async (t) => {
  const { lab, pc } = setUp(t);
  const upstream = new Upstream(lab);
  upstream.commit(inside('leg', leg()));
  const at = (name) => join(lab.top, name);
  for (const name of ['host', 'key']) execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', at(name)]);
  const settings = {
    HostKey: at('host'),
    AuthorizedKeysFile: at('key.pub'),
    StrictModes: 'no',
    UsePAM: 'no',
    AcceptEnv: 'GIT_PROTOCOL',
  };
  fs.writeFileSync(
    at('sshd.conf'),
    Object.entries(settings)
      .map((pair) => `${pair.join(' ')}\n`)
      .join(''),
  );
  if (userInfo().uid === 0) fs.mkdirSync('/run/sshd', { recursive: true });
  const server = net.createServer({ pauseOnConnect: true }, (socket) =>
    spawn('/usr/sbin/sshd', ['-i', '-f', at('sshd.conf')], { stdio: [socket, socket, 'ignore'] }).on('exit', () =>
      socket.destroy(),
    ),
  );
  t.after(() => server.close());
  server.listen(0, '127.0.0.1');
  await until(() => server.listening);
  fromGit(lab, { url: `ssh://${userInfo().username}@127.0.0.1:${server.address().port}${upstream.folder}` }, ['leg']);
  const ssh = (...options) => ({
    GIT_SSH_COMMAND: [
      'ssh -F /dev/null -o IdentitiesOnly=yes',
      `-o UserKnownHostsFile=${at('known')}`,
      ...options,
    ].join(' '),
  });
  await pc.fails('lock', 'unauthorized', /does not trust the host/, ssh(`-i ${at('key')}`));
  await pc.fails(
    'lock',
    'unauthorized',
    /asks for a password or key/,
    ssh(`-i ${at('host')}`, '-o StrictHostKeyChecking=accept-new'),
  );
  await pc.ok('apply', ssh(`-i ${at('key')}`));
  assertHolds(model(pc, 'leg'), leg());
});

test('`watch` fetches from Git LFS what its lock needs and no more, and names what it cannot fetch', async (t) => {
  const { lab, pc } = setUp(t);
  const { upstream, host, url } = await hosted(t, lab);
  const author = lab.machine('author');
  author.lab = { repo: upstream.folder };
  useLfs(upstream);
  const release = async (scan) => {
    writeFiles(upstream.folder, {
      ...inside('a', robot('a', 1, scan)),
      'checkpoint.bin': noise(2_000_000),
      'environments/lab.yaml': 'engines: { mujoco: { packages: { a: { path: ../a } } } }',
    });
    await author.ok('lock');
    upstream.commit({});
  };
  await release('first');
  await push(upstream, url);
  pc.lab = author.lab;
  const watch = ['watch', '--once', '--remote', url];
  host.sent = 0;
  await pc.ok(watch);
  assertHolds(model(pc, 'a'), robot('a', 1, 'first'));
  assert.ok(host.sent < 1_000_000, String(host.sent));
  await release('never pushed');
  const { stdout, stderr } = await pc.exits(1, watch);
  assert.match(stdout + stderr, /Git LFS did not give .*big scan\.bin/);
});
