// Servers as they really answer: with encodings, cookies, signed links, and only some kinds of range.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import zlib from 'node:zlib';
import { tar, zip, zstd } from './support/archives.ts';
import { noise, world } from './support/holo.ts';
import { assertHolds, hashesIn, setUp, sha256 } from './support/lab.ts';
import { breakOff, serve, serveFolder } from './support/server.ts';

const SEA = world('Sea', '1.0.0', { pak: 3_000_000 });
const SMALL = world('Sea');

/** Locks a URL on one machine, and installs it from the lock on another. */
async function lockAndApply(t, site, path, files, variables = {}) {
  const { lab, pc } = setUp(t);
  lab.wants({ Sea: { url: site.url + path } });
  await lab.machine('locker').ok('lock', variables);
  const { stderr } = await pc.ok('apply --locked', variables);
  assertHolds(pc.world('Sea'), files);
  assert.doesNotMatch(stderr, /warning/);
  return { lab, pc };
}

const ENCODERS = {
  gzip: zlib.gzipSync,
  'X-GZip': zlib.gzipSync,
  deflate: zlib.deflateSync,
  br: zlib.brotliCompressSync,
  zstd,
  'deflate, gzip': (bytes) => zlib.gzipSync(zlib.deflateRawSync(bytes)),
  'UTF-8': (bytes) => bytes,
};

test('an archive that is sent with a Content-Encoding is locked as the archive itself', async (t) => {
  const [zipped, packed] = [await zip(SMALL), await tar(SMALL, { gzip: true })];
  const cases = [
    ...Object.entries(ENCODERS).map(([encoding, encode]) => [encoding, zipped, encode(zipped)]),
    ['gzip', packed, zlib.gzipSync(packed)],
    // The header only describes the file, or is wrong.
    ['gzip', packed, packed],
    ['gzip', zipped, zipped],
  ];
  for (const [index, [encoding, archive, sent]] of cases.entries()) {
    const site = await serve(t, { Sea: sent }, { ranges: index % 2 === 0 });
    site.intercept = ({ headers }) => void Object.assign(headers, { 'content-encoding': encoding });
    const { lab } = await lockAndApply(t, site, 'Sea', SMALL);
    assert.match(lab.read('environments/lab.lock'), new RegExp(sha256(archive)), encoding);
  }
});

test('a registry works behind a server that encodes every answer', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write(SEA, 'made');
  await lab.machine('maker').ok('publish made --engine holoocean --to registry');
  const site = await serveFolder(t, `${lab.repo}/registry`);
  site.intercept = (answer) => {
    answer.body = zlib.gzipSync(answer.body);
    Object.assign(answer.headers, { 'content-encoding': 'gzip', 'content-length': answer.body.length });
  };
  lab.uses('holoocean', { version: '2.2.0', packages: ['Sea'] }, { team: { type: 'registry', url: site.url } });
  await lab.machine('locker').ok('lock');
  await pc.ok('apply --locked');
  assertHolds(pc.world('Sea'), SEA);
});

/** Answers as Azure's oldest version does: a range needs both its ends, and nothing says that there are ranges. */
function likeAzure(site) {
  return (answer, { path, headers }) => {
    if (/^bytes=(?:-\d+|\d+-)$/.test(headers.range ?? ''))
      Object.assign(answer, { status: 200, body: site.files[path], headers: { etag: answer.headers.etag } });
  };
}

test('a server that has only ranges with both ends gives small upgrades, and resumed downloads', async (t) => {
  const site = await serve(t, { 'Sea.zip': await zip(SEA), 'Sea.tar': await tar(SEA) });
  site.intercept = likeAzure(site);
  const { lab, pc } = await lockAndApply(t, site, 'Sea.zip', SEA);
  site.files['Sea.zip'] = await zip({ ...SEA, 'new.txt': 'x' });
  await lab.machine('locker').ok('update');
  site.clear();
  await pc.ok('apply --locked');
  assert.ok(site.sent() < 20_000, String(site.sent()));

  // An encoded archive takes the plain download.
  site.clear();
  site.intercept = (answer, entry, response) => {
    likeAzure(site)(answer, entry);
    answer.headers['content-encoding'] = 'gzip';
    return !entry.headers.range && breakOff(answer, entry, response, 2_000_000);
  };
  lab.wants({ Sea: { url: `${site.url}Sea.tar` } });
  await pc.ok('lock', { WORLDLOCK_RETRIES: '1' });
  assert.ok(site.sent() < 1.1 * site.files['Sea.tar'].length, String(site.sent()));
});

