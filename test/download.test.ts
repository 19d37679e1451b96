import assert from 'node:assert/strict';
import fs from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import test from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import zlib from 'node:zlib';
import { tar, zip } from './support/archives.ts';
import { noise, PAK, world } from './support/holo.ts';
import { assertHolds, sha256, until, writeFiles } from './support/lab.ts';
import { breakOff, lockedAt, serve } from './support/server.ts';

const MB = 1_000_000;
const EXTRA = { 'zeros.bin': Buffer.alloc(6 * MB), 'sound.wav': noise(300_000) };
const FILES = world('Dam', '1.0.0', { pak: 12 * MB, files: EXTRA });
const ARCHIVE = await zip(FILES);
const RETRYING = { WORLDLOCK_RETRIES: '3' };

/** Holds each answer back for a moment, and records the most that were open at once. */
function countCompany(site, refuseAbove = Infinity) {
  const company = { open: 0, most: 0 };
  site.intercept = async (answer) => {
    company.most = Math.max(company.most, ++company.open);
    if (company.open > refuseAbove) Object.assign(answer, { status: 429, headers: {}, body: Buffer.alloc(0) });
    else await sleep(100);
    company.open--;
  };
  return company;
}

test('several ranges are fetched at once, each byte once, and --jobs limits them', async (t) => {
  const { lab, pc, site } = await lockedAt(t, ARCHIVE);
  assert.ok(lab.read('environments/lab.lock').includes(sha256(ARCHIVE)));
  assert.equal((await pc.json('plan')).downloadBytes, ARCHIVE.length);
  site.clear();
  const company = countCompany(site);
  assert.equal((await pc.json('apply')).downloadBytes, ARCHIVE.length);
  assertHolds(pc.world('Dam'), FILES);
  assert.ok(company.most > 2 && company.most <= 8, `${company.most} at once`);
  assert.equal(site.sent(), ARCHIVE.length);
  assert.ok(site.log.slice(1).every(({ headers }) => headers['if-range']));
  assert.deepEqual(fs.readdirSync(join(pc.home, 'store/v1/partial')), []);

  const polite = countCompany(site);
  await lab.machine('polite').ok('apply --jobs 2');
  assert.equal(polite.most, 2);
});

test('a long file at the end of an archive comes from the start, beside the rest, and can be resumed', async (t) => {
  const files = { ...FILES, 'zz.bin': Buffer.alloc(40 * MB, 'long') };
  const archive = await zip(files, { compress: false });
  const { pc, site } = await lockedAt(t, archive);
  const bodies = () => site.log.filter(({ bytes }) => bytes > MB);
  site.refuse = () => (bodies().length >= 4 ? 404 : undefined);
  await pc.exits(1, 'apply --jobs 2');
  const starts = bodies().map(({ headers }) => Number(/\d+/.exec(headers.range)));
  assert.ok(starts.slice(0, 2).includes(0));
  if (availableParallelism() > 1) assert.ok(Math.max(...starts.slice(0, 2)) > 18 * MB, String(starts));

  site.refuse = undefined;
  site.clear();
  await pc.ok('apply');
  assertHolds(pc.world('Dam'), files);
  assert.ok(site.sent() < archive.length - 10 * MB);
});

test('a server that answers 429 to company gets fewer requests at once', async (t) => {
  const { pc, site } = await lockedAt(t, ARCHIVE);
  countCompany(site, 2);
  await pc.ok('apply', { WORLDLOCK_RETRIES: '1' });
  assertHolds(pc.world('Dam'), FILES);
});

test('a download that --limit-rate holds back can be stopped, and keeps what it has', async (t) => {
  const { pc, site } = await lockedAt(t, ARCHIVE);
  await pc.fails('apply --limit-rate fast', 'usage', /such as 500k or 20M/);
  const { child, done } = pc.start('apply --limit-rate 100k');
  const partial = join(pc.home, 'store/v1/partial');
  await until(() => site.log.length > 1);
  await sleep(700);
  child.kill();
  assert.notEqual((await done).code, 0);
  assert.equal(fs.readdirSync(partial).length, 2);
  await pc.ok('apply --limit-rate 200M');
  assertHolds(pc.world('Dam'), FILES);
});

