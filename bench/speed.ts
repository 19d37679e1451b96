// The timed cases for a few large files.

import { join } from 'node:path';
import {
  archiveOf,
  cache,
  clear,
  locked,
  measured,
  packageFolder,
  ROUNDS,
  type Row,
  type Servers,
  SITE,
  timed,
  type Variant,
  worldlock,
} from './rig.ts';
import { atMost, cold, faster, type Rival, ratio, rounds, seconds, warm } from './rivals.ts';

const BASELINE = 'curl -sf -o got.zip "$0" && python3 -m zipfile -e got.zip out';
const ARIA2C = 'aria2c -q -x8 -s8 -o got.zip "$0" && openssl sha256 got.zip && mkdir out && bsdtar -xf got.zip -C out';

const served = (variant: Variant): string => join(SITE, archiveOf(variant).path);

const pipeline = (script: string, base: string, variant: Variant = 'first'): Rival =>
  cold(['sh', '-c', script, base + archiveOf(variant).path], served(variant));

async function coldApply(name: string, base: string, variant: Variant = 'first'): Promise<string[]> {
  return worldlock(`apply --locked -e ${await locked(name, { url: base + archiveOf(variant).path })}`);
}

export async function capped({ paced }: Servers): Promise<Row[]> {
  const [plain, aria, ours] = await rounds(
    Math.min(3, ROUNDS),
    pipeline(BASELINE, paced.url),
    pipeline(ARIA2C, paced.url),
    cold(await coldApply('capped', paced.url), served('first')),
  );
  return [
    faster('Cold, capped: against the baseline', plain, ours, 8),
    faster('Cold, capped: against aria2c', aria, ours, 1),
  ];
}

export async function uncapped({ nginx }: Servers): Promise<Row[]> {
  const apply = await coldApply('uncapped', nginx.url);
  const upgrade = await coldApply('next', nginx.url, 'pak');
  const newRoot = async (): Promise<number> => {
    clear('pc/worlds');
    return (await timed(apply)).seconds;
  };
  const rollback = async (): Promise<number> => {
    await timed(upgrade);
    clear();
    return (await timed(worldlock('rollback -e uncapped'))).seconds;
  };
  const [plain, ours, again, back] = await rounds(
    ROUNDS,
    pipeline(BASELINE, nginx.url),
    cold(apply, served('first')),
    newRoot,
    rollback,
  );
  return [
    faster('Cold, uncapped', plain, ours, 2),
    faster('Warm store, new root', plain, again, 10),
    faster('Rollback', plain, back, 10),
  ];
}

export async function idle({ nginx }: Servers): Promise<Row[]> {
  const apply = await coldApply('idle', nginx.url);
  await cold(apply)();
  clear();
  const before = nginx.requests().length;
  const [node, ...ours] = await rounds(
    8 * ROUNDS,
    warm([process.execPath, '-e', '0']),
    warm(apply),
    warm(worldlock('status -e idle')),
  );
  const requests = nginx.requests().length - before;
  return ['apply', 'status'].map((name, index) => ({
    name: `Nothing to do: ${name}, against node -e 0`,
    figure: `${ratio(ours[index], node).toFixed(2)}x`,
    target: 'at most 2x',
    met: ratio(ours[index], node) <= 2 && requests === 0,
    detail: `${seconds(ours[index])} against ${seconds(node)}, ${requests} requests`,
  }));
}

export async function huge({ nginx }: Servers): Promise<Row[]> {
  const variants = ['first', 'huge'] as const;
  const peaks = [0, 0];
  const rivals: Rival[] = [];
  for (const [index, variant] of variants.entries()) {
    const apply = await coldApply(variant, nginx.url, variant);
    rivals.push(async () => {
      clear('pc', 'out', 'got.zip');
      cache(served(variant));
      const { seconds, megabytes } = await measured(apply);
      peaks[index] = Math.max(peaks[index], megabytes);
      return seconds;
    });
  }
  const [small, large, plain] = await rounds(Math.min(3, ROUNDS), ...rivals, pipeline(BASELINE, nginx.url, 'huge'));
  const growth = ratio(large, small);
  const detail = `${seconds(large)} against ${seconds(small)}; the baseline takes ${seconds(plain)}`;
  return [
    ...peaks.map((peak, index) => ({
      name: `Peak memory at ${10 ** index} GB`,
      figure: `${Math.round(peak)} MB`,
      target: 'under 300 MB',
      met: peak < 300,
      detail: '',
    })),
    {
      name: 'Time at 10 GB, against 1 GB',
      figure: `${growth.toFixed(1)}x`,
      target: 'at most 12x',
      met: growth <= 12,
      detail,
    },
  ];
}

export async function publishing(): Promise<Row[]> {
  const folder = packageFolder('first');
  const [zip, ours] = await rounds(
    Math.min(3, ROUNDS),
    cold(['sh', '-c', 'zip -qr got.zip "$0"', folder], folder),
    cold(worldlock(`publish ${folder} --to out --engine holoocean --platform linux`), folder),
  );
  return [atMost('publish, against zip -r', ours, zip, 1)];
}
