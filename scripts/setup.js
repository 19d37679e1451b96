// Lets `npm start`, `npm test` and `npm run build` be the first command in a fresh clone.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const repository = fileURLToPath(new URL('..', import.meta.url));

const readJson = (...parts) => JSON.parse(readFileSync(join(repository, ...parts), 'utf8'));

export const manifest = readJson('package.json');

function isInstalled(name) {
  if (!existsSync(join(repository, 'node_modules', name, 'package.json'))) return false;
  if (!existsSync(join(repository, 'package-lock.json'))) return true;
  const locked = readJson('package-lock.json').packages[`node_modules/${name}`];
  return readJson('node_modules', name, 'package.json').version === locked?.version;
}

/** Runs Node in the repository, and ends this process when that fails. */
export function node(args, options = {}) {
  const { status } = spawnSync(process.execPath, args, { cwd: repository, stdio: 'inherit', ...options });
  if (status !== 0) process.exit(status ?? 1);
}

export function installDependencies() {
  if (Object.keys({ ...manifest.dependencies, ...manifest.devDependencies }).every(isInstalled)) return;
  console.error('Installing dependencies...');
  // npm is a .cmd file on Windows, which only a shell can start. The flags undo what an outer npm passes down.
  const { status } = spawnSync(
    'npm ci --ignore-scripts --include=dev --global=false --dry-run=false --no-audit --no-fund',
    {
      cwd: repository,
      shell: true,
      stdio: ['ignore', 2, 2],
    },
  );
  if (status !== 0) process.exit(status ?? 1);
}
