// Builds, then runs the tests directly in one folder. Further arguments choose files by name.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { node, repository } from './setup.js';

const [folder, ...names] = process.argv.slice(2);
const files = readdirSync(join(repository, folder))
  .filter((file) => file.endsWith('.test.ts') && (names.length === 0 || names.some((name) => file.includes(name))))
  .map((file) => join(folder, file));
if (files.length === 0) throw new Error(`no test file in ${folder} matches ${names.join(', ')}`);

node(['scripts/build.js']);
node(['--import', 'tsx', '--test', '--test-concurrency=3', '--test-reporter=spec', ...files]);