/** Kills an apply when it has all but the last tenth of the archive. */
async function killAtNineTenths(pc, site) {
  const cut = Math.floor(0.9 * ARCHIVE.length);
  site.intercept = (answer, entry, response) =>
    answer.start !== ARCHIVE.length - 16_384 &&
    answer.start + answer.body.length > cut &&
    breakOff(answer, entry, response, Math.max(0, cut - answer.start), { stall: true });
  const { child, done } = pc.start('apply');
  await until(async () => (await pc.json('plan', 0, { WORLDLOCK_TIMEOUT: '1' })).downloadBytes < 0.12 * ARCHIVE.length);
  child.kill('SIGKILL');
  await done;
  site.intercept = undefined;
  site.clear();
}

test('a killed download goes on from where it was, and fetches again what was damaged meanwhile', async (t) => {
  const { pc, site } = await lockedAt(t, ARCHIVE);
  await killAtNineTenths(pc, site);
  const partial = join(pc.home, 'store/v1/partial');
  const descriptor = fs.openSync(join(partial, fs.readdirSync(partial).sort()[0]), 'r+');
  fs.writeSync(descriptor, 'a power cut', 5 * MB);
  fs.closeSync(descriptor);
  assert.match((await pc.ok('apply')).stderr, /going on from/);
  assertHolds(pc.world('Dam'), FILES);
  assert.ok(site.sent() < 0.2 * ARCHIVE.length, `${site.sent()} bytes were sent`);
});

test('what was saved of a file that has changed since is not used', async (t) => {
  const { pc, site } = await lockedAt(t, ARCHIVE);
  await killAtNineTenths(pc, site);
  site.files['Dam.zip'] = await zip(FILES, { mtime: new Date(2025, 0, 1) });
  assert.doesNotMatch((await pc.ok('apply')).stderr, /going on from/);
  assertHolds(pc.world('Dam'), FILES);
});

function midway(site, change) {
  site.intercept = () => void (site.log.length === 3 && change());
}

const REPACKED = await zip(FILES, { compress: false });
const MISBEHAVIOURS = {
  'ignores ranges': (site) => (site.ranges = false),
  'answers 416 to every range': (site) => (site.refuse = ({ headers }) => headers.range && 416),
  'answers 416 midway': (site) =>
    (site.refuse = ({ headers }) => (headers.range && site.log.length > 3 ? 416 : undefined)),
  'stops heeding ranges midway': (site) => midway(site, () => (site.ranges = false)),
  'sends no length': (site) => (site.intercept = (answer) => void delete answer.headers['content-length']),
  'sends neither ranges nor a length': (site) => {
    site.ranges = false;
    site.intercept = (answer) => void delete answer.headers['content-length'];
  },
  'has no validator': (site) => (site.intercept = (answer) => void delete answer.headers.etag),
  'changes the file midway': (site) => midway(site, () => (site.files['Dam.zip'] = REPACKED)),
  'sends less of a range than was asked for': (site) =>
    (site.intercept = (answer) => {
      if (answer.status !== 206) return;
      const body = answer.body.subarray(0, 400_000);
      const range = `bytes ${answer.start}-${answer.start + body.length - 1}/${ARCHIVE.length}`;
      Object.assign(answer, {
        body,
        headers: { ...answer.headers, 'content-length': body.length, 'content-range': range },
      });
    }),
  'drops every connection': (site) =>
    (site.intercept = (answer, ...rest) => answer.body.length > 700_000 && breakOff(answer, ...rest, 600_000)),
  'flips a byte once': (site) =>
    (site.intercept = (answer) => {
      if (site.log.length !== 4) return;
      answer.body = Buffer.from(answer.body);
      answer.body[1000] ^= 1;
    }),
};

