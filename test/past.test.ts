// Earlier states: records, and `--at` by fingerprint, git revision and record.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { Ajv } from 'ajv';
import { zip } from './support/archives.ts';
import { commit, git } from './support/git.ts';
import { MATERIALS, noise, world } from './support/holo.ts';
import { hashesIn, setUp, sha256, until, writeFiles } from './support/lab.ts';
import { ball, balls, killedAtEveryStep, NODE, seenBy } from './support/past.ts';
import { serve } from './support/server.ts';

const RECORD = ['run', '--record', 'runs/1.json'];
const SUCCEED = ['--', NODE, '-e', ''];

test('a fingerprint, a revision and a tag give the path packages of their time, beside the current ones', async (t) => {
  const { lab, pc, version } = balls(t);
  const [first, second] = [await version(1), await version(2)];
  git(lab.repo, 'tag', 'paper', first.commit);
  git(lab.repo, 'checkout', '-q', '-b', 'side');
  const aside = await version(3);
  git(lab.repo, 'checkout', '-q', 'main');
  const other = lab.machine('other');
  await other.ok('apply --locked');
  const [before, tree] = [other.snapshot(), hashesIn(lab.repo)];
  for (const at of [first.fingerprint, first.fingerprint.slice(0, 8).toUpperCase(), 'paper', 'HEAD~1', first.commit])
    assert.deepEqual(await seenBy(other, ['--at', at]), { fingerprint: first.fingerprint, 'ball.xml': ball(1) });
  assert.equal((await seenBy(other, ['--at', aside.fingerprint.slice(0, 8)]))['ball.xml'], ball(3));
  assert.deepEqual([other.snapshot(), hashesIn(lab.repo)], [before, tree]);
  assert.equal((await seenBy(other)).fingerprint, second.fingerprint);
  assert.equal(fs.readdirSync(join(other.home, 'at')).length, 2);

  const { at, fingerprint } = await other.json('status --at paper', 2);
  assert.deepEqual(
    [at.from, at.commit, at.subject, fingerprint],
    ['commit', first.commit, 'Size 1', first.fingerprint],
  );
  assert.match((await other.ok('plan --at paper')).stdout, /mass of `ball`[\s\S]*from commit .*Size 1/);
  assert.match((await other.ok('tree --at paper')).stdout, /ball/);
  assert.equal(fs.readFileSync((await other.ok('locate ball/ball.xml --at paper')).stdout.trim(), 'utf8'), ball(1));
  await other.ok('gc');
  assert.deepEqual(fs.readdirSync(join(other.home, 'at')), []);
  await other.fails('locate ball --at paper', 'not-found', /run --at/);

  await pc.ok('apply --at paper');
  assert.equal(fs.readFileSync(join(pc.prefix, 'mujoco/ball/ball.xml'), 'utf8'), ball(1));
  assert.deepEqual(hashesIn(lab.repo), tree);
  await pc.ok('status --at paper');
  await pc.exits(2, 'status');
});

test('a lock that was never committed is found on the machine that applied it', async (t) => {
  const { lab, pc, version } = balls(t);
  await version(1);
  lab.write({ 'ball/ball.xml': ball(9) });
  await pc.ok('lock');
  const { fingerprint } = await pc.json('apply');
  await version(2);
  await pc.ok('apply');
  assert.equal((await seenBy(pc, ['--at', fingerprint]))['ball.xml'], ball(9));
  // As on a machine whose history an earlier release has written.
  fs.rmSync(join(pc.home, 'locks'), { recursive: true });
  fs.rmSync(join(pc.home, 'at'), { recursive: true });
  assert.equal((await seenBy(pc, ['--at', fingerprint]))['ball.xml'], ball(9));
  await lab.machine('other').fails(['run', '--at', fingerprint, ...SUCCEED], 'no-history', /only in its record/);
});

