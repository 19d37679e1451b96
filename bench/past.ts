// Looking a fingerprint up in a long history.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { git } from '../test/support/git.ts';
import { sha256, writeFiles } from '../test/support/lab.ts';
import { clear, median, ROUNDS, type Row, timed, WORK, worldlock } from './rig.ts';

export async function past(): Promise<Row[]> {
  const folder = join(WORK, 'long');
  const models = Array.from({ length: 20 }, (_, index) => `m${index}`);
  const packages = Object.fromEntries(models.map((name) => [name, { path: `../${name}` }]));
  writeFiles(folder, {
    ...Object.fromEntries(models.map((name) => [`${name}/model.xml`, `<mujoco model="${name}"/>`])),
    'environments/lab.yaml': JSON.stringify({ engines: { mujoco: { packages } } }),
  });
  const inFolder = (line: string): string[] => ['env', '-C', folder, ...worldlock(line)];
  const { linux: fingerprint } = JSON.parse((await timed(inFolder('lock --json'))).stdout).fingerprints;
  for (const line of ['init -q -b main', 'add -A', 'commit -q -m First']) git(folder, ...line.split(' '));
  // The worst case: every commit has another lock.
  const lock = fs.readFileSync(join(folder, 'environments/lab.lock'), 'utf8');
  const commits = Array.from({ length: 4999 }, (_, index) => {
    const text = lock.replace(fingerprint, sha256(String(index)));
    const head = `commit refs/heads/main\ncommitter a <a@example.org> ${2e9 + index} +0000\ndata 1\nx\n`;
    const parent = index === 0 ? 'from refs/heads/main^0\n' : '';
    return `${head}${parent}M 644 inline environments/lab.lock\ndata ${text.length}\n${text}\n`;
  });
  execFileSync('git', ['fast-import', '--quiet'], { cwd: folder, input: commits.join('') });
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++)
    rounds.push((await timed(inFolder(`tree --at ${fingerprint.slice(0, 8)}`))).seconds);
  clear('long', 'pc');
  const seconds = median(rounds);
  const name = 'Finding a fingerprint in 5,000 commits';
  return [{ name, figure: `${seconds.toFixed(2)} s`, target: 'under 2 s', met: seconds < 2, detail: '' }];
}
