// Solves made-up registries in this process, so that start-up does not flatter the ratio.
import { join } from 'node:path';
import { readEnvironment } from '../src/environment/read.ts';
import { Candidates } from '../src/lock/candidates.ts';
import { choose } from '../src/lock/choose.ts';
import { operate } from '../src/operations/options.ts';
import { noise } from '../test/support/holo.ts';
import { sha256, writeFiles } from '../test/support/lab.ts';
import { median, ROUNDS, type Row, WORK } from './rig.ts';

const VERSIONS = 50;

/**
 * Each version needs three later packages. One version of each package is known to fit; newer ones ask for ranges
 * around other versions, so that many of them clash, directly or only further down.
 */
function writeRegistry(packages: number): string {
  const bytes = noise(packages * VERSIONS * 64, packages);
  let used = 0;
  const random = (below: number): number => bytes.readUInt32LE(4 * used++) % below;
  const fitting = Array.from({ length: packages }, () => 30 + random(15));
  const releases = fitting.flatMap((good, index) => {
    const needed = [1, 2 + random(8), 10 + random(30)].map((step) => index + step).filter((other) => other < packages);
    return Array.from({ length: VERSIONS }, (_, major) => {
      const ranges = needed.map((other) => {
        const centre = major === good ? fitting[other] : Math.max(0, Math.min(VERSIONS - 1, major - 6 + random(13)));
        return [`P${other}`, `>=${Math.max(0, centre - 4 - random(8))} <=${centre + random(8)}`];
      });
      const tree = sha256(`${index} ${major}`);
      const described = {
        engineRange: '*',
        requires: Object.fromEntries(ranges),
        provides: [],
        executables: [],
        worlds: [],
      };
      return {
        name: `P${index}`,
        version: `${major}.0.0`,
        ...described,
        tree,
        size: 1,
        archive: { size: 1, sha256: tree },
      };
    });
  });
  const environment = {
    sources: { lab: { type: 'registry', path: '.' } },
    engines: { holoocean: { version: '2.2.0', packages: ['P0'] } },
  };
  const folder = join(WORK, `solve-${packages}`);
  writeFiles(folder, {
    'engines/holoocean.json': JSON.stringify({ format: 1, releases }),
    'lab.yaml': JSON.stringify(environment),
  });
  return join(folder, 'lab.yaml');
}

function solveOnce(file: string): Promise<{ seconds: number; heldBack: number }> {
  return operate({ home: join(WORK, 'solver') }, async (session) => {
    const { engines, platforms } = readEnvironment(session.host, file);
    const resolving = { session, request: engines[0], platforms, previous: undefined, isUnlocked: () => false };
    const started = performance.now();
    const { packages } = await choose(resolving, new Candidates(resolving));
    const heldBack = packages.filter(({ version }) => version !== `${VERSIONS - 1}.0.0`).length;
    return { seconds: (performance.now() - started) / 1000, heldBack };
  });
}

export async function solving(): Promise<Row[]> {
  const files = [100, 1000].map(writeRegistry);
  const results = [];
  for (let round = 0; round <= ROUNDS; round++) results.push([await solveOnce(files[0]), await solveOnce(files[1])]);
  // The first round only warms the compiler.
  const warm = results.slice(1);
  const growth = median(warm.map(([few, many]) => many.seconds / few.seconds));
  const [few, many] = [0, 1].map((index) => median(warm.map((pair) => pair[index].seconds)).toFixed(3));
  const detail = `${many} s against ${few} s; conflicts hold back ${warm[0][1].heldBack} of the 1,000`;
  return [
    {
      name: 'Solving 1,000 packages, against 100',
      figure: `${growth.toFixed(1)}x`,
      target: 'at most 15x',
      met: growth <= 15,
      detail,
    },
  ];
}
