// What every case works with: the workload's files, the two servers, and a way to time a command.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { COMMAND, launch, writeFiles } from '../test/support/lab.ts';
import { startNginx } from '../test/support/nginx.ts';
import { startPaced } from './paced-server.ts';
import { writePackage, writeUpgrade, zipOnce } from './workload.ts';

/** The workload stays here between runs. */
export const TOP = process.env.WORLDLOCK_BENCH ?? join(tmpdir(), 'worldlock-bench');
export const SITE = join(TOP, 'site');
export const WORK = join(TOP, 'work');
export const ROUNDS = Number(process.env.ROUNDS ?? 5);

export type Variant = 'first' | 'small-files' | 'pak' | 'huge';

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

/** Deletes what a round left, and waits for the disk, so that the next does not pay for it. */
export function clear(...names: string[]): void {
  for (const name of names) fs.rmSync(join(WORK, name), { recursive: true, force: true });
  execFileSync('sync');
}

/** Reads these files and folders, and the command's own, into the page cache. Some virtual machines empty it within seconds. */
export function cache(...paths: string[]): void {
  const all = [process.execPath, dirname(COMMAND), ...paths];
  execFileSync('find', [...all, '-type', 'f', '-exec', 'cat', '{}', '+'], { stdio: 'ignore' });
}

export function packageFolder(variant: Variant): string {
  const folder = join(TOP, 'packages', variant);
  if (fs.existsSync(folder)) return folder;
  if (variant === 'first' || variant === 'huge') writePackage(`${folder}.new`, variant === 'huge' ? 10 : 1);
  else writeUpgrade(packageFolder('first'), `${folder}.new`, variant === 'pak');
  fs.renameSync(`${folder}.new`, folder);
  return folder;
}

/** A variant's archive, as a path below the site, with its size. */
export function archiveOf(variant: Variant): { path: string; size: number } {
  const path = `${variant}/Ocean.zip`;
  const { size } = fs.statSync(zipOnce(join(SITE, path), () => packageFolder(variant)));
  if (variant === 'huge') fs.rmSync(join(TOP, 'packages', variant), { recursive: true, force: true });
  return { path, size };
}

/** NODE_EXTRA_CA_CERTS and proxies are left out, as they slow every start. */
function variablesFor(machine: string): NodeJS.ProcessEnv {
  const home = join(WORK, machine);
  return {
    PATH: process.env.PATH,
    HOME: home,
    WORLDLOCK_HOME: join(home, 'home'),
    WORLDLOCK_PREFIX: join(home, 'worlds'),
  };
}

export function start(command: readonly string[], machine: string) {
  return launch(command[0], command.slice(1), { cwd: WORK, env: variablesFor(machine) });
}

/** Runs a command to its end, and gives its seconds and output. */
export async function timed(
  command: readonly string[],
  machine: string = 'pc',
): Promise<{ seconds: number; stdout: string }> {
  const started = performance.now();
  const { code, stdout, stderr } = await start(command, machine).done;
  if (code !== 0) throw new Error(`${command.join(' ')} failed\n${stdout}${stderr}`);
  return { seconds: (performance.now() - started) / 1000, stdout };
}

/** As `timed`, with the peak resident memory of all its threads. */
export async function measured(command: readonly string[]): Promise<{ seconds: number; megabytes: number }> {
  const { seconds } = await timed(['time', '-f', '%M', '-o', 'memory', ...command]);
  return { seconds, megabytes: (Number(fs.readFileSync(join(WORK, 'memory'), 'utf8')) * 1024) / 1e6 };
}

export function worldlock(line: string): string[] {
  return [process.execPath, COMMAND, ...line.split(' ')];
}

/** Writes and locks an environment of this name, on a machine of its own. */
export async function locked(name: string, entry: object, sources: object = {}): Promise<string> {
  const engines = { holoocean: { version: '2.2.0', packages: { Ocean: entry } } };
  writeFiles(WORK, { [`environments/${name}.yaml`]: JSON.stringify({ name: 'bench', sources, engines }) });
  await timed(worldlock(`lock -e ${name}`), 'locker');
  clear('locker');
  return name;
}

export async function startServers() {
  clear('.');
  for (const folder of [WORK, SITE]) fs.mkdirSync(folder, { recursive: true });
  const nginx = await startNginx(SITE, join(WORK, 'nginx'));
  const paced = await startPaced(SITE, 25 * 1024 * 1024);
  const sent = (pattern: RegExp = /./): number =>
    nginx.requests().reduce((total, { path, bytes }) => total + (pattern.test(path) ? bytes : 0), 0);
  return { nginx, paced, sent };
}

export type Servers = Awaited<ReturnType<typeof startServers>>;

/** One line of the result. */
export interface Row {
  readonly name: string;
  readonly figure: string;
  readonly target: string;
  readonly met: boolean;
  readonly detail: string;
}

/** What the tests' servers take in place of a test, to say how they are stopped. */
export interface Scope {
  after(stop: () => unknown): void;
}

/** Does some work, then stops the servers that it started and deletes what it left under these names. */
export async function scoped<T>(names: string[], work: (scope: Scope) => Promise<T>): Promise<T> {
  const stops: (() => unknown)[] = [];
  try {
    return await work({ after: (stop) => stops.push(stop) });
  } finally {
    for (const stop of stops) await stop();
    clear(...names);
  }
}
