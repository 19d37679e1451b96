// The wheels and the single executable, as a user with no Node gets them.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import test from 'node:test';
import { tar, zip } from '../support/archives.ts';
import {
  NEEDS_PYTHONS,
  NEWEST_PYTHON,
  OLDEST_PYTHON,
  PYTHON,
  UV,
  WINDOWS_NODE,
  WINDOWS_PYTHON,
} from '../support/conda.ts';
import { freshClone } from '../support/git.ts';
import { world } from '../support/holo.ts';
import { assertHolds, launch, REPOSITORY, setUp, sha256, until } from '../support/lab.ts';
import { serve } from '../support/server.ts';
import { startSlurm } from '../support/slurm.ts';
import { openTerminal } from '../support/terminal.ts';
import { onZ, startWine } from '../support/wine.ts';

const { version } = JSON.parse(fs.readFileSync(join(REPOSITORY, 'package.json')));
const SEA = world('Sea', '1.0.0', { pak: 6_000_000 });
const BALL = '<mujoco><worldbody><body><freejoint/><geom size="1"/></body></worldbody></mujoco>';
const TRAIN = `
import worldlock, mujoco
with worldlock.activate(apply=True) as worlds:
    model = mujoco.MjModel.from_xml_path(str(worlds.locate("ball/ball.xml")))
    data = mujoco.MjData(model)
    mujoco.mj_step(model, data, 500)
    print(worlds.fingerprint, round(data.qpos[2], 1))`;

async function succeeds(words, options) {
  const { code, stdout, stderr } = await launch(words[0], words.slice(1), options).done;
  assert.equal(code, 0, `${words.join(' ')}\n${stdout}${stderr}`);
  return stdout.trim();
}

const packaging = (words, more) =>
  launch(process.execPath, ['--import', 'tsx', 'packaging/main.ts', ...words], {
    cwd: REPOSITORY,
    env: { PATH: process.env.PATH, ...more },
  }).done;
const pip = (python, wheel, ...more) => succeeds([python, '-m', 'pip', 'install', '-q', '--no-index', ...more, wheel]);

