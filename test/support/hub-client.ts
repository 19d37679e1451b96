// Hugging Face's own client, from conda-forge.
import { join } from 'node:path';
import { GAZEBO } from './conda.ts';

/** The command that downloads a dataset from a stand-in, and prints its folder. It keeps all its files in `home`. */
export function snapshotDownload(hub, name, home, token = '') {
  const variables = {
    ...hub.variables,
    HF_HOME: home,
    HF_TOKEN: token,
    HF_HUB_DISABLE_TELEMETRY: 1,
    HF_HUB_DISABLE_PROGRESS_BARS: 1,
  };
  const code = 'import sys, huggingface_hub as hub; print(hub.snapshot_download(sys.argv[1], repo_type="dataset"))';
  return [
    'env',
    '-i',
    `HOME=${home}`,
    ...Object.entries(variables).map((pair) => pair.join('=')),
    join(GAZEBO, 'bin/python'),
    '-c',
    code,
    name,
  ];
}
