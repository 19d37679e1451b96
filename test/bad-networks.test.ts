import assert from 'node:assert/strict';
import test from 'node:test';
import { tar, zip } from './support/archives.ts';
import { world } from './support/holo.ts';
import { assertHolds } from './support/lab.ts';
import { breakOff, lockedAt } from './support/server.ts';

const FILES = world('Dam', '1.0.0', { pak: 1_500_000 });
const ARCHIVES = { zip: await zip(FILES), 'tar.gz': await tar(FILES, { gzip: true }) };

const withLength =
  (more) =>
  ({ whole }, _, response) => {
    response.socket.end(
      Buffer.concat([Buffer.from(`HTTP/1.1 200 OK\r\ncontent-length: ${whole.length + more}\r\n\r\n`), whole]),
    );
    return true;
  };

/** Each fault, with the error that it gives when it lasts, and whether one more attempt gets past it when it does not. */
const FAULTS = {
  'a reset': [(_, __, response) => response.socket.resetAndDestroy(), 'source-unavailable', /reset|dropped/, true],
  'a stall': [
    (...all) => breakOff(...all, 0, { stall: true }),
    'source-unavailable',
    /stopped sending|did not answer/,
    true,
  ],
  'an answer that is not HTTP': [
    (_, __, response) => response.socket.end('SSH-2.0\r\n'),
    'source-unavailable',
    /not valid HTTP/,
    true,
  ],
  'a length that is too long': [withLength(1000), 'source-unavailable', /dropped|less than/, true],
  'a length that is too short': [withLength(-1000), 'archive-invalid', /truncated/],
  'a flipped byte': [
    (answer) => {
      answer.body = Buffer.from(answer.body);
      if (answer.body.length > 100_000) answer.body[50_000] ^= 1;
    },
    'archive-invalid',
    /corrupt/,
  ],
  'a redirect loop': [
    (_, __, response) => response.writeHead(302, { location: '/Dam.zip' }).end(),
    'source-unavailable',
    /redirects more than 10 times/,
  ],
  'a redirect to a file': [
    (_, __, response) => response.writeHead(302, { location: 'file:///nowhere' }).end(),
    'source-unavailable',
    /not an http URL/,
  ],
  'an error page with status 200': [
    (_, __, response) => response.end('<!DOCTYPE html><title>Sign in</title>'),
    'archive-invalid',
    /a web page.*\nhint: a login page/,
  ],
  'an expired signature': [
    (_, __, response) => response.writeHead(403).end('<Error>Request has expired</Error>'),
    'not-found',
    /403/,
  ],
};

for (const [kind, archive] of Object.entries(ARCHIVES)) {
  test(`a ${kind} on a bad network`, async (t) => {
    const { lab, site } = await lockedAt(t, archive);
    for (const [name, [fault, code, said, passes]] of Object.entries(FAULTS)) {
      await t.test(`${name} is named and changes nothing, and the next run converges`, async () => {
        const pc = lab.machine(name);
        const quick = name === 'a stall' ? { WORLDLOCK_TIMEOUT: '1' } : {};
        const strike = (answer, ...rest) => fault(Object.assign(answer, { whole: archive }), ...rest);
        site.intercept = strike;
        await pc.fails('apply', code, said, quick);
        assert.deepEqual(pc.snapshot(), {});
        site.clear();
        site.intercept = (...all) => passes && site.log.length === 2 && strike(...all);
        await pc.ok('apply', { ...quick, WORLDLOCK_RETRIES: '3' });
        assertHolds(pc.world('Dam'), FILES);
      });
    }
  });
}

test('a signed URL can be renewed without a new lock, and its signature is never shown', async (t) => {
  const { lab, pc, site } = await lockedAt(t, ARCHIVES.zip);
  const signed = (signature) => lab.wants({ Dam: { url: `${site.url}Dam.zip?X-Amz-Signature=${signature}` } });
  site.refuse = ({ query }) => (query.endsWith('fresh') ? undefined : 403);
  signed('stale');
  assert.doesNotMatch(JSON.stringify(await pc.fails('apply --locked', 'not-found', /403/)), /stale/);
  signed('fresh');
  await pc.ok('apply --locked');
  assertHolds(pc.world('Dam'), FILES);
});

test('the rest of a signed query says which file is meant, so it is locked', async (t) => {
  const { lab, pc, site } = await lockedAt(t, ARCHIVES.zip);
  const ask = (query) => lab.wants({ Dam: { url: `${site.url}Dam.zip?${query}` } });
  ask('id=1&sv=2024&se=2030-01-01&sig=s3cret&access_key=s3cret');
  await pc.ok('lock');
  assert.match(lab.read('environments/lab.lock'), /Dam\.zip\?id=1"?$/m);
  ask('id=1&sv=2025&se=2031-01-01&sig=other');
  await pc.ok('lock --check');
  for (const secret of ['AWSAccessKeyId=s3cret', 'api%5Fkey=s3cret']) {
    ask(`id=1&${secret}`);
    await pc.ok('lock --check');
  }
  ask('id=2&sv=2025&se=2031-01-01&sig=other');
  await pc.exits(2, 'lock --check');
});
