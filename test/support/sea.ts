// The package that the tests of machines install and upgrade, and a job that runs until it is told to end.
import fs from 'node:fs';
import { join } from 'node:path';
import { world } from './holo.ts';
import { until } from './lab.ts';

export const SEA = Object.fromEntries(
  ['1.0.0', '1.1.0', '1.2.0', '1.3.0'].map((version) => [
    version,
    world('Sea', version, {
      pak: 2_000_000,
      files: { 'same.bin': Buffer.alloc(1_500_000, 7), [`only-${version}.txt`]: version },
    }),
  ]),
);
export const RESULTS = { 'Saved/run.csv': 'a night of results' };

/** Locks one version, or none. */
export async function lockSea(lab, version, top = '') {
  if (version) lab.offer(SEA[version]);
  lab.wants(version ? { Sea: version } : {}, { top });
  await lab.machine('locker').ok('lock');
}

/** Starts a job, and gives the function that ends it. */
export async function startJob(t, machine, variables = {}) {
  const script = 'console.log("started"); process.stdin.resume()';
  const job = machine.start(['run', '--', process.execPath, '-e', script], variables);
  t.after(() => job.child.stdin.destroy());
  await until(() => job.output.stdout !== '' || job.child.exitCode !== null, 'the job');
  return () => {
    job.child.stdin.end();
    return job.done;
  };
}

/** The files below some folders, each with what `stat` says. */
export function filesBelow(...folders) {
  return folders
    .flatMap((folder) => fs.readdirSync(folder, { recursive: true }).map((path) => join(folder, path)))
    .map((path) => ({ path, stats: fs.lstatSync(path) }))
    .filter(({ stats }) => stats.isFile());
}

/** Changes one byte of a file where it lies, and gives the function that changes it back. */
export function flipByte(path) {
  const flip = () => {
    const [{ mode }, bytes] = [fs.statSync(path), fs.readFileSync(path)];
    bytes[0] ^= 1;
    fs.chmodSync(path, 0o644);
    fs.writeFileSync(path, bytes, { flag: 'r+' });
    fs.chmodSync(path, mode);
  };
  flip();
  return flip;
}
