// One robot out of a large repository, against a shallow clone of all of it.
import { createCipheriv, createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { commit, git as runGit } from '../test/support/git.ts';
import { serveGit } from '../test/support/git-server.ts';
import { writeFiles } from '../test/support/lab.ts';
import { share } from './bytes.ts';
import { clear, median, ROUNDS, type Row, type Scope, scoped, TOP, timed, WORK, worldlock } from './rig.ts';

const ROBOTS = 100;
const MESHES = 20;
const FACES = 5000;

/** A binary STL of 250 kB. Like a real one, it has a few points that many faces share, and packs to about half. */
function mesh(seed: string): Buffer {
  const cipher = createCipheriv('aes-256-ctr', createHash('sha256').update(seed).digest(), Buffer.alloc(16));
  const bytes = Buffer.alloc(84 + 50 * FACES);
  bytes.writeUInt32LE(FACES, 80);
  const random = cipher.update(Buffer.alloc(4 * 12 * FACES));
  for (let face = 0; face < FACES; face++)
    for (let index = 0; index < 12; index++) {
      const number = index < 6 ? 6 * face + index : 6 * Math.max(face - 1, 0) + index - 6;
      bytes.writeFloatLE(random.readInt32LE(4 * number) / 2 ** 31, 84 + 50 * face + 4 * index);
    }
  return bytes;
}

function robot(name: string): Record<string, string | Buffer> {
  const parts = Array.from({ length: MESHES }, (_, index) => `part${index}`);
  const assets = parts.map((part) => `<mesh file="${part}.stl"/>`).join('\n');
  const bodies = parts.map((part) => `<body name="${part}"><joint/><geom type="mesh" mesh="${part}"/></body>`);
  return {
    [`${name}/${name}.xml`]: `<mujoco><compiler meshdir="assets"/><asset>${assets}</asset><worldbody>${bodies.join('\n')}</worldbody></mujoco>`,
    [`${name}/scene.xml`]: `<mujoco><include file="${name}.xml"/></mujoco>`,
    ...Object.fromEntries(parts.map((part) => [`${name}/assets/${part}.stl`, mesh(name + part)])),
  };
}

/** The folder that holds the repository, which is packed as a host would keep it. */
function repositories(): string {
  const top = join(TOP, 'repositories');
  if (fs.existsSync(join(top, 'robots.git'))) return top;
  const draft = join(top, 'draft');
  fs.rmSync(draft, { recursive: true, force: true });
  for (let index = 0; index < ROBOTS; index++) writeFiles(draft, robot(`robot${index}`));
  runGit(draft, 'init', '-q', '-b', 'main');
  commit(draft);
  runGit(draft, '-c', 'pack.window=0', 'gc', '-q');
  runGit(draft, 'config', 'core.bare', 'true');
  fs.renameSync(join(draft, '.git'), join(top, 'robots.git'));
  fs.rmSync(draft, { recursive: true });
  return top;
}

export const git = (): Promise<Row[]> => scoped(['pc', 'clone'], againstClone);

async function againstClone(scope: Scope): Promise<Row[]> {
  const host = await serveGit(scope, repositories());
  const url = `${host.url}robots.git`;
  const environment = { sources: { up: { type: 'git', url } }, engines: { mujoco: { packages: ['robot42'] } } };
  writeFiles(WORK, { 'environments/robot.yaml': JSON.stringify(environment) });
  const cost = async (command: readonly string[]): Promise<{ seconds: number; bytes: number }> => {
    clear('pc', 'clone', 'environments/robot.lock');
    host.sent = 0;
    return { seconds: (await timed(command)).seconds, bytes: host.sent };
  };
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++)
    rounds.push({
      ours: await cost(worldlock('lock -e robot')),
      theirs: await cost(['git', 'clone', '-q', '--depth', '1', url, 'clone']),
    });
  const ratio = median(rounds.map(({ ours, theirs }) => theirs.seconds / ours.seconds));
  const [lock, clone] = [rounds.map(({ ours }) => ours.seconds), rounds.map(({ theirs }) => theirs.seconds)].map(
    median,
  );
  return [
    share('Lock one robot from git: bytes of a shallow clone', rounds[0].ours.bytes, rounds[0].theirs.bytes, 5),
    {
      name: 'The same: speed against the shallow clone',
      figure: `${ratio.toFixed(1)}x`,
      target: 'ahead',
      met: ratio > 1,
      detail: `${lock.toFixed(2)} s against ${clone.toFixed(2)} s`,
    },
  ];
}
