import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import test from 'node:test';
import { holoPackages, NEEDS_CORPUS } from '../support/corpus.ts';
import { assertHolds, setUp, writeFiles } from '../support/lab.ts';
import { startNginx } from '../support/nginx.ts';

const PATHS = {
  holodeck: (version, name) => [`packages/${version}/available`, `packages/${version}/${name}/Linux.zip`],
  holoocean: (version, name) => [`${version.replace('2.2.1', '2.2.0')}/available`, `${name}/v${version}/Linux.zip`],
};

test(
  "the real configs, zipped by Info-ZIP and served by nginx in the real backends' layouts",
  NEEDS_CORPUS,
  async (t) => {
    const { lab, pc } = setUp(t);
    const packages = holoPackages();
    assert.equal(packages.length, 7);
    const engines = {};
    for (const { engine, version, name, files } of packages) {
      const label = `${engine}-${version}`;
      engines[label] = { engine, version, packages: [...(engines[label]?.packages ?? []), name] };
      const [index, archive] = PATHS[engine](version, name).map((path) => join(lab.top, 'www', engine, path));
      writeFiles(join(lab.top, label, name), { ...files });
      writeFiles(lab.top, { [index]: JSON.stringify({ packages: engines[label].packages }) });
      fs.mkdirSync(dirname(archive), { recursive: true });
      execFileSync('zip', ['-qr', archive, '.'], { cwd: join(lab.top, label, name) });
    }
    const nginx = await startNginx(join(lab.top, 'www'), join(lab.top, 'nginx'));
    t.after(nginx.stop);
    const source = (engine) => [engine, { type: 'backend', url: nginx.url + engine, engine }];
    lab.environment(JSON.stringify({ sources: Object.fromEntries(Object.keys(PATHS).map(source)), engines }));

    const { fingerprint } = await pc.json('apply');
    const second = lab.machine('second');
    assert.equal((await second.json('apply --locked')).fingerprint, fingerprint);
    for (const { engine, version, name, files } of packages) {
      for (const machine of [pc, second]) assertHolds(join(machine.prefix, engine, version, 'worlds', name), files);
    }
    const before = nginx.requests().length;
    assert.deepEqual(await second.changes('apply'), []);
    assert.equal(nginx.requests().length, before);
  },
);
