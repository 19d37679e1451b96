// Runs the commands of a guide in one shell, in an empty home, and gives the page with what they really printed.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { PYTHON } from './conda.ts';
import { COMMAND, launch, REPOSITORY, setUp } from './lab.ts';
import { startSlurm } from './slurm.ts';

export const GUIDES = join(REPOSITORY, 'docs/guides');
const BLOCK = /(?<=```console\n)[\s\S]*?(?=```\n)/g;
const MARK = '\x1e';

const commandsIn = (text) => [...text.matchAll(/^\$ (.*)/gm)].map(([, line]) => line);

/** `bin` is a folder with another `worldlock` than the built one. */
export async function followGuide(t, name, bin) {
  const { lab, pc } = setUp(t);
  const page = fs.readFileSync(join(GUIDES, name), 'utf8');
  const earlier = /goes on from \[your first/.test(page)
    ? commandsIn(fs.readFileSync(join(GUIDES, 'first-lock.md'), 'utf8'))
    : [];
  const slurm = name === 'slurm.md' ? (await startSlurm(t, join(lab.top, 'slurm'))).variables : {};
  lab.write({ 'bin/worldlock': `#!/bin/sh\nexec "${process.execPath}" "${COMMAND}" "$@"\n` }, lab.top);
  fs.chmodSync(join(lab.top, 'bin/worldlock'), 0o755);
  fs.symlinkSync(REPOSITORY, join(pc.user, 'worldlock'));
  const people = ['AUTHOR', 'COMMITTER'].flatMap((role) =>
    Object.entries({ NAME: 'you', EMAIL: 'you@example.org', DATE: '2026-03-01T12:00:00Z' }).map(([key, value]) => [
      `GIT_${role}_${key}`,
      value,
    ]),
  );
  const PATH = [bin ?? join(lab.top, 'bin'), slurm.PATH ?? process.env.PATH].join(':');
  const python = join(lab.top, 'python');
  lab.write({ python: { link: PYTHON } }, python);
  const env = {
    ...slurm,
    ...Object.fromEntries(people),
    PATH: `${python}:${PATH}`,
    HOME: pc.user,
    HTTPS_PROXY: pc.variables.HTTPS_PROXY,
  };
  const script = [...earlier, ...commandsIn(page)].map((line) => `${line}\nprintf '${MARK}%s${MARK}' $?`);
  const { stdout } = await launch('bash', ['-c', `exec 2>&1\n${script.join('\n')}`], { cwd: pc.user, env }).done;
  const parts = stdout
    .replaceAll(pc.user, '/home/you')
    .split(MARK)
    .slice(2 * earlier.length);
  return page.replace(BLOCK, (block) =>
    commandsIn(block)
      .map((line) => {
        const [output, code] = parts.splice(0, 2);
        assert.ok(
          code === '0' || (code === '2' && /^worldlock (?:diff|status)$/.test(line)),
          `${name}: ${line}\n${output}`,
        );
        return `$ ${line}\n${output}`;
      })
      .join(''),
  );
}
