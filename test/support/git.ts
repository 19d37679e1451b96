import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { REPOSITORY } from './lab.ts';

/** Runs git in a folder, with no settings of this machine's. */
export function git(cwd, ...args) {
  const identity = { NAME: 'test', EMAIL: 'test@example.org' };
  const people = ['AUTHOR', 'COMMITTER'].flatMap((role) =>
    Object.entries(identity).map(([key, value]) => [`GIT_${role}_${key}`, value]),
  );
  const env = { PATH: process.env.PATH, HOME: cwd, GIT_CONFIG_NOSYSTEM: '1', ...Object.fromEntries(people) };
  return String(execFileSync('git', args, { cwd, env, stdio: 'pipe' })).trim();
}

/** Commits everything, in a repository that is made if need be, and gives the commit. */
export function commit(cwd, message = 'A change') {
  git(cwd, 'init', '-q', '-b', 'main');
  git(cwd, 'add', '-A');
  git(cwd, 'commit', '-q', '--allow-empty', '-m', message);
  return git(cwd, 'rev-parse', 'HEAD');
}

/** A clone of this repository as its files are now, committed or not. */
export function freshClone(parent) {
  const folder = join(parent, 'fresh');
  const paths = git(
    REPOSITORY,
    '-c',
    'safe.directory=*',
    'ls-files',
    '-z',
    '--cached',
    '--others',
    '--exclude-standard',
  ).split('\0');
  for (const path of paths.filter((one) => one !== '' && fs.existsSync(join(REPOSITORY, one))))
    fs.cpSync(join(REPOSITORY, path), join(folder, path));
  commit(folder);
  return folder;
}
