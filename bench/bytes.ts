// The cases that count what the server sends.
import fs from 'node:fs';
import { join } from 'node:path';
import { until } from '../test/support/lab.ts';
import {
  archiveOf,
  clear,
  locked,
  packageFolder,
  type Row,
  type Servers,
  SITE,
  start,
  timed,
  worldlock,
} from './rig.ts';

const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(2)} MB`;

export function share(name: string, bytes: number, whole: number, most: number, more: string = ''): Row {
  const percent = (100 * bytes) / whole;
  return {
    name,
    figure: `${percent.toFixed(2)}%`,
    target: `at most ${most}%`,
    met: percent <= most,
    detail: `${megabytes(bytes)} of ${megabytes(whole)}${more}`,
  };
}

/** Installs the first version from its origin, then applies another environment. */
async function upgradeTo({ nginx, sent }: Servers, name: string): Promise<{ bytes: number; more: string }> {
  clear('pc');
  await timed(worldlock(`apply --locked -e ${await locked('origin', { url: nginx.url + archiveOf('first').path })}`));
  const { downloadBytes } = JSON.parse((await timed(worldlock(`plan --json -e ${name}`))).stdout);
  const before = sent();
  const { seconds } = await timed(worldlock(`apply --locked -e ${name}`));
  await timed(worldlock(`status --deep -e ${name}`));
  return { bytes: sent() - before, more: `, in ${seconds.toFixed(2)} s; the plan said ${megabytes(downloadBytes)}` };
}

export async function deltas(servers: Servers): Promise<Row[]> {
  const { url } = servers.nginx;
  fs.rmSync(join(SITE, 'registry'), { recursive: true, force: true });
  const publish = worldlock(`publish --json --engine holoocean --to ${join(SITE, 'registry')}`);
  const { archive } = JSON.parse((await timed([...publish, packageFolder('pak')], 'locker')).stdout);
  const chunks = await upgradeTo(
    servers,
    await locked('registry', { version: '1.1.0' }, { lab: { type: 'registry', url: `${url}registry` } }),
  );
  const { path, size } = archiveOf('small-files');
  const entries = await upgradeTo(servers, await locked('plain', { url: url + path }));
  return [
    share('Upgrade from a registry, 1% of the .pak changed', chunks.bytes, archive.size, 3, chunks.more),
    share('Upgrade from a plain server, small files changed', entries.bytes, size, 1, entries.more),
  ];
}

export async function resume({ paced }: Servers): Promise<Row[]> {
  const { path, size } = archiveOf('first');
  const apply = worldlock(`apply --locked -e ${await locked('killed', { url: paced.url + path })}`);
  clear('pc');
  paced.sent = 0;
  const { child, done } = start(apply, 'pc');
  await until(() => paced.sent >= 0.9 * size);
  child.kill('SIGKILL');
  if ((await done).signal !== 'SIGKILL') throw new Error('the download ended before it was killed');
  paced.sent = 0;
  await timed(apply);
  return [share('Next run after a kill at 90%', paced.sent, size, 20)];
}

export async function nodes({ nginx, sent }: Servers): Promise<Row[]> {
  const { path, size } = archiveOf('first');
  const name = await locked('nodes', { url: nginx.url + path });
  const machines = ['n1', 'n2', 'n3', 'n4'];
  const before = sent();
  await timed(worldlock(`mirror --to shared -e ${name}`), 'head');
  await Promise.all(machines.map((machine) => timed(worldlock(`apply --locked --mirror shared -e ${name}`), machine)));
  const times = (sent() - before) / size;
  clear('head', 'shared', ...machines);
  return [
    {
      name: 'Four nodes through a mirror: archives sent',
      figure: times.toFixed(3),
      target: 'one',
      met: times < 1.001,
      detail: '',
    },
  ];
}
