// Solves made-up registries in this process, so that start-up does not flatter the ratio.
import { join } from 'node:path';
import { readEnvironment } from '../src/environment/read.ts';
import { operate } from '../src/operations/operation.ts';
import { Candidates } from '../src/resolve/candidates.ts';
import { choose } from '../src/resolve/choose.ts';
import { noise } from '../test/support/holo.ts';
import { sha256, writeFiles } from '../test/support/lab.ts';
import { median, ROUNDS, type Row, WORK } from './rig.ts';

const VERSIONS = 50;

type Shape = (packages: number) => { needs(index: number, major: number): [number, string][]; roots: number[] };

/**
 * Each version needs three later packages. One version of each package is known to fit; the others ask for ranges
 * around other versions, so that many of them clash, directly or only further down.
 */
const deep: Shape = (packages) => {
  const bytes = noise(packages * VERSIONS * 64, packages);
  let used = 0;
  const random = (below: number): number => bytes.readUInt32LE(4 * used++) % below;
  const fitting = Array.from({ length: packages }, () => 30 + random(15));
  const needed = fitting.map((_, index) =>
    [1, 2 + random(8), 10 + random(30)].map((step) => index + step).filter((other) => other < packages),
  );
  const needs = (index: number, major: number): [number, string][] =>
    needed[index].map((other) => {
      const centre =
        major === fitting[index] ? fitting[other] : Math.max(0, Math.min(VERSIONS - 1, major - 6 + random(13)));
      return [other, `>=${Math.max(0, centre - 4 - random(8))} <=${centre + random(8)}`];
    });
  return { needs, roots: [0] };
};

/** All are asked for, and every version of each rules out what was just chosen for the one before it. */
const wide: Shape = (packages) => ({
  needs: (index, major) => (index === 0 ? [] : [[index - 1, `<=${30 + (major % 10)}`]]),
  roots: Array.from({ length: packages }, (_, index) => index),
});

function writeRegistry(shape: Shape, packages: number): string {
  const { needs, roots } = shape(packages);
  const nameOf = (index: number): string => `P${String(index).padStart(4, '0')}`;
  const releases = Array.from({ length: packages * VERSIONS }, (_, number) => {
    const [index, major] = [Math.floor(number / VERSIONS), number % VERSIONS];
    const requires = Object.fromEntries(needs(index, major).map(([other, range]) => [nameOf(other), range]));
    const tree = sha256(String(number));
    const rest = {
      engineRange: '*',
      provides: [],
      executables: [],
      worlds: [],
      tree,
      size: 1,
      archive: { size: 1, sha256: tree },
    };
    return { name: nameOf(index), version: `${major}.0.0`, requires, ...rest };
  });
  const environment = {
    sources: { lab: { type: 'registry', path: '.' } },
    engines: { holoocean: { version: '2.2.0', packages: roots.map(nameOf) } },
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
    const { engines, platforms } = readEnvironment(session, file);
    const context = { session, request: engines[0], platforms, previous: undefined, isUnlocked: () => false };
    const started = performance.now();
    const { packages } = await choose(context, new Candidates(context));
    const heldBack = packages.filter(({ version }) => version !== `${VERSIONS - 1}.0.0`).length;
    return { seconds: (performance.now() - started) / 1000, heldBack };
  });
}

async function growthOf(name: string, shape: Shape): Promise<Row> {
  const files = [100, 1000].map((packages) => writeRegistry(shape, packages));
  const results = [];
  for (let round = 0; round <= ROUNDS; round++) results.push([await solveOnce(files[0]), await solveOnce(files[1])]);
  // The first round only warms the compiler.
  const warm = results.slice(1);
  const growth = median(warm.map(([few, many]) => many.seconds / few.seconds));
  const [few, many] = [0, 1].map((index) => median(warm.map((pair) => pair[index].seconds)).toFixed(3));
  const detail = `${many} s against ${few} s; conflicts hold back ${warm[0][1].heldBack} of the 1,000`;
  return {
    name: `Solving 1,000 packages, against 100: ${name}`,
    figure: `${growth.toFixed(1)}x`,
    target: 'at most 15x',
    met: growth <= 15,
    detail,
  };
}

export async function solving(): Promise<Row[]> {
  return [await growthOf('deep', deep), await growthOf('wide', wide)];
}
