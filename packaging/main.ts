/** `npm run wheel`, `npm run executable` and `npm run release`. docs/releasing.md has their options. */

import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { basename, join, relative, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { licenceFiles, manifest, REPOSITORY } from './bundle.ts';
import { writeExecutable } from './executable.ts';
import { type NodeBuild, OWN_TARGET, type Pins, pinnedNode, runningNode } from './node.ts';
import { wheelOf } from './wheel.ts';

async function main(): Promise<void> {
  const [flag, text] = [{ type: 'boolean' }, { type: 'string' }] as const;
  const options = { all: flag, pinned: flag, target: text, pins: text, out: text, tag: text };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const isRelease = positionals[0] === 'release';
  if (values.tag !== undefined && values.tag !== `v${manifest.version}`)
    throw new Error(
      `the tag is ${values.tag}, and package.json has the version ${manifest.version}\nhint: make them agree`,
    );
  const out = resolve(values.out ?? join(REPOSITORY, 'build'));
  const pins = JSON.parse(fs.readFileSync(values.pins ?? join(REPOSITORY, 'packaging/node.json'), 'utf8')) as Pins;
  const isAll = isRelease || values.all;
  const nodeFor = async (target: string): Promise<NodeBuild> =>
    (!isAll && !values.pinned && target === OWN_TARGET && runningNode()) || pinnedNode(pins, target, join(out, 'node'));
  const written: string[] = [];
  const note = (name: string): string => {
    written.push(join(out, name));
    return join(out, name);
  };
  fs.mkdirSync(out, { recursive: true });

  for (const target of positionals[0] === 'executable'
    ? []
    : isAll
      ? Object.keys(pins.sha256)
      : [values.target ?? OWN_TARGET]) {
    const { name, bytes } = await wheelOf(await nodeFor(target));
    fs.writeFileSync(note(name), bytes);
  }
  if (positionals[0] !== 'wheel') {
    const [node, name] = [await nodeFor(OWN_TARGET), `worldlock-${manifest.version}-${OWN_TARGET}`];
    await writeExecutable(node, note(name));
    fs.writeFileSync(
      note(`${name}-LICENSES.txt`),
      licenceFiles(node.licence)
        .map(([, bytes]) => bytes)
        .join('\n\n'),
    );
  }
  if (isRelease) {
    execSync('npm pack --ignore-scripts --loglevel=error', {
      cwd: REPOSITORY,
      env: { ...process.env, npm_config_pack_destination: out },
    });
    note(`worldlock-${manifest.version}.tgz`);
    const sums = written.map(
      (file) => `${createHash('sha256').update(fs.readFileSync(file)).digest('hex')}  ${basename(file)}\n`,
    );
    fs.writeFileSync(note('SHA256SUMS'), sums.join(''));
  }
  for (const file of written) console.log(relative('.', file));
}

await main().catch((error: Error) => {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
});
