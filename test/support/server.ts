// A loopback file server that logs what it is asked, and can be told to misbehave.
import fs from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { setUp, sha256 } from './lab.ts';

const etags = new WeakMap();

/** Starts any Node server on a free loopback port, until the test ends. */
export async function listen(t, server, scheme = 'http', host = '127.0.0.1') {
  await new Promise((ready) => server.listen(0, host, ready));
  const stop = () =>
    new Promise((closed) => {
      server.close(closed);
      server.closeAllConnections();
    });
  t.after(stop);
  return { url: `${scheme}://${host}:${server.address().port}/`, stop };
}

function answerFor(site, request, path) {
  const content = typeof site.files === 'function' ? site.files(path) : site.files[path];
  if (content === undefined) return { status: site.missing, headers: {}, body: Buffer.alloc(0) };
  const whole = typeof content === 'string' ? Buffer.from(content) : content;
  if (!etags.has(whole)) etags.set(whole, `"${sha256(whole).slice(0, 16)}"`);
  const etag = etags.get(whole);
  const [, from, to] = /^bytes=(\d*)-(\d*)$/.exec(request.headers.range ?? '') ?? [];
  if (from === undefined || !site.ranges || (request.headers['if-range'] ?? etag) !== etag) {
    return { status: 200, headers: { etag, 'content-length': whole.length }, body: whole };
  }
  const start = from === '' ? Math.max(0, whole.length - Number(to)) : Number(from);
  const body = whole.subarray(start, from === '' || to === '' ? undefined : Number(to) + 1);
  if (body.length === 0) return { status: 416, headers: { 'content-range': `bytes */${whole.length}` }, body };
  const range = `bytes ${start}-${start + body.length - 1}/${whole.length}`;
  return { status: 206, headers: { etag, 'content-length': body.length, 'content-range': range }, body, start };
}

/**
 * `files` maps paths to content, or is a function that does. `site.intercept(answer, entry, response)` may change an
 * answer, or return true when it has dealt with the response itself.
 */
export async function serve(
  t,
  files = {},
  { ranges = true, missing = 404, create = http.createServer, host = '127.0.0.1' } = {},
) {
  const site = {
    files,
    ranges,
    missing,
    log: [],
    intercept: undefined,
    /** May give a status to answer a request with instead. */
    refuse: undefined,
    /** The body bytes that were sent since the log was last cleared. */
    sent: (pattern = /./) =>
      site.log.filter(({ path }) => pattern.test(path)).reduce((total, entry) => total + entry.bytes, 0),
    clear: () => site.log.splice(0),
  };
  const server = create(async (request, response) => {
    const url = new URL(request.url, 'http://loopback');
    const path = decodeURIComponent(url.pathname.slice(1));
    const entry = { path, query: url.search, headers: request.headers, bytes: 0 };
    site.log.push(entry);
    const answer = answerFor(site, request, path);
    answer.status = site.refuse?.(entry) ?? answer.status;
    if (await site.intercept?.(answer, entry, response)) return;
    entry.bytes = answer.body.length;
    response.writeHead(answer.status, answer.headers).end(answer.body);
  });
  return Object.assign(site, await listen(t, server, create === http.createServer ? 'http' : 'https', host));
}

/** Sends the first bytes of an answer, then drops the connection, or with `stall` leaves it open. */
export function breakOff(answer, entry, response, bytes, { stall = false } = {}) {
  entry.bytes = Math.min(bytes, answer.body.length);
  response.writeHead(answer.status, answer.headers);
  response.write(answer.body.subarray(0, bytes), () => stall || setTimeout(() => response.destroy(), 30));
  return true;
}

/** A lock of the package Dam at a URL, and a machine that has not downloaded it yet. */
export async function lockedAt(t, archive) {
  const { lab, pc } = setUp(t);
  const site = await serve(t, { 'Dam.zip': archive });
  lab.wants({ Dam: { url: `${site.url}Dam.zip` } });
  await lab.machine('locker').ok('lock');
  site.clear();
  return { lab, pc, site };
}

/** Serves the files below a folder. */
export function serveFolder(t, folder, options = {}) {
  const known = new Map();
  const read = (path) => {
    const stats = fs.statSync(join(folder, path), { throwIfNoEntry: false });
    if (!stats?.isFile()) return undefined;
    const key = `${path} ${stats.ino} ${stats.ctimeMs}`;
    if (!known.has(key)) known.set(key, fs.readFileSync(join(folder, path)));
    return known.get(key);
  };
  return serve(t, read, options);
}
