/** Makes one Linux program of Node and the bundle, as a single executable application. */

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';
import { bundleFiles, licenceFiles, REPOSITORY } from './bundle.ts';
import { type NodeBuild, OWN_TARGET } from './node.ts';

const FUSE = 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2';

/** Writes the program to a file. The Node that goes into it has to run here. */
export async function writeExecutable(node: NodeBuild, file: string): Promise<void> {
  if (!OWN_TARGET.startsWith('linux')) throw new Error('the single executable is for Linux, and is built there');
  const folder = fs.mkdtempSync(join(tmpdir(), 'worldlock-executable-'));
  const run = (program: string, ...words: string[]): void =>
    void execFileSync(program, words, { cwd: folder, stdio: 'pipe' });
  try {
    const files = [...bundleFiles(), ...licenceFiles(node.licence)];
    const digest = files.reduce((hash, [, bytes]) => hash.update(bytes), createHash('sha256')).digest('hex');
    files.push([
      'contents',
      Buffer.from(JSON.stringify({ digest: digest.slice(0, 16), names: files.map(([name]) => name) })),
    ]);
    for (const [name, bytes] of files) fs.writeFileSync(join(folder, name), bytes);
    const entryPoints = ['src/cli/start/executable.ts'];
    await build({
      absWorkingDir: REPOSITORY,
      entryPoints,
      bundle: true,
      platform: 'node',
      format: 'cjs',
      outfile: join(folder, 'main.cjs'),
    });
    const assets = Object.fromEntries(files.map(([name]) => [name, name]));
    fs.writeFileSync(
      join(folder, 'sea.json'),
      JSON.stringify({ main: 'main.cjs', output: 'sea.blob', disableExperimentalSEAWarning: true, assets }),
    );
    const program = join(folder, 'program');
    fs.writeFileSync(program, node.binary, { mode: 0o755 });
    run(program, '--experimental-sea-config', 'sea.json');
    run(
      process.execPath,
      join(REPOSITORY, 'node_modules/postject/dist/cli.js'),
      program,
      'NODE_SEA_BLOB',
      'sea.blob',
      '--sentinel-fuse',
      FUSE,
    );
    fs.copyFileSync(program, file);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}
