// The Action's one step. It builds this ref into the runner's tool cache, once for each content, and runs it.
import { spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { repository } from './setup.js';

const PARTS = ['.npmrc', 'package.json', 'package-lock.json', 'tsconfig.json', 'scripts', 'src', 'environments'];

function hashInto(hash, path) {
  const location = join(repository, path);
  if (fs.statSync(location).isFile()) return hash.update(`${path}\0`).update(fs.readFileSync(location));
  return fs
    .readdirSync(location)
    .sort()
    .reduce((sofar, name) => hashInto(sofar, `${path}/${name}`), hash);
}

function build(folder) {
  fs.mkdirSync(join(folder, '..'), { recursive: true });
  const work = fs.mkdtempSync(`${folder}-`);
  try {
    for (const part of PARTS) fs.cpSync(join(repository, part), join(work, part), { recursive: true });
    // The build has no use for the job's token.
    const env = Object.fromEntries(
      Object.entries(process.env).filter(([name]) => !/^(?:INPUT_|GITHUB_TOKEN|GH_TOKEN)/.test(name)),
    );
    if (spawnSync(process.execPath, ['scripts/build.js'], { cwd: work, env, stdio: 'inherit' }).status !== 0)
      return false;
    fs.writeFileSync(join(work, 'dist', 'worldlock'), '#!/bin/sh\nexec node "$(dirname "$0")/worldlock.cjs" "$@"\n', {
      mode: 0o755,
    });
    fs.writeFileSync(join(work, 'dist', 'worldlock.cmd'), '@node "%~dp0worldlock.cjs" %*\r\n');
    fs.writeFileSync(join(work, 'dist', 'package.json'), '{ "type": "module" }\n');
    fs.renameSync(join(work, 'dist'), folder);
  } catch (error) {
    // Runners may share the cache, and another was quicker.
    if (!fs.existsSync(folder)) throw error;
  } finally {
    fs.rmSync(work, { recursive: true, force: true });
  }
  return true;
}

function builtCommand() {
  const key = PARTS.reduce(hashInto, createHash('sha256').update(process.version)).digest('hex').slice(0, 16);
  const folder = join(process.env.RUNNER_TOOL_CACHE || tmpdir(), 'worldlock', key);
  if (!fs.existsSync(folder) && !build(folder)) {
    console.log(
      '::error::worldlock could not be built. Let the runner reach npm, or name an installed command in the input `worldlock`.',
    );
    process.exit(1);
  }
  if (process.env.GITHUB_PATH) fs.appendFileSync(process.env.GITHUB_PATH, `${folder}\n`);
  return [process.execPath, join(folder, 'worldlock.cjs')];
}

const installed = process.env.INPUT_WORLDLOCK?.trim();
const [program, ...args] = installed
  ? [...(installed.endsWith('.cjs') ? [process.execPath] : []), installed]
  : builtCommand();
const child = spawn(program, [...args, '__action'], { stdio: 'inherit' });
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill(signal));
child.on('error', (error) =>
  console.log(`::error::The command in the input \`worldlock\` could not be started (${error.code}).`),
);
child.on('close', (code) => process.exit(code === 0 ? 0 : 1));
