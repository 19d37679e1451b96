// `npm start`: plans and applies the demo in a scratch folder. With arguments, it runs the command with them.
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { node, repository } from './setup.js';

const command = join(repository, 'dist', 'worldlock.cjs');
node(['scripts/build.js']);

if (process.argv.length > 2) {
  node([command, ...process.argv.slice(2)], { cwd: process.env.INIT_CWD ?? repository });
} else {
  const scratch = mkdtempSync(join(tmpdir(), 'worldlock-demo-'));
  const env = { ...process.env, WORLDLOCK_HOME: join(scratch, 'home') };
  for (const step of [['plan'], ['apply', '--locked', '--offline'], ['status']]) {
    const args = [...step, '-e', 'environments/demo.yaml', '--prefix', join(scratch, 'worlds')];
    console.log(`\n$ worldlock ${args.join(' ')}`);
    node([command, ...args], { env });
  }
  console.log(`\nThe demo wrote only to ${scratch}. Delete that folder when you have seen enough.`);
}