test('what cannot be found says what to do', async (t) => {
  const { lab, pc, version } = balls(t);
  const bare = commit(lab.repo, 'No lock yet');
  const first = await version(1);
  await version(2);
  await pc.fails('status --at 0123456789', 'no-history', /git fetch --all/);
  await pc.fails(`status --at ${first.fingerprint.slice(0, 7)}`, 'no-history', /at least 8/);
  await pc.fails('status --at runs/none.json', 'no-history', /no record at/);
  await pc.fails('status --at nobranch', 'no-history', /not a record, git revision or fingerprint/);
  await pc.fails(['status', '--at=--output=x'], 'no-history');
  await pc.fails(`status --at ${bare}`, 'lock-missing', /has no environments\/lab.lock/);
  git(lab.repo, 'branch', first.fingerprint.slice(0, 8));
  await pc.fails(`status --at ${first.fingerprint.slice(0, 8)}`, 'usage', /ambiguous\n.*fingerprint.*\n.*commit/);

  git(lab.top, 'clone', '-q', '--depth', '1', `file://${lab.repo}`, 'shallow');
  lab.repo = join(lab.top, 'shallow');
  for (const at of [first.fingerprint, 'HEAD~1'])
    await lab.machine('ci').fails(`status --at ${at}`, 'no-history', /git fetch --unshallow/);
});

test('an earlier build comes from the store, then a mirror, then its origin', async (t) => {
  const { lab, pc } = setUp(t);
  const files = { '1.zip': await zip({ 'ball.xml': ball(1) }), '2.zip': await zip({ 'ball.xml': ball(2) }) };
  const site = await serve(t, files);
  for (const name of Object.keys(files)) {
    lab.environment(`engines: { mujoco: { packages: { ball: { url: "${site.url}${name}" } } } }`);
    await pc.ok('apply');
    commit(lab.repo);
  }
  const first = async (machine, ...more) =>
    assert.equal((await seenBy(machine, ['--at', 'HEAD~1', ...more]))['ball.xml'], ball(1));
  await first(lab.machine('early'));
  delete files['1.zip'];
  await first(pc, '--offline');
  const late = lab.machine('late');
  await late.fails(['run', '--at', 'HEAD~1', ...SUCCEED], 'not-found', /neither the store[\s\S]*worldlock mirror --at/);
  await pc.ok('mirror --at HEAD~1 --to ../mirror');
  await first(late, '--mirror', '../mirror');
});

test('a record has what was never committed: edits, overlays, path packages and the lock', async (t) => {
  const { lab, pc, version } = balls(t);
  lab.write({ 'ball/gone.txt': 'old', '.gitignore': 'runs\n' });
  const { commit: head } = await version(1);
  lab.write({ 'ball/gone.txt': null, 'ball/new.txt': 'new', 'over/note.txt': 'laid over' });
  lab.environment('engines: { mujoco: { packages: { ball: { path: ../ball, overlay: ../over } } } }');
  await pc.ok('apply');
  writeFiles(pc.prefix, { 'mujoco/ball/ball.xml': ball(7) });
  const then = await seenBy(pc, ['--allow-drift', '--record', 'runs/1.json']);
  assert.deepEqual(Object.keys(then).sort(), ['ball.xml', 'fingerprint', 'new.txt', 'note.txt']);
  const record = JSON.parse(lab.read('runs/1.json'));
  assert.deepEqual([record.format, record.commit, record.exitCode], [1, head, 0]);
  const isValid = new Ajv({ strict: false }).compile(JSON.parse((await pc.ok('schema record')).stdout));
  assert.deepEqual([isValid(record), isValid({ ...record, lock: 1 })], [true, false]);

  git(lab.repo, 'checkout', '-q', '.');
  git(lab.repo, 'clean', '-qfd');
  await version(2);
  const other = lab.machine('other');
  assert.deepEqual(await seenBy(other, ['--at', 'runs/1.json']), then);
  assert.deepEqual(await seenBy(other, ['--at', 'runs/1.json', '--record', 'runs/2.json']), then);
  assert.deepEqual(await seenBy(lab.machine('third'), ['--at', 'runs/2.json']), then);
  assert.deepEqual(other.snapshot(), {});

  const saved = `\ufeff${lab.read('runs/1.json').replaceAll('\n', '\r\n')}`;
  lab.write({ 'runs/windows.json': Buffer.from(saved, 'utf16le') });
  assert.deepEqual(await seenBy(other, ['--at', 'runs/windows.json']), then);
});

