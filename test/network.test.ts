import assert from 'node:assert/strict';
import http from 'node:http';
import test from 'node:test';
import { zip } from './support/archives.ts';
import { world } from './support/holo.ts';
import { assertHolds } from './support/lab.ts';
import { breakOff, listen, lockedAt, serve } from './support/server.ts';

const FILES = world('Dam', '1.0.0', { pak: 600_000 });
const RETRYING = { WORLDLOCK_RETRIES: '3' };

const lockedDam = async (t) => lockedAt(t, await zip(FILES));

test('what is transient is retried, and nothing else is', async (t) => {
  const { pc, site } = await lockedDam(t);
  site.refuse = () => 404;
  await pc.fails('apply', 'not-found', /404/, RETRYING);
  assert.equal(site.clear().length, 1);

  const statuses = [503, 429];
  site.refuse = () => statuses.shift();
  assert.match((await pc.ok('apply', RETRYING)).stderr, /503.*trying again/);
  assertHolds(pc.world('Dam'), FILES);
});

test('a dropped download goes on from where it was', async (t) => {
  const { pc, site } = await lockedDam(t);
  site.intercept = (answer, ...rest) => answer.body.length > 250_000 && breakOff(answer, ...rest, 200_000);
  await pc.ok('apply', RETRYING);
  assertHolds(pc.world('Dam'), FILES);
  assert.ok(site.sent() < 700_000, `${site.sent()} bytes were sent`);
});

test('a download that goes on takes as many short answers as it needs', async (t) => {
  const { pc, site } = await lockedDam(t);
  site.ranges = false;
  site.intercept = (answer, entry, response) => {
    if (!site.ranges) {
      site.ranges = true;
      return breakOff(answer, entry, response, 100_000);
    }
    answer.body = answer.body.subarray(0, 100_000);
    answer.headers['content-length'] = answer.body.length;
    const last = answer.start + answer.body.length - 1;
    answer.headers['content-range'] = answer.headers['content-range'].replace(/-\d+/, `-${last}`);
  };
  await pc.ok('apply', RETRYING);
  assertHolds(pc.world('Dam'), FILES);
});

test('a server that goes quiet is given up on', async (t) => {
  const { pc, site } = await lockedDam(t);
  site.intercept = (...all) => breakOff(...all, 0, { stall: true });
  await pc.fails('apply', 'source-unavailable', /stopped sending|did not answer/, { WORLDLOCK_TIMEOUT: '0.3' });
});

test('credentials come from the environment or .netrc, and are never shown', async (t) => {
  const { lab, pc, site } = await lockedDam(t);
  const accepted = ['Bearer t0ken', `Basic ${btoa('ada:pa ss')}`];
  site.refuse = ({ headers }) => (accepted.includes(headers.authorization) ? undefined : 401);
  await pc.fails('apply', 'unauthorized', /\.netrc or WORLDLOCK_CREDENTIALS/);
  await pc.fails('apply', 'unauthorized', /401/, { WORLDLOCK_CREDENTIALS: 'http://127.0.0.1:2=t0ken' });
  const { stdout, stderr } = await pc.ok('update', { WORLDLOCK_CREDENTIALS: `${site.url}=t0ken` });
  assert.doesNotMatch(stdout + stderr + lab.read('environments/lab.lock'), /t0ken/);

  const other = lab.machine('other');
  lab.write({ '.netrc': '# ours\r\nmachine 127.0.0.1\r\n  login ada password "pa ss"\r\n' }, other.user);
  await other.ok('apply');
  assertHolds(other.world('Dam'), FILES);
});

test('credentials do not follow a redirect to another origin', async (t) => {
  const { lab, pc, site } = await lockedDam(t);
  const storage = await serve(t, site.files);
  site.intercept = (_answer, _entry, response) => response.writeHead(302, { location: `${storage.url}Dam.zip` }).end();
  lab.write({ '.netrc': 'machine 127.0.0.1 login ada password secret' }, pc.user);
  storage.refuse = () => 401;
  const { message, hint } = await pc.fails('apply', 'unauthorized');
  const { origin } = new URL(storage.url);
  assert.ok(message.includes(`it redirects to ${origin}, and the server answered 401`), message);
  assert.equal(hint, `credentials for ${origin} go in WORLDLOCK_CREDENTIALS`);
  storage.refuse = undefined;
  await pc.ok('apply');
  assertHolds(pc.world('Dam'), FILES);
  assert.ok(site.log.every(({ headers }) => headers.authorization));
  assert.deepEqual([...new Set(storage.log.map(({ headers }) => headers.authorization))], [undefined]);
});

test('a proxy is used, unless NO_PROXY names the host', async (t) => {
  const { lab, pc, site } = await lockedDam(t);
  const relayed = [];
  const relay = (request, response) => {
    relayed.push(request.url);
    http.get(request.url, { headers: request.headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
  };
  const proxy = await listen(t, http.createServer(relay));
  await lab.machine('direct').ok('apply', { HTTP_PROXY: proxy.url });
  await lab.machine('near').ok('apply', { HTTP_PROXY: proxy.url, NO_PROXY: 'example.org, 127.0.0.0/8' });
  assert.deepEqual(relayed, []);
  await pc.ok('apply', { HTTP_PROXY: proxy.url, NO_PROXY: '10.0.0.0/8' });
  assert.deepEqual([...new Set(relayed)], [`${site.url}Dam.zip`]);
});

test('without a terminal, progress is plain lines on stderr', async (t) => {
  const { pc } = await lockedDam(t);
  const { stdout, stderr } = await pc.ok('apply');
  assert.match(stderr, /^Downloading Dam 1\.0\.0 \(60\d kB\)$/m);
  assert.ok(!/[\r]/.test(stdout + stderr) && !(stdout + stderr).includes('\x1b'));
});

test('--offline makes no request', async (t) => {
  const { pc, site } = await lockedDam(t);
  await pc.fails('apply --offline', 'offline', /Dam\.zip is needed/);
  assert.deepEqual(site.log, []);
});
