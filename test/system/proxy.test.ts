import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import https from 'node:https';
import { join } from 'node:path';
import test from 'node:test';
import { zip } from '../support/archives.ts';
import { world } from '../support/holo.ts';
import { assertHolds, launch, setUp, until } from '../support/lab.ts';
import { freePort } from '../support/nginx.ts';
import { serve } from '../support/server.ts';

test('https from a private authority works directly and through tinyproxy, and each mistake is named', async (t) => {
  const { lab, pc } = setUp(t);
  const at = (name) => join(lab.top, name);
  const issue = (name, ...more) =>
    execFileSync(
      'openssl',
      [
        'req',
        '-x509',
        '-newkey',
        'rsa:2048',
        '-nodes',
        '-days',
        '2',
        '-subj',
        `/CN=${name}`,
        '-keyout',
        at(`${name}.key`),
        '-out',
        at(`${name}.pem`),
        ...more,
      ],
      { stdio: 'pipe' },
    );
  issue('authority');
  issue('site', '-CA', at('authority.pem'), '-CAkey', at('authority.key'), '-addext', 'subjectAltName=IP:127.0.0.1');
  const files = world('Dam', '1.0.0', { pak: 20_000_000 });
  const create = (handler) =>
    https.createServer({ key: fs.readFileSync(at('site.key')), cert: fs.readFileSync(at('site.pem')) }, handler);
  const site = await serve(t, { 'Dam.zip': await zip(files) }, { create });
  lab.wants({ Dam: { url: `${site.url}Dam.zip` } });
  await pc.fails('lock', 'source-unavailable', /certificate[\s\S]*NODE_EXTRA_CA_CERTS/);
  const trusting = { NODE_EXTRA_CA_CERTS: at('authority.pem') };
  await lab.machine('direct').ok('apply', trusting);

  const port = await freePort();
  fs.writeFileSync(
    at('proxy.conf'),
    `Port ${port}\nListen 127.0.0.1\nBasicAuth ada s3cret\nLogLevel Info\nLogFile "${at('proxy.log')}"\nConnectPort ${new URL(site.url).port}\n`,
  );
  const proxy = launch('tinyproxy', ['-d', '-c', at('proxy.conf')], {});
  t.after(() => proxy.child.kill('SIGKILL'));
  const log = () => (fs.existsSync(at('proxy.log')) ? fs.readFileSync(at('proxy.log'), 'utf8') : '');
  await until(() => /Accepting connections/.test(log()), 'tinyproxy');
  const through = (login) => ({ ...trusting, NO_PROXY: '', HTTPS_PROXY: `http://${login}@127.0.0.1:${port}` });
  assert.doesNotMatch(
    JSON.stringify(await pc.fails('apply', 'source-unavailable', /the proxy answered 40[17]/, through('ada:wr0ng'))),
    /wr0ng/,
  );
  await pc.ok('apply', through('ada:s3cret'));
  assertHolds(pc.world('Dam'), files);
  assert.ok(log().match(/CONNECT 127\.0\.0\.1/g).length > 2);
});
