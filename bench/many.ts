// The timed cases for many small files.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { DVC } from '../test/support/conda.ts';
import { commit } from '../test/support/git.ts';
import { world } from '../test/support/holo.ts';
import { writeFiles } from '../test/support/lab.ts';
import {
  cache,
  clear,
  locked,
  measured,
  ROUNDS,
  type Row,
  type Servers,
  SITE,
  TOP,
  timed,
  WORK,
  worldlock,
} from './rig.ts';
import { atMost, cold, faster, type Rival, rounds, warm } from './rivals.ts';
import { writeMany, zipOnce } from './workload.ts';

const FEW = Math.min(3, ROUNDS);

export function folderOf(count: number): string {
  const folder = join(TOP, 'packages', `many-${count}`);
  if (fs.existsSync(folder)) return folder;
  writeMany(`${folder}.new`, count);
  fs.renameSync(`${folder}.new`, folder);
  return folder;
}

/** The paths below the site of the archive, and of one in which a small file differs. */
function archivesOf(count: number): [string, string] {
  const [first, next] = ['', '-next'].map((ending) => `many-${count}${ending}/Ocean.zip`);
  zipOnce(join(SITE, first), () => folderOf(count));
  if (!fs.existsSync(join(SITE, next))) {
    writeFiles(WORK, { 'Objects/object-7/part-1.obj': 'changed' });
    fs.cpSync(join(SITE, first), join(SITE, next));
    execFileSync('zip', ['-q', join(SITE, next), 'Objects/object-7/part-1.obj'], { cwd: WORK });
  }
  return [first, next];
}

const lockAnew = (name: string): string[] => [
  'sh',
  '-c',
  `rm environments/${name}.lock && exec "$@"`,
  'sh',
  ...worldlock(`lock -e ${name}`),
];

/** The same archive as a folder of plain files, whose packages own no folder. */
async function lockedAsFiles(url: string): Promise<string> {
  writeFiles(WORK, {
    'environments/plain.yaml': JSON.stringify({ engines: { files: { packages: { objects: { url } } } } }),
  });
  await timed(worldlock('lock -e plain'), 'locker');
  clear('locker');
  return 'plain';
}

export async function many({ nginx }: Servers): Promise<Row[]> {
  const [first, next] = archivesOf(20_000);
  await locked('many', { url: nginx.url + first });
  await locked('next', { url: nginx.url + next });
  await lockedAsFiles(nginx.url + first);
  const after =
    (command: string): Rival =>
    async () => {
      clear();
      return (await timed(worldlock(command))).seconds;
    };
  const [archive, folder] = [join(SITE, first), folderOf(20_000)];
  const [unzip, bsdtar, lock, plain, apply, upgrade] = await rounds(
    ROUNDS,
    cold(['unzip', '-q', archive, '-d', 'out'], archive),
    cold(['sh', '-c', 'mkdir out && exec bsdtar -xf "$0" -C out', archive], archive),
    cold(lockAnew('many'), archive),
    cold(worldlock('apply --locked -e plain'), archive),
    cold(worldlock('apply --locked -e many'), archive),
    after('apply --locked -e next'),
  );
  const rival = unzip.map((time, round) => Math.min(time, bsdtar[round]));
  fs.cpSync(folder, join(WORK, 'out'), { recursive: true });
  commit(join(WORK, 'out'));
  await timed(['sh', '-c', 'sleep 1 && git -C out status']);
  clear();
  const [git, node, status] = await rounds(
    2 * ROUNDS,
    warm(['git', '-C', 'out', 'status']),
    warm([process.execPath, '-e', '0']),
    warm(worldlock('status -e next')),
  );
  const [zip, publish] = await rounds(
    FEW,
    cold(['sh', '-c', 'zip -qr got.zip "$0"', folder], folder),
    cold(worldlock(`publish ${folder} --to out --engine holoocean --platform linux`), folder),
  );
  return [
    atMost('20,000 files: cold apply, against unzip or bsdtar', apply, rival, 1),
    atMost('The same with the files engine', plain, rival, 1),
    atMost('First lock', lock, rival, 1),
    atMost('Upgrade of one file', upgrade, rival, 1),
    atMost(
      'status, against git status plus node -e 0',
      status,
      git.map((time, round) => time + node[round]),
      3,
    ),
    atMost('publish, against zip -r', publish, zip, 1),
  ];
}

