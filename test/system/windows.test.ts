// Windows' own Node, under Wine.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { zip } from '../support/archives.ts';
import { NEEDS_WINDOWS_NODE, WINDOWS_NODE } from '../support/conda.ts';
import { PAK, world } from '../support/holo.ts';
import { assertHolds, COMMAND, REPOSITORY, setUp, until, writeFiles } from '../support/lab.ts';
import { RESULTS } from '../support/sea.ts';
import { onZ, startWine } from '../support/wine.ts';

const sea = (version, files) =>
  world('Sea', version, {
    platform: 'Windows',
    pak: 2_000_000,
    files: { 'same.bin': Buffer.alloc(1_500_000, 7), ...files },
  });

test('under Wine', NEEDS_WINDOWS_NODE, async (t) => {
  const node = startWine(t);
  const scene = async (part, ...builds) => {
    const { lab, pc } = setUp(part);
    pc.start = (line, more) =>
      node([onZ(COMMAND), ...(Array.isArray(line) ? line : line.split(' '))], lab.repo, {
        WORLDLOCK_HOME: onZ(pc.home),
        WORLDLOCK_PREFIX: onZ(pc.prefix),
        HTTPS_PROXY: pc.variables.HTTPS_PROXY,
        ...more,
      });
    lab.offer(...builds);
    const lock = (version) => {
      lab.wants({ Sea: version }, { top: 'platforms: [windows]' });
      return lab.machine('locker').json('lock');
    };
    /** Runs a script, and keeps its process until the function that it gives is called. */
    const hold = async (script) => {
      const flag = join(lab.top, 'release');
      writeFiles(lab.top, { release: null });
      const wait = `${script}; console.log('holding'); setInterval(() => fs.existsSync(${JSON.stringify(onZ(flag))}) && process.exit(), 50)`;
      const holder = node(['-e', wait], lab.top);
      await until(() => holder.output().stdout !== '');
      return () => {
        fs.writeFileSync(flag, '');
        return holder.done;
      };
    };
    return { lab, pc, lock, hold, folder: pc.world('Sea'), fingerprints: (await lock('1.0.0')).fingerprints };
  };

  await t.test(
    'it installs, repairs, upgrades, rolls back and collects, and linked files stay read-only',
    async (part) => {
      const [first, second] = [sea('1.0.0', { 'é.txt': 'x' }), sea('1.1.0')];
      const { pc, lock, folder, fingerprints } = await scene(part, first, second);
      const isProtected = () =>
        ['same.bin', PAK]
          .map((path) => fs.statSync(join(folder, path)))
          .every(({ mode, nlink }) => nlink === 1 || (mode & 0o222) === 0);
      assert.equal((await pc.json('apply --locked')).fingerprint, fingerprints.windows);
      assert.equal(fs.statSync(join(folder, 'same.bin')).nlink, 2);
      assert.ok(Date.now() - fs.statSync(join(folder, PAK)).mtimeMs < 3_600_000);
      writeFiles(folder, { 'é.txt': 'y', ...RESULTS });
      await pc.exits(2, 'status');
      assert.deepEqual(await pc.changes('apply'), ['repair Sea 1.0.0->1.0.0']);
      await lock('1.1.0');
      for (const [line, files] of [
        ['apply --locked', second],
        ['rollback', first],
        ['gc --keep 0', first],
      ]) {
        await pc.ok(line);
        assertHolds(folder, { ...files, ...RESULTS });
        assert.ok(isProtected(), line);
      }
    },
  );

  await t.test('a brief hold is waited out, and a world in use is named and stays', async (part) => {
    const builds = ['1.0.0', '1.1.0', '1.2.0', '1.3.0'].map((version) => sea(version));
    const { pc, lock, hold, folder } = await scene(part, ...builds);
    const state = join(pc.prefix, 'holoocean/.worldlock');
    const [inFolder, onRecords] = [
      `process.chdir(${JSON.stringify(onZ(folder))})`,
      `fs.openSync(${JSON.stringify(onZ(join(state, 'receipts.json')))})`,
    ];
    await pc.ok('apply');
    for (const [script, version] of [
      [inFolder, '1.1.0'],
      [onRecords, '1.2.0'],
    ]) {
      await lock(version);
      const release = await hold(script);
      const applied = pc.ok('apply --locked');
      await until(() => fs.existsSync(join(state, 'journal.json')));
      setTimeout(release, 1500);
      await applied;
    }
    await lock('1.3.0');
    const release = await hold(inFolder);
    const { message } = await pc.fails('apply --locked', 'busy', /Sea is in use/);
    assert.doesNotMatch(message, /EBUSY|EPERM/);
    assertHolds(folder, builds[2]);
    await release();
    await pc.ok('apply --locked');
    assertHolds(folder, builds[3]);
  });

  await t.test('`run` starts a batch file, with its words as text, and holds a lease', async (part) => {
    const { lab, pc, lock, fingerprints } = await scene(part, sea('1.0.0'), sea('1.1.0'));
    const show = 'console.log(JSON.stringify([process.env.WORLDLOCK_FINGERPRINT, ...process.argv.slice(2)]))';
    lab.write({ 'show.js': show, 'job.cmd': `@"${onZ(WINDOWS_NODE)}" show.js %*\r\n@exit /b 7\r\n` });
    await pc.ok('apply');
    for (const [program, ...words] of [
      ['job.cmd', 'two words', 'b'],
      ['job', 'a&echo owned', 'x=1,2', '', 'C:\\some folder\\'],
    ])
      assert.deepEqual(JSON.parse((await pc.exits(7, ['run', '--', program, ...words])).stdout), [
        fingerprints.windows,
        ...words,
      ]);
    assert.match((await pc.exits(1, ['run', '--', 'job.cmd', '100%'])).stderr, /cannot be given the percent sign/);
    const job = pc.start([
      'run',
      '--',
      onZ(WINDOWS_NODE),
      '-e',
      "console.log('started'); setInterval(() => fs.existsSync('end') && process.exit(), 50)",
    ]);
    await until(() => job.output().stdout !== '');
    await lock('1.1.0');
    await pc.fails('apply', 'busy', /in use by the job/);
    lab.write({ end: '' });
    assert.equal((await job.done).code, 0);
  });

  await t.test('a copy stands in for a link, whether that is refused or only pretended', async (part) => {
    for (const variables of [
      {
        LACKS: 'symlinks',
        NODE_OPTIONS: `--require ${JSON.stringify(onZ(join(REPOSITORY, 'test/support/lacking.cjs')))}`,
      },
      {},
    ]) {
      const { lab, pc, folder } = await scene(part, sea('1.0.0'));
      lab.write({ 'Sea.zip': await zip(sea('1.0.0', { 'real.txt': 'real', 'alias.txt': { link: 'real.txt' } })) });
      lab.wants({ Sea: { path: '../Sea.zip' } }, { top: 'platforms: [windows]' });
      await pc.ok('apply', variables);
      assert.equal(fs.readFileSync(join(folder, 'alias.txt'), 'utf8'), 'real');
      await pc.ok('status --deep', variables);
      assert.deepEqual(await pc.changes('plan', variables), []);
    }
  });
});