test('a server with no ranges sends an archive once', async (t) => {
  const site = await serve(t, { 'Sea.zip': await zip(SEA) }, { ranges: false });
  await lockAndApply(t, site, 'Sea.zip', SEA);
  assert.equal(site.log.length, 2);
});

const fail = (status) => (answer) => void Object.assign(answer, { status, headers: {}, body: Buffer.alloc(0) });
let answers = 0;
const SPOILERS = {
  ...Object.fromEntries([400, 403, 405, 416, 500, 501].map((status) => [`a ${status}`, fail(status)])),
  'a dropped connection': (_answer, _entry, response) => !!response.destroy(),
  'wrong bytes': (answer) => void Object.assign(answer, { body: noise(answer.body.length) }),
  'no total size': ({ headers }) =>
    void Object.assign(headers, { 'content-range': headers['content-range'].replace(/\d+$/, '*') }),
  'a new ETag each time': ({ headers }) => void Object.assign(headers, { etag: `"${answers++}"` }),
};

for (const [name, spoil] of Object.entries(SPOILERS)) {
  test(`when ranges get ${name}, from the first or from a later one, the plain download installs it`, async (t) => {
    const site = await serve(t, { 'Sea.zip': await zip(SEA) });
    for (const sound of [0, 2]) {
      let ranges = 0;
      site.intercept = (answer, entry, response) => {
        if (!entry.headers.range) ranges = 0;
        return entry.headers.range && ranges++ >= sound && spoil(answer, entry, response);
      };
      await lockAndApply(t, site, 'Sea.zip', SEA);
    }
  });
}

test('a resumed download never joins two files, even where If-Range is not heeded', async (t) => {
  const [first, second] = [SEA, { ...SEA, 'Linux/Holodeck/Content/Paks/World.pak': noise(3_000_000, 2) }];
  const site = await serve(t, { 'Sea.tar': await tar(first) });
  const next = await tar(second);
  site.intercept = (answer, entry, response) => {
    const [, start] = /^bytes=([1-9]\d*)-/.exec(entry.headers.range ?? '') ?? [];
    if (site.files['Sea.tar'] !== next) {
      const whole = {
        status: 200,
        body: site.files['Sea.tar'],
        headers: { etag: '"1"', 'content-length': next.length },
      };
      site.files['Sea.tar'] = next;
      return breakOff(whole, entry, response, 1_500_000);
    }
    const range = `bytes ${start}-${next.length - 1}/${next.length}`;
    if (start)
      Object.assign(answer, {
        status: 206,
        body: next.subarray(start),
        headers: { etag: '"2"', 'content-range': range },
      });
  };
  await lockAndApply(t, site, 'Sea.tar', second, { WORLDLOCK_RETRIES: '1' });
});

test('a signed query reaches the server as it was typed, and stays out of the lock', async (t) => {
  const site = await serve(t, { 'Sea.zip': await zip(SEA) });
  for (const query of [
    '?id=7&tempauth=v1.a%2Bb%3D+c/s3cret',
    '?id=7&hdnts=exp=1~acl=/*~hmac=s3cret',
    '?id=7&OSSAccessKeyId=s3cret&Expires=1&Signature=s3cret%2f',
  ]) {
    site.refuse = (entry) => (entry.query === query ? undefined : 403);
    const { lab } = await lockAndApply(t, site, `Sea.zip${query}`, SEA);
    assert.match(lab.read('environments/lab.lock'), /Sea.zip\?id=7\n/);
  }
});