export async function dvc(): Promise<Row[]> {
  if (!fs.existsSync(DVC)) throw new Error(`this case needs ${DVC}; docs/performance.md says how to get it`);
  const inData = (script: string): string[] => [
    'env',
    '-C',
    'data',
    'DVC_NO_ANALYTICS=1',
    `DVC_SITE_CACHE_DIR=${join(WORK, 'out')}`,
    'sh',
    '-c',
    script,
    DVC,
  ];
  fs.cpSync(folderOf(20_000), join(WORK, 'data/Ocean'), { recursive: true });
  await timed(
    inData(
      '"$0" init -q --no-scm && "$0" config core.check_update false && "$0" remote add -qd lab ../remote && "$0" add -q Ocean && "$0" push -q',
    ),
  );
  writeFiles(WORK, { 'source/.keep': '' });
  fs.cpSync(folderOf(20_000), join(WORK, 'source/Ocean'), { recursive: true });
  await locked('folder', { version: '*' }, { lab: { type: 'folder', path: '../source' } });
  const pull: Rival = () => {
    clear('data/Ocean', 'data/.dvc/cache', 'data/.dvc/tmp');
    return cold(inData('"$0" pull -q'), join(WORK, 'remote'))();
  };
  const [theirs, ours] = await rounds(FEW, pull, cold(worldlock('apply --locked -e folder'), join(WORK, 'source')));
  clear('data', 'remote', 'source');
  return [faster('20,000 files from a folder, against dvc pull', theirs, ours, 8)];
}

/** Each command at 20,000 files and at 100,000. */
export async function growth({ nginx }: Servers): Promise<Row[]> {
  const sizes = [];
  let entries = 0;
  for (const count of [20_000, 100_000]) {
    const [first, next] = archivesOf(count);
    await locked('many', { url: nginx.url + first });
    await locked('next', { url: nginx.url + next });
    const taken = new Map<string, { seconds: number; megabytes: number }>();
    const take = async (name: string, command: string[], ...cleared: string[]): Promise<void> => {
      clear(...cleared);
      cache(join(SITE, first), WORK);
      taken.set(name, await measured(command));
    };
    await take('lock', lockAnew('many'), 'pc');
    await take('apply', worldlock('apply --locked -e many'), 'pc');
    entries = fs.readdirSync(join(WORK, 'pc/home/store'), { recursive: true }).length;
    await take('plan', worldlock('plan -e next'));
    await take('upgrade', worldlock('apply --locked -e next'));
    await take('status', worldlock('status -e next'));
    await take('status --deep', worldlock('status --deep -e next'));
    await take('rollback', worldlock('rollback -e many'));
    await take('gc', worldlock('gc --keep 0'));
    await take('mirror', worldlock('mirror --to out -e many'), 'out');
    await take('apply from a registry', worldlock('apply --locked --offline --mirror out -e many'), 'pc');
    sizes.push(taken);
  }
  clear('pc', 'out');
  const [small, large] = sizes;
  const rows = [...large].flatMap(([name, { seconds, megabytes }]): Row[] => {
    const row = atMost(`100,000 files against 20,000: ${name}`, [seconds], [small.get(name)?.seconds ?? 0], 6);
    const memory = {
      name: `Its peak memory`,
      figure: `${Math.round(megabytes)} MB`,
      target: 'under 300 MB',
      met: megabytes < 300,
      detail: '',
    };
    return ['lock', 'apply', 'upgrade', 'status'].includes(name)
      ? [row, memory]
      : [{ ...row, detail: `${row.detail}; ${memory.figure}` }];
  });
  return [
    ...rows,
    {
      name: 'Files and folders in the store',
      figure: String(entries),
      target: 'under 1,000',
      met: entries < 1000,
      detail: '',
    },
  ];
}

export async function packages(): Promise<Row[]> {
  const names = Array.from({ length: 1000 }, (_, index) => `P${index}`);
  for (const name of names) writeFiles(join(WORK, 'source', name), world(name));
  const engines = { holoocean: { version: '2.2.0', packages: names } };
  writeFiles(WORK, {
    'environments/wide.yaml': JSON.stringify({ sources: { lab: { type: 'folder', path: '../source' } }, engines }),
  });
  await cold(worldlock('apply -e wide'))();
  clear();
  const [node, status] = await rounds(
    2 * ROUNDS,
    warm([process.execPath, '-e', '0']),
    warm(worldlock('status -e wide')),
  );
  clear('pc', 'source');
  return [atMost('status with 1,000 packages, against node -e 0', status, node, 10)];
}
