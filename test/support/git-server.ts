// Real `git http-backend` on loopback, with a Git LFS server beside it. It counts what it sends.
import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { commit, git } from './git.ts';
import { writeFiles } from './lab.ts';
import { listen } from './server.ts';

async function lfs(host, request, response, body, send) {
  const [, oid] = /\/lfs\/objects\/([0-9a-f]{64})$/.exec(request.url) ?? [];
  if (oid && request.method === 'PUT') host.objects.set(oid, body);
  if (oid) return send(200, 'application/octet-stream', request.method === 'PUT' ? '' : host.objects.get(oid));
  if (!request.url.endsWith('/objects/batch')) return response.writeHead(404).end();
  const { operation, objects } = JSON.parse(body);
  const header = request.headers.authorization ? { authorization: request.headers.authorization } : {};
  const answers = objects.map(({ oid, size }) =>
    operation === 'download' && !host.objects.has(oid)
      ? { oid, size, error: { code: 404, message: 'Object does not exist on the server' } }
      : { oid, size, actions: { [operation]: { href: `${host.url}lfs/objects/${oid}`, header } } },
  );
  return send(200, 'application/vnd.git-lfs+json', JSON.stringify({ objects: answers }));
}

function backend(host, request, response, body) {
  const { pathname, search } = new URL(request.url, host.url);
  const env = {
    PATH: process.env.PATH,
    GIT_CONFIG_NOSYSTEM: '1',
    GIT_PROJECT_ROOT: host.folder,
    GIT_HTTP_EXPORT_ALL: '1',
    GIT_PROTOCOL: host.isOld ? '' : (request.headers['git-protocol'] ?? ''),
    PATH_INFO: decodeURIComponent(pathname),
    QUERY_STRING: host.isDumb ? '' : search.slice(1),
    REQUEST_METHOD: request.method,
    CONTENT_TYPE: request.headers['content-type'] ?? '',
    HTTP_CONTENT_ENCODING: request.headers['content-encoding'] ?? '',
  };
  const child = spawn('git', ['-c', `uploadpack.allowFilter=${host.filters}`, 'http-backend'], {
    env,
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  child.stdin.on('error', () => {}).end(body);
  let head = Buffer.alloc(0);
  const readHead = (block) => {
    head = Buffer.concat([head, block]);
    const end = head.indexOf('\r\n\r\n');
    if (end < 0) return;
    const { Status = '200', ...headers } = Object.fromEntries(
      String(head.subarray(0, end))
        .split('\r\n')
        .map((line) => line.split(': ')),
    );
    response.writeHead(Number.parseInt(Status, 10), headers).write(head.subarray(end + 4));
    child.stdout.off('data', readHead).pipe(response);
  };
  child.stdout.on('data', readHead).on('data', (block) => (host.sent += block.length));
}

/**
 * Serves the repositories below a folder. `login` is `user:password` if one is needed; `filters` allows partial clones;
 * `isOld` speaks protocol 0; `isDumb` only serves files; `intercept(request, response)` may answer instead.
 */
export async function serveGit(t, folder, settings = {}) {
  const host = { folder, filters: true, sent: 0, requests: 0, objects: new Map(), ...settings };
  const server = http.createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const send = (status, type, content) => {
      host.sent += Buffer.byteLength(content);
      response.writeHead(status, { 'content-type': type }).end(content);
    };
    host.requests++;
    if (host.intercept?.(request, response)) return;
    if (host.login && request.headers.authorization !== `Basic ${btoa(host.login)}`)
      response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
    else if (request.url.includes('/lfs/')) await lfs(host, request, response, body, send);
    else backend(host, request, response, body);
  });
  return Object.assign(host, await listen(t, server));
}

/** A repository that others fetch from, at `<lab>/upstream/<name>`. */
export class Upstream {
  constructor(lab, name = 'models.git') {
    this.name = name;
    this.top = join(lab.top, 'upstream');
    this.folder = join(this.top, name);
    fs.mkdirSync(this.folder, { recursive: true });
    git(this.folder, 'init', '-q', '-b', 'main');
  }

  git(...args) {
    return git(this.folder, ...args);
  }

  /** Runs git with some input. */
  pipe(input, ...args) {
    return String(execFileSync('git', args, { cwd: this.folder, input })).trim();
  }

  /** Writes files, commits them under some tags, and gives the commit. */
  commit(files, ...tags) {
    writeFiles(this.folder, files);
    const id = commit(this.folder);
    for (const tag of tags) this.git('tag', '-a', '-m', tag, tag);
    return id;
  }

  /** Makes another repository's commit a submodule, without cloning it. */
  mount(path, url, id, more = '') {
    fs.mkdirSync(join(this.folder, path), { recursive: true });
    fs.appendFileSync(
      join(this.folder, '.gitmodules'),
      `[submodule "${path}"]\n\tpath = ${path}\n\turl = ${url}\n${more}`,
    );
    this.git('update-index', '--add', '--cacheinfo', `160000,${id},${path}`);
    return this.commit({});
  }

  /** Replaces the last commit, and deletes it for good. */
  rewrite() {
    this.git('commit', '-q', '--amend', '--allow-empty', '-m', 'Rewritten');
    this.git('reflog', 'expire', '--expire=now', '--all');
    this.git('gc', '-q', '--prune=now');
    return this.git('rev-parse', 'HEAD');
  }
}

/** An upstream repository behind a server. */
export async function hosted(t, lab, settings) {
  const upstream = new Upstream(lab);
  const host = await serveGit(t, upstream.top, settings);
  return { upstream, host, url: host.url + upstream.name };
}

/** Writes an environment with one engine entry, whose source `up` is a repository. */
export function fromGit(lab, source, packages, { engine = 'mujoco', entry = {}, top = {} } = {}) {
  const sources = source ? { up: { type: 'git', ...source } } : undefined;
  lab.environment(JSON.stringify({ ...top, sources, engines: { [engine]: { ...entry, packages } } }, null, 1));
}

/** A folder with only these programs, to be a `PATH`. */
export function pathWith(lab, ...programs) {
  const folder = join(lab.top, `path-${programs.join('-')}`);
  fs.mkdirSync(folder, { recursive: true });
  for (const program of programs) {
    const places = process.env.PATH.split(':').map((one) => join(one, program));
    fs.symlinkSync(
      places.find((place) => fs.existsSync(place)),
      join(folder, program),
    );
  }
  return folder;
}
