// Windows' own programs, under Wine.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { WINDOWS_NODE } from './conda.ts';
import { launch } from './lab.ts';

export const onZ = (path) => `Z:${path.replaceAll('/', '\\')}`;

/** Gives a function that starts Node. Its `piped` starts Python, which needs pipes. */
export function startWine(t) {
  const folder = fs.mkdtempSync(join(tmpdir(), 'worldlock-wine-'));
  const env = {
    PATH: process.env.PATH,
    HOME: folder,
    WINEPREFIX: join(folder, 'prefix'),
    WINEDEBUG: '-all',
    LANG: 'C.UTF-8',
    WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=',
  };
  const call = (line) => execFileSync('sh', ['-c', line], { env, stdio: 'ignore' });
  t.after(() => {
    call('wineserver -k || true; wineserver -w');
    fs.rmSync(folder, { recursive: true });
  });
  // The first program starts Wine's services, which would keep its pipes open.
  call('wine wineboot -i && wine winecfg -v win10 && wineserver -w && wineserver -p600 && wine cmd /c exit');
  let count = 0;
  // Node cannot open a Unix pipe there.
  const node = (args, cwd, variables = {}) => {
    const files = ['out', 'err'].map((name) => join(folder, `${count++}.${name}`));
    const stdio = files.map((file) => fs.openSync(file, 'w'));
    const child = spawn('wine', [WINDOWS_NODE, ...args], {
      cwd,
      env: { ...env, ...variables },
      stdio: ['ignore', ...stdio],
    });
    for (const descriptor of stdio) fs.closeSync(descriptor);
    const output = () => ({ stdout: fs.readFileSync(files[0], 'utf8'), stderr: fs.readFileSync(files[1], 'utf8') });
    return { output, done: once(child, 'close').then(([code]) => ({ code, ...output() })) };
  };
  return Object.assign(node, {
    piped: (words, cwd, variables) => launch('wine', words, { cwd, env: { ...env, ...variables } }).done,
  });
}