test('a cookie for a whole domain follows a redirect within it, and to nobody else', async (t) => {
  const { lab, pc } = setUp(t);
  // The server is also the proxy, so no name is looked up.
  const site = await serve(t, { 'Sea.zip': await zip(SMALL) });
  const next = { 'share.lab.example': 'cdn.other.example', 'cdn.other.example': 'files.lab.example' };
  site.intercept = (answer, { headers: { host, cookie } }) => {
    const headers = {
      location: `http://${next[host]}/Sea.zip`,
      'set-cookie': `from=${host}; Domain=lab.example; Path=/`,
    };
    if (next[host]) Object.assign(answer, { status: 302, headers, body: Buffer.alloc(0) });
    else if (cookie !== 'from=share.lab.example') fail(403)(answer);
  };
  lab.wants({ Sea: { url: 'http://share.lab.example/s' } });
  await pc.ok('apply', { HTTP_PROXY: site.url });
  assert.deepEqual(
    site.log.filter(({ headers }) => headers.host.includes('other') && headers.cookie),
    [],
  );
});

test("a share link's page is refused with the address of the file", async (t) => {
  const { lab, pc } = setUp(t);
  const site = await serve(t, () => '\n<!DOCTYPE html><title>Sea.zip</title>');
  for (const [page, file] of [
    ['scl/fi/x/Sea.zip?dl=0', 'scl/fi/x/Sea.zip?dl=1'],
    ['lab/sims/blob/main/Sea.zip', 'lab/sims/raw/main/Sea.zip'],
    [':u:/g/Eab?e=1', ':u:/g/Eab?download=1'],
    ['s/Xy12', 's/Xy12/download'],
  ]) {
    lab.wants({ Sea: { url: site.url + page } });
    assert.ok((await pc.fails('lock', 'archive-invalid', /web page/)).hint.endsWith(site.url + file), page);
  }
});

test('locking from a registry reads its indexes and manifests, and gives the lock that a download gives', async (t) => {
  const { lab, pc } = setUp(t);
  lab.write({ ...SEA, tool: '#!/bin/sh' }, 'made');
  const maker = lab.machine('maker');
  await maker.ok('publish made --engine holoocean --to registry');
  const site = await serveFolder(t, `${lab.repo}/registry`);
  lab.uses(
    'holoocean',
    { version: '2.2.0', packages: { Sea: { overlay: '../ours' } } },
    { team: { type: 'registry', url: site.url } },
  );
  for (const density of [3100, 3200]) {
    lab.write({ 'ours/materials.csv': `Material, Density, Speed\nRock, ${density}, 5000\n` });
    site.clear();
    await pc.ok('lock');
    assert.ok(site.sent() < 20_000, String(site.sent()));
  }
  const lock = lab.read('environments/lab.lock');
  site.ranges = false;
  for (const other of [maker, lab.machine('no-ranges')]) {
    lab.write({ 'environments/lab.lock': null });
    await other.ok('lock');
    assert.equal(lab.read('environments/lab.lock'), lock);
  }
  for (const machine of [pc, maker]) await machine.ok('apply --locked');
  assert.deepEqual(hashesIn(pc.world('Sea')), hashesIn(maker.world('Sea')));
  assert.match(fs.readFileSync(`${pc.world('Sea')}/materials.csv`, 'utf8'), /3200/);
});

test('a range that is answered with 200 and a part, with a page, or with 404 is followed by a plain request', async (t) => {
  const archive = await zip(SEA);
  for (const spoil of [
    () => ({ status: 200 }),
    ({ body }) => ({ status: 200, headers: { 'content-length': body.length } }),
    () => ({ status: 200, headers: { 'content-type': 'text/html', 'content-length': 6 }, body: Buffer.from('<html>') }),
    () => ({ status: 404 }),
  ]) {
    const site = await serve(t, { 'Sea.zip': archive });
    site.intercept = (answer, { headers }) => void Object.assign(answer, headers.range && spoil(answer));
    await lockAndApply(t, site, 'Sea.zip', SEA);
  }
});

test('a query and a redirect are sent on byte for byte', async (t) => {
  const site = await serve(t, { 'Sea.zip': await zip(SMALL) });
  const query = "?filename*=UTF-8''a%27.zip&sig=1";
  site.intercept = (answer, _, { req }) => {
    const location = Buffer.from(`/Sea.zip?n=Küste'`).toString('latin1');
    if (req.url === `/link${query}`) Object.assign(answer, { status: 302, headers: { location } });
    else if (req.url !== "/Sea.zip?n=K%C3%BCste'") answer.status = 403;
  };
  await lockAndApply(t, site, `link${query}`, SMALL);
});
