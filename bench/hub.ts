// Many small files from a Hub that takes its time, against Hugging Face's own client.
import fs from 'node:fs';
import { join } from 'node:path';
import { GAZEBO } from '../test/support/conda.ts';
import { noise } from '../test/support/holo.ts';
import { startHub } from '../test/support/hub.ts';
import { snapshotDownload } from '../test/support/hub-client.ts';
import { writeFiles } from '../test/support/lab.ts';
import { clear, median, ROUNDS, type Row, type Scope, scoped, timed, WORK, worldlock } from './rig.ts';

export const hub = (): Promise<Row[]> => scoped(['pc'], againstClient);

async function againstClient(scope: Scope): Promise<Row[]> {
  if (!fs.existsSync(GAZEBO)) throw new Error('this case needs huggingface_hub; run .ci/install-system-tools');
  const site = await startHub(scope, { delay: 30, cdnHost: '127.0.0.2' });
  const file = (index: number): [string, Buffer] => [
    `objects/${index % 50}/${index}.${index % 2 ? 'glb' : 'json'}`,
    noise(2000 + 20 * index),
  ];
  site.commit('datasets/lab/objects', Object.fromEntries(Array.from({ length: 2000 }, (_, index) => file(index))));
  writeFiles(WORK, {
    'environments/hub.yaml': 'engines: { files: { packages: { objects: { url: "hf://datasets/lab/objects" } } } }',
  });
  const seconds = async (command: readonly string[]): Promise<number> => {
    clear('pc', 'environments/hub.lock');
    return (await timed(command)).seconds;
  };
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++)
    rounds.push([
      await seconds(['env', `HF_ENDPOINT=${site.url}`, ...worldlock('apply -e hub')]),
      await seconds(snapshotDownload(site, 'lab/objects', join(WORK, 'pc'))),
    ]);
  const ratio = median(rounds.map(([ours, theirs]) => theirs / ours));
  const [ours, theirs] = [0, 1].map((side) => median(rounds.map((round) => round[side])).toFixed(1));
  const detail = `${ours} s against ${theirs} s`;
  return [
    {
      name: '2,000 files from hf://, against snapshot_download',
      figure: `${ratio.toFixed(1)}x`,
      target: 'at least 1x',
      met: ratio >= 1,
      detail,
    },
  ];
}