for (const [name, misbehave] of Object.entries(MISBEHAVIOURS)) {
  test(`a server that ${name} still gives the right lock and files`, async (t) => {
    const { lab, pc, site } = await lockedAt(t, ARCHIVE);
    const before = lab.read('environments/lab.lock');
    misbehave(site);
    await pc.ok('apply', RETRYING);
    assertHolds(pc.world('Dam'), FILES);
    await lab.machine('updater').ok('update', RETRYING);
    const archive = site.files['Dam.zip'];
    assert.equal(
      lab.read('environments/lab.lock'),
      before.replace(sha256(ARCHIVE), sha256(archive)).replace(ARCHIVE.length, archive.length),
    );
  });
}

test('other files that arrive midway are refused', async (t) => {
  const { pc, site } = await lockedAt(t, ARCHIVE);
  const other = await zip({ ...FILES, [PAK]: noise(12 * MB, 'other') });
  midway(site, () => (site.files['Dam.zip'] = other));
  await pc.fails('apply', 'origin-changed', /has changed since Dam 1\.0\.0 was locked/);
  assert.deepEqual(pc.snapshot(), {});
});

test('a tar.gz is fetched in ranges too', async (t) => {
  const { pc, site } = await lockedAt(t, await tar(FILES, { gzip: true }));
  await pc.ok('apply');
  assertHolds(pc.world('Dam'), FILES);
  assert.ok(site.log.length > 4);
});

test('a redirect is followed once for all ranges, and again when its signature has expired', async (t) => {
  const { pc, site } = await lockedAt(t, ARCHIVE);
  const storage = await serve(t, site.files);
  site.intercept = (_answer, _entry, response) =>
    response.writeHead(302, { location: `${storage.url}Dam.zip?sig=${site.log.length}` }).end();
  storage.refuse = ({ query }) => (query === '?sig=1' && storage.log.length > 3 ? 403 : undefined);
  await pc.ok('apply --jobs 2');
  assertHolds(pc.world('Dam'), FILES);
  assert.ok(site.log.length >= 2 && site.log.length <= 3, `${site.log.length} redirects`);
});

async function upgradeTo(lab, site, files) {
  site.files['Next.zip'] = await zip(files);
  lab.wants({ Dam: { url: `${site.url}Next.zip` } });
  await lab.machine('locker').ok('lock');
  site.clear();
}

test('an upgrade from a plain server fetches the entries that changed, as its plan says, even without a store', async (t) => {
  const { lab, pc, site } = await lockedAt(t, ARCHIVE);
  await pc.ok('apply');
  fs.rmSync(pc.home, { recursive: true });
  const next = world('Dam', '1.1.0', { files: { ...EXTRA, [PAK]: FILES[PAK], 'sound.wav': noise(40_000, 'new') } });
  await upgradeTo(lab, site, next);
  const { downloadBytes } = await pc.json('plan');
  assert.ok(downloadBytes > 40_000 && downloadBytes < 50_000, `${downloadBytes} bytes were planned`);
  site.clear();
  assert.equal((await pc.json('apply')).downloadBytes, downloadBytes);
  assertHolds(pc.world('Dam'), next);
  assert.ok(site.sent() < 0.01 * ARCHIVE.length, `${site.sent()} bytes were sent`);
});

test('repairing one file fetches one file', async (t) => {
  const { pc, site } = await lockedAt(t, ARCHIVE);
  await pc.ok('apply');
  fs.rmSync(pc.home, { recursive: true });
  writeFiles(pc.world('Dam'), { 'sound.wav': null });
  site.clear();
  await pc.ok('apply');
  assertHolds(pc.world('Dam'), FILES);
  assert.ok(site.sent() < 330_000, `${site.sent()} bytes were sent`);
});

test('a file that only shares size and CRC with an old one is found out, and the whole archive is fetched', async (t) => {
  const { lab, pc, site } = await lockedAt(t, await zip({ ...FILES, 'note.txt': 'plumless' }));
  await pc.ok('apply');
  assert.equal(zlib.crc32('plumless'), zlib.crc32('buckeroo'));
  await upgradeTo(lab, site, { ...FILES, 'note.txt': 'buckeroo' });
  assert.match((await pc.ok('apply')).stderr, /do not add up.*fetching the whole archive/);
  assertHolds(pc.world('Dam'), { ...FILES, 'note.txt': 'buckeroo' });
});
