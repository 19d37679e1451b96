import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import test from 'node:test';
import { pathToFileURL } from 'node:url';
import { zip } from '../support/archives.ts';
import { NEEDS_NEWEST, NEWEST_NODE } from '../support/conda.ts';
import { freshClone } from '../support/git.ts';
import { world } from '../support/holo.ts';
import { assertHolds, launch, REPOSITORY, writeFiles } from '../support/lab.ts';
import { lockedAt } from '../support/server.ts';
import { openTerminal } from '../support/terminal.ts';

const NODES = { 20: process.execPath, newest: NEWEST_NODE };
const FILES = world('Dam', '1.0.0', { pak: 6_000_000 });

const PROGRAM = `import { apply, type ApplyResult, status, WorldlockError } from 'worldlock';
const result: ApplyResult = await apply({ locked: true });
// @ts-expect-error The types are real.
result.fingerprnit;
const refusal = await status({ env: 'none' }).catch((error: unknown) => error instanceof WorldlockError && error.code);
console.log(result.fingerprint, refusal);
`;

test(
  'installed from a tarball or a git URL, the command and the typed library do the main job on Node 20 and the newest',
  NEEDS_NEWEST,
  async (t) => {
    const { lab, pc } = await lockedAt(t, await zip(FILES));
    const { fingerprint } = await pc.json('apply');
    const clone = freshClone(lab.top);
    const env = Object.fromEntries(
      Object.entries(process.env).filter(
        ([name]) => !/^npm_(?!config_(?:registry|cache|userconfig))|^NODE_TEST/i.test(name),
      ),
    );
    const npm = (cwd, ...args) => String(execFileSync('npm', [...args], { cwd, env, stdio: 'pipe' }));
    assert.match(npm(clone, 'start'), /demo is in sync/);
    const routes = {
      tarball: join(clone, npm(clone, 'pack').trim().split('\n').at(-1)),
      git: `git+${pathToFileURL(clone)}`,
    };

    for (const [route, source] of Object.entries(routes)) {
      const project = join(lab.top, `from ${route}`);
      const compilerOptions = {
        strict: true,
        module: 'nodenext',
        target: 'es2022',
        types: ['node'],
        typeRoots: [join(REPOSITORY, 'node_modules/@types')],
      };
      writeFiles(project, {
        'package.json': '{ "type": "module" }',
        'main.ts': PROGRAM,
        'tsconfig.json': JSON.stringify({ compilerOptions }),
      });
      npm(project, 'install', '--no-audit', '--no-fund', source);
      const checked = await launch(process.execPath, [join(REPOSITORY, 'node_modules/typescript/bin/tsc')], {
        cwd: project,
      }).done;
      assert.equal(checked.code, 0, checked.stdout);

      for (const [major, node] of Object.entries(NODES)) {
        await t.test(`from a ${route}, on Node ${major}`, async (inner) => {
          const PATH = `${join(project, 'node_modules/.bin')}:${dirname(node)}:${process.env.PATH}`;
          const onNewMachine = async (name, program, ...args) => {
            const machine = lab.machine(`${route} ${major} ${name}`);
            const { stdout, stderr } = await launch(program, args, {
              cwd: lab.repo,
              env: { ...machine.variables, PATH },
            }).done;
            assert.doesNotMatch(stderr, /Warning/);
            assertHolds(machine.world('Dam'), FILES);
            return stdout;
          };
          assert.ok((await onNewMachine('command', 'worldlock', 'apply', '--locked')).includes(fingerprint));
          assert.equal(
            await onNewMachine('library', 'node', join(project, 'main.js')),
            `${fingerprint} environment-not-found\n`,
          );
          const terminal = await openTerminal(inner, lab.machine(`${route}${major}`), { variables: { PATH } });
          terminal.type('node --version; worldlock review');
          await terminal.shows(/^Review/);
          terminal.keys('a', 'y');
          await terminal.shows(new RegExp(`${major === '24' ? 'v24' : 'v\\d+'}\\.[\\s\\S]*${fingerprint}`));
        });
      }
    }
  },
);

test('on the newest Node too, inflating takes the fast way, and archives are read', NEEDS_NEWEST, async () => {
  const { NODE_TEST_CONTEXT: _, ...env } = process.env;
  const args = ['--import', 'tsx', '--test', '--test-reporter=tap', 'test/inflater.test.ts', 'test/archives.test.ts'];
  const { code, stdout } = await launch(NEWEST_NODE, args, { cwd: REPOSITORY, env }).done;
  assert.equal(code, 0, stdout);
  assert.match(stdout, /^ok \d+ - on this Node, inflating takes the fast way/m);
});
