// The stand-in Hub satisfies the real client, and worldlock installs what that downloads.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import test from 'node:test';
import { NEEDS_GAZEBO } from '../support/conda.ts';
import { noise } from '../support/holo.ts';
import { startHub } from '../support/hub.ts';
import { snapshotDownload } from '../support/hub-client.ts';
import { withLoopbackAlone } from '../support/isolation.ts';
import { assertHolds, hashesIn, hashesOf, launch, setUp } from '../support/lab.ts';

withLoopbackAlone();

test(
  'a gated repository with pages, both redirects and odd names installs as `snapshot_download` gives it',
  NEEDS_GAZEBO,
  async (t) => {
    const { lab, pc } = setUp(t);
    const hub = await startHub(t, { pageSize: 7, cdnHost: '127.0.0.2' });
    const files = {
      ...Object.fromEntries(
        Array.from({ length: 20 }, (_, index) => [
          `objects/${index % 3}/${index}.${index % 2 ? 'glb' : 'json'}`,
          noise(100 + index),
        ]),
      ),
      '.gitattributes': '*.glb filter=lfs',
      'a b#1?/Küste 100%.txt': 'odd',
      'scenes.zip': noise(5_000_000),
      empty: '',
    };
    hub.commit('datasets/lab/cad', files);
    hub.access['datasets/lab/cad'] = 'gated';
    const download = (token) => {
      const [program, ...words] = snapshotDownload(hub, 'lab/cad', join(lab.top, `hf-${token}`), token);
      return launch(program, words).done;
    };
    assert.match((await download('')).stderr, /GatedRepoError/);
    const { code, stdout, stderr } = await download(hub.token);
    assert.equal(code, 0, stderr);
    const theirs = Object.fromEntries(
      Object.keys(hashesIn(stdout.trim())).map((path) => [path, fs.readFileSync(join(stdout.trim(), path))]),
    );
    assert.deepEqual(hashesOf(theirs), hashesOf(files));
    lab.environment('engines: { files: { packages: { cad: { url: "hf://datasets/lab/cad" } } } }');
    await pc.ok('apply', { ...hub.variables, HF_TOKEN: hub.token, NO_PROXY: '*' });
    assertHolds(join(pc.prefix, 'files/cad'), theirs);
  },
);