test('an edited materials.csv is named, recorded and given back', async (t) => {
  const { lab, pc } = setUp(t);
  lab.offer(world('Sea'));
  lab.wants({ Sea: '*' });
  await pc.ok('apply');
  commit(lab.repo);
  const edited = `${MATERIALS}Kelp, 7, 7\n`;
  writeFiles(pc.world('Sea'), { 'materials.csv': edited });
  assert.match((await pc.ok([...RECORD, ...SUCCEED])).stderr, /customisations.*Sea\/materials.csv/);
  const other = lab.machine('other');
  const { stderr } = await other.ok(['run', '--at', 'runs/1.json', '--record', 'runs/2.json', ...SUCCEED]);
  assert.doesNotMatch(stderr, /not those of the recorded run/);
  const [one, two] = [1, 2].map((n) => JSON.parse(lab.read(`runs/${n}.json`)).customisation);
  assert.ok(one !== null && one === two);
  const { stdout } = await other.ok('locate Sea/materials.csv --at runs/1.json');
  assert.equal(fs.readFileSync(stdout.trim(), 'utf8'), edited);
});

test('a record is written before the job, by many ranks at once, and keeps a failure', async (t) => {
  const { lab, pc, version } = balls(t);
  const { fingerprint } = await version(1);
  await pc.ok('apply');
  const waiting = (code) => [
    '--',
    NODE,
    '-e',
    `console.log('on');process.stdin.resume().on('end',()=>process.exit(${code}))`,
  ];
  const ranks = [3, 0, 0, 0].map((code) => pc.start([...RECORD, ...waiting(code)]));
  await until(() => ranks.every(({ output }) => output.stdout.includes('on')));
  const read = () => JSON.parse(lab.read('runs/1.json'));
  assert.deepEqual([read().fingerprint, read().exitCode], [fingerprint, undefined]);
  for (const { child, done } of ranks) await Promise.all([child.stdin.end(), done]);
  assert.deepEqual([read().exitCode, fs.readdirSync(join(lab.repo, 'runs'))], [3, ['1.json']]);
  await pc.fails(['run', '--record', 'runs', ...SUCCEED], 'usage', /not a file/);
  await pc.fails(['run', '--record', 'ball/ball.xml', ...SUCCEED], 'usage', /is not a record/);

  const other = lab.machine('other');
  const seen = await Promise.all([1, 2, 3, 4].map(() => seenBy(other, ['--at', 'runs/1.json'])));
  assert.deepEqual(new Set(seen.map((one) => one['ball.xml'])), new Set([ball(1)]));
});

test('a record holds no credential, and names what is too large for it', async (t) => {
  const { lab, pc } = setUp(t);
  const site = await serve(t, { 'b.zip': await zip({ 'ball.xml': ball(1) }) });
  lab.write({ 'over/big.bin': noise(9 << 20) });
  const entry = `{ url: "${site.url}b.zip?X-Amz-Signature=SECRET1", overlay: ../over }`;
  lab.environment(`# SECRET2\nengines: { mujoco: { packages: { ball: ${entry} } } }`);
  await pc.ok('apply');
  const words = [
    '--',
    '--token',
    'SECRET3',
    '--wandb-key=SECRET4',
    'https://me:SECRET5@x.example/',
    'SECRET6',
    '--lr=3',
  ];
  const { stderr } = await pc.ok([...RECORD, ...SUCCEED, ...words], { HF_TOKEN: 'SECRET6' });
  assert.match(stderr, /cannot hold over\/big.bin/);
  assert.doesNotMatch(lab.read('runs/1.json'), /SECRET/);
  assert.equal(JSON.parse(lab.read('runs/1.json')).command.at(-1), '--lr=3');
});

