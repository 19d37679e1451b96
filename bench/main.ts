// `npm run bench`, or `npm run bench -- <case>...`. docs/performance.md has the method.
import { availableParallelism, cpus } from 'node:os';
import { deltas, nodes, resume } from './bytes.ts';
import { git } from './git.ts';
import { hub } from './hub.ts';
import { dvc, growth, many, packages } from './many.ts';
import { past } from './past.ts';
import { clear, type Row, type Servers, startServers, TOP } from './rig.ts';
import { solving } from './solving.ts';
import { capped, huge, idle, publishing, uncapped } from './speed.ts';
import { ways } from './ways.ts';

const CASES: Record<string, (servers: Servers) => Promise<Row[]>> = {
  capped,
  uncapped,
  idle,
  publishing,
  many,
  dvc,
  growth,
  ways,
  packages,
  deltas,
  resume,
  nodes,
  git,
  hub,
  past,
  solving,
  huge,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CASES).filter((name) => name !== 'huge');
const unknown = names.find((name) => !(name in CASES));
if (unknown) throw new Error(`there is no case ${unknown}; the cases are ${Object.keys(CASES).join(', ')}`);

console.log(
  `${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.versions.node}. The workload stays in ${TOP}.\n`,
);
const servers = await startServers();
try {
  for (const name of names) {
    for (const { name: row, figure, target, met, detail } of await CASES[name](servers))
      console.log(
        `${row.padEnd(50)}${figure.padStart(8)}   ${target.padEnd(14)}${met ? 'met   ' : 'MISSED'}   ${detail}`,
      );
  }
} finally {
  servers.nginx.stop();
  servers.paced.stop();
  clear('.');
}