test('the wheel and the executable of this machine', NEEDS_PYTHONS, async (t) => {
  const { lab, pc } = setUp(t);
  const built = (await Promise.all(['wheel', 'executable'].map((kind) => packaging([kind, '--out', lab.top])))).map(
    ({ stdout, stderr }) => join(REPOSITORY, stdout.split('\n')[0] || assert.fail(stderr)),
  );
  const [wheel, executable] = built;
  const site = await serve(t, { 'Sea.zip': await zip(SEA) });
  lab.write({ 'ball/ball.xml': BALL });
  lab.environment(
    `engines:\n  holoocean: { version: 2.2.0, packages: { Sea: { url: "${site.url}Sea.zip" } } }\n  mujoco: { packages: { ball: { path: ../ball } } }`,
  );
  const { fingerprint } = await pc.json('apply');
  const withNoNode = (name, command) => {
    const machine = Object.assign(lab.machine(name), { node: '/usr/bin/env', command });
    return Object.assign(machine, { variables: { ...machine.variables, PATH: dirname(command) } });
  };
  const commands = [executable];

  await t.test(
    'is under 50 MB, has every licence, and has the same bytes from another clone, zone and time',
    async () => {
      assert.match(wheel, new RegExp(`worldlock-${version}-py3-none-manylinux_2_\\d+_\\w+.whl$`));
      assert.ok(fs.statSync(wheel).size < 50e6);
      assert.match(
        String(execFileSync('unzip', ['-p', wheel, '*/licenses/*'])),
        /^MIT License[\s\S]*Node.js is licensed[\s\S]*^undici \d/m,
      );
      const clone = freshClone(lab.top);
      fs.cpSync(join(REPOSITORY, 'node_modules'), join(clone, 'node_modules'), {
        recursive: true,
        verbatimSymlinks: true,
      });
      const again = await succeeds(['npm', 'run', '-s', 'wheel'], {
        cwd: clone,
        env: { ...process.env, TZ: 'Asia/Tokyo' },
      });
      assert.equal(sha256(fs.readFileSync(join(clone, again))), sha256(fs.readFileSync(wheel)));
    },
  );

  await t.test('installs with pip and uv, on the oldest and newest Python, into a path with spaces', async () => {
    for (const [index, python] of [OLDEST_PYTHON, NEWEST_PYTHON, OLDEST_PYTHON, NEWEST_PYTHON].entries()) {
      const venv = join(lab.top, `my env ${index}`);
      const own = join(venv, 'bin/python');
      await succeeds([python, '-m', 'venv', ...(index < 2 ? [] : ['--without-pip']), venv]);
      await (index < 2
        ? pip(own, wheel)
        : succeeds([UV, 'pip', 'install', '--offline', '--no-cache', '--python', own, wheel]));
      const machine = withNoNode(`pc${index}`, join(venv, 'bin/worldlock'));
      const code = 'import worldlock; print(worldlock.__version__, worldlock.activate(apply=True).fingerprint)';
      assert.equal(
        await succeeds([own, '-W', 'error', '-c', code], { cwd: lab.repo, env: machine.variables }),
        `${version} ${fingerprint}`,
      );
      await machine.ok('status --deep');
      if (index === 0) commands.push(machine.command);
    }
  });

  await t.test('leads a script to a model that the real MuJoCo steps', async () => {
    await pip(PYTHON, wheel, '--target', join(lab.top, 'site'));
    const env = { ...withNoNode('trainer', '/nowhere/worldlock').variables, PYTHONPATH: join(lab.top, 'site') };
    assert.equal(await succeeds([PYTHON, '-c', TRAIN], { cwd: lab.repo, env }), `${fingerprint} -4.9`);
  });

  const slurm = await startSlurm(t, join(lab.top, 'slurm'));
  for (const [index, command] of commands.entries()) {
    await t.test(
      `${index === 0 ? 'the executable' : "the wheel's command"} behaves as the npm one does`,
      async (part) => {
        const machine = withNoNode(`user${index}`, command);
        assert.equal((await machine.ok('--version')).stdout.trim(), version);
        assert.equal((await machine.ok('completion bash')).stdout, (await pc.ok('completion bash')).stdout);
        await machine.exits(2, 'status');
        await machine.fails('nonsense', 'usage');
        const terminal = await openTerminal(part, machine, { command: [command] });
        terminal.type('worldlock review');
        await terminal.shows(/Sea/);
        terminal.keys('a');
        await terminal.shows(/Apply 2 changes/);
        terminal.keys('y');
        await terminal.shows(/2 installed/);
        assertHolds(machine.world('Sea'), SEA);

        const given = { ...machine.variables, ...(await machine.json('env')) };
        const seen = (await machine.ok('run -- /usr/bin/env')).stdout.trim().split('\n');
        assert.deepEqual(
          // Where a path has spaces, pip's own launcher is a shell, which sets PWD.
          seen.filter((line) => !line.startsWith('PWD=')).sort(),
          Object.entries(given)
            .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`))
            .sort(),
        );
        const job = machine.start([
          'run',
          '--',
          '/bin/sh',
          '-c',
          'trap "exit 7" TERM; echo ready; while :; do /bin/sleep 0.1; done',
        ]);
        await until(() => job.output.stdout.includes('ready'));
        job.child.kill('SIGTERM');
        assert.equal((await job.done).code, 7);

        const limited = Object.assign(withNoNode(`limited${index}`, command), {
          through: ['/usr/bin/prlimit', '--as=4000000000'],
        });
        await limited.ok('apply', { HOME: '/proc/none' });
        const { nodes } = await withNoNode(`shared${index}`, command).json(
          ['apply', '--slurm=-N2', '--mirror', '../mirror'],
          0,
          slurm.variables,
        );
        assert.equal(nodes.length, 2);
      },
    );
  }
});

test(
  'the wheels of all five platforms are made from checked downloads, and the one for Windows runs there',
  NEEDS_PYTHONS,
  async (t) => {
    const { lab } = setUp(t);
    const { version: node, sha256: pinned } = JSON.parse(fs.readFileSync(join(REPOSITORY, 'packaging/node.json')));
    const [files, digests] = [{}, {}];
    for (const target of Object.keys(pinned)) {
      const stem = `node-v${node}-${target}`;
      const licence = { [`${stem}/LICENSE`]: 'Node.js is licensed' };
      const [ending, archive] = target.startsWith('win')
        ? ['zip', await zip({ ...licence, [`${stem}/node.exe`]: fs.readFileSync(WINDOWS_NODE) }, { compress: false })]
        : [
            'tar.gz',
            await tar({ ...licence, [`${stem}/bin/node`]: `${target}\0GLIBC_2.17\0GLIBC_2.28\0` }, { gzip: true }),
          ];
      [files[`v${node}/${stem}.${ending}`], digests[target]] = [archive, sha256(archive)];
    }
    const mirror = { NODEJS_ORG_MIRROR: (await serve(t, files)).url };
    const out = join(lab.top, 'build');
    assert.match(
      (await packaging(['wheel', '--all', '--out', out], mirror)).stderr,
      /does not have the pinned SHA-256/,
    );
    assert.match((await packaging(['release', '--tag', 'v0.0.0'], mirror)).stderr, /make them agree/);
    lab.write({ 'pins.json': JSON.stringify({ version: node, sha256: digests }) });
    await packaging(['wheel', '--all', '--out', out, '--pins', join(lab.repo, 'pins.json')], mirror);
    const tags = [
      'macosx_11_0_arm64',
      'macosx_11_0_x86_64',
      'manylinux_2_28_aarch64',
      'manylinux_2_28_x86_64',
      'win_amd64',
    ];
    const wheels = tags.map((tag) => `worldlock-${version}-py3-none-${tag}.whl`);
    assert.deepEqual(fs.readdirSync(out), ['node', ...wheels]);
    assert.match(String(execFileSync('unzip', ['-p', join(out, wheels[0]), 'worldlock/bundle/node'])), /^darwin-arm64/);

    const { piped } = startWine(t);
    lab.write({ 'ball/ball.xml': BALL });
    lab.environment('platforms: [windows]\nengines: { mujoco: { packages: { ball: { path: ../ball } } } }');
    const { windows: fingerprint } = (await lab.machine('locker').json('lock')).fingerprints;
    const [home, prefix] = ['my site', 'worlds'].map((name) => join(lab.top, name));
    const variables = {
      // conda puts pip where a Python for Linux would look.
      PYTHONPATH: [home, join(WINDOWS_PYTHON, 'lib/python3.11/site-packages')].map(onZ).join(';'),
      WINEPATH: onZ(join(WINDOWS_PYTHON, 'Library/bin')),
      WORLDLOCK_PREFIX: onZ(prefix),
    };
    const python = async (...words) => {
      const { code, stdout, stderr } = await piped([join(WINDOWS_PYTHON, 'python.exe'), ...words], lab.repo, variables);
      assert.equal(code, 0, stdout + stderr);
      return stdout.trim().split(/\r?\n/);
    };
    await python('-m', 'pip', 'install', '-q', '--no-index', '--target', onZ(home), onZ(join(out, wheels[4])));
    const script = `
import subprocess, sys, worldlock
def command(*words): return subprocess.run([sys.argv[1], *words], input=b"", capture_output=True).returncode
print(command("status"))
with worldlock.activate(apply=True) as worlds:
    print(worlds.fingerprint, worlds.locate("ball/ball.xml"), command("status"), command("gc"), sep="\\n")
print(command("gc"))`;
    assert.deepEqual(await python('-c', script, onZ(join(home, 'bin/worldlock.exe'))), [
      '2',
      fingerprint,
      onZ(join(prefix, 'mujoco/ball/ball.xml')),
      '0',
      '1',
      '0',
    ]);
  },
);
