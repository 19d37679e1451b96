import fs from 'node:fs';
import { join } from 'node:path';
import { tar, zip } from './archives.ts';
import { noise, world } from './holo.ts';
import { setUp } from './lab.ts';
import { call } from './library.ts';
import { serve } from './server.ts';

function crowded(version, more = {}) {
  const part = (index) => [
    `Parts/${Math.floor(index / 30)}/${index}.obj`,
    index % 10 ? `v ${index}\n`.repeat(40) : noise(900, index),
  ];
  const parts = Object.fromEntries(Array.from({ length: 900 }, (_, index) => part(index)));
  return world('Sea', version, { files: { ...parts, 'Parts/0/empty': '', 'Parts/1/run.sh': '#!/bin/sh\n', ...more } });
}

export const [FIRST, NEXT] = [
  crowded('1.0.0'),
  crowded('2.0.0', { 'Parts/7/215.obj': 'changed', 'Parts/8/245.obj': null, 'Parts/new/a': 'a' }),
];
export const packsOf = (pc) =>
  fs.readdirSync(join(pc.home, 'store/v1/packs')).map((name) => join(pc.home, 'store/v1/packs', name));
export const packedBytes = (pc) => packsOf(pc).reduce((sum, path) => sum + fs.statSync(path).size, 0);

export async function served(t) {
  const { lab, pc } = setUp(t);
  const site = await serve(t, {
    '1.zip': await zip(FIRST),
    '2.zip': await zip(NEXT),
    '1.tgz': await tar(FIRST, { gzip: true }),
  });
  const wants = (name) => {
    lab.wants({ Sea: { url: site.url + name } });
    return call(lab.machine('locker'), 'lock');
  };
  await wants('1.zip');
  return { lab, pc, wants };
}
