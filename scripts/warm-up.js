// Applies an example with many kinds of step in a scratch folder, and saves the bytecode of all that ran, for the launcher to start from.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { repository } from './setup.js';

if (process.argv.length > 2) {
  const { script, nodeStamp } = createRequire(import.meta.url)('../dist/worldlock.cjs');
  process.on('exit', () =>
    writeFileSync(
      join(repository, 'dist', 'command.cache'),
      Buffer.concat([Buffer.from(nodeStamp()), script.createCachedData()]),
    ),
  );
} else {
  const scratch = mkdtempSync(join(tmpdir(), 'worldlock-build-'));
  const options = [
    '--offline',
    '--platform',
    'linux',
    '-e',
    'environments/harbor.yaml',
    '--prefix',
    join(scratch, 'worlds'),
  ];
  // Each run starts from the bytecode of the last, and adds its own.
  for (const command of [['apply', '--locked'], ['apply', '--locked'], ['status']]) {
    const env = { SystemRoot: process.env.SystemRoot, HOME: scratch, WORLDLOCK_HOME: join(scratch, 'home') };
    spawnSync(process.execPath, [fileURLToPath(import.meta.url), ...command, ...options], { cwd: repository, env });
  }
  rmSync(scratch, { recursive: true, force: true });
}