test('a record is untrusted: it runs nothing and writes nothing outside its place', async (t) => {
  const { lab, pc, version } = balls(t);
  await version(1);
  await pc.ok('apply');
  await pc.ok([...RECORD, ...SUCCEED]);
  const [good, outside] = [JSON.parse(lab.read('runs/1.json')), join(lab.top, 'outside')];
  const file = { path: 'x', sha256: sha256('x'), size: 1, content: btoa('x') };
  const edit = { label: 'mujoco', folder: 'ball', package: 'ball', path: 'x', kind: 'drift', file };
  const entry = (more) => ({
    environment: {
      ...good.environment,
      texts: { [good.environment.file]: `engines: { mujoco: { ${more}, packages: { ball: { path: ../ball } } } }` },
    },
  });
  const replay = ['run', '--at', 'runs/bad.json', ...SUCCEED];
  const write = (change) => lab.write({ 'runs/bad.json': JSON.stringify({ ...good, ...change }) });
  const refused = [
    ...['../../../../../outside', outside, 'a/../../b'].map((path) => ({ customised: [{ ...edit, path }] })),
    ...['..', '.worldlock', 'elsewhere'].map((folder) => ({ customised: [{ ...edit, folder }] })),
    { fingerprint: sha256('other') },
    { commit: '--output=x' },
    { environment: { ...good.environment, file: '../../outside.yaml' } },
    { environment: { ...good.environment, texts: {} } },
  ];
  for (const change of refused) {
    write(change);
    await pc.fails(replay, 'state-invalid', /bad.json/);
  }
  write({ format: 2 });
  assert.match((await pc.exits(1, replay)).stderr, /newer|upgrade/i);
  lab.write({ 'runs/bad.json': lab.read('runs/1.json').slice(0, 200) });
  await pc.fails(replay, 'state-invalid', /bad.json/);

  write({
    command: [NODE, '-e', `fs.mkdirSync(${JSON.stringify(outside)})`],
    ...entry(`root: ${JSON.stringify(outside)}`),
  });
  await pc.ok(replay);
  await pc.ok('apply --at runs/bad.json', { WORLDLOCK_PREFIX: '' });
  write({ customised: [{ ...edit, file: { ...file, link: outside } }] });
  await pc.ok(replay);
  assert.ok(!fs.existsSync(outside));
});

test('gc leaves the place of a job that is running', async (t) => {
  const { pc, version } = balls(t);
  await version(1);
  await version(2);
  const job = pc.start(['run', '--at', 'HEAD~1', '--', NODE, '-e', `console.log('on');process.stdin.resume()`]);
  await until(() => job.output.stdout.includes('on'));
  await pc.ok('apply');
  await pc.fails('gc --keep 0', 'busy');
  assert.ok(Object.values(hashesIn(join(pc.home, 'at'))).includes(sha256(ball(1))));
  job.child.stdin.end();
  assert.equal((await job.done).code, 0);
  await pc.ok('gc --keep 0');
  assert.deepEqual(hashesIn(join(pc.home, 'at')), {});
});

test('a kill during `run --at` loses nothing, and the next run has the recorded files', async (t) => {
  const { lab, pc, version } = balls(t);
  await version(1);
  await pc.ok('apply');
  writeFiles(pc.prefix, { 'mujoco/ball/ball.xml': ball(7) });
  const then = await seenBy(pc, ['--allow-drift', '--record', 'runs/1.json']);
  const other = lab.machine('other');
  await killedAtEveryStep(other, ['run', '--at', 'runs/1.json', ...SUCCEED], 9, async () =>
    assert.deepEqual(await seenBy(other, ['--at', 'runs/1.json']), then),
  );
});

test('a replay that writes a model does not stop others, and its file is kept', async (t) => {
  const { pc, version } = balls(t);
  await version(1);
  const write = `fs.writeFileSync(process.env.MENAGERIE_ROOT + '/ball/made.xml', '<mujoco/>')`;
  const job = pc.start(['run', '--at', 'HEAD', '--', NODE, '-e', `${write};console.log('on');process.stdin.resume()`]);
  await until(() => job.output.stdout.includes('on'));
  assert.match((await pc.ok(['run', '--at', 'HEAD', ...SUCCEED])).stderr, /a running job has added files/);
  await Promise.all([job.child.stdin.end(), job.done]);
  const [, kept] = /has moved to (.*)/.exec((await pc.ok(['run', '--at', 'HEAD', ...SUCCEED])).stderr);
  assert.deepEqual(Object.keys(hashesIn(kept)), ['ball/made.xml']);
});
