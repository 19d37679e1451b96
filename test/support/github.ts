// A loopback GitHub Enterprise with one private repository, backed by a real git repository where a test has one.
import { execFileSync } from 'node:child_process';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { git } from './git.ts';
import { listen, serve } from './server.ts';

export const TOKEN = 'ghs_loopback';
const BOT = { login: 'github-actions[bot]', type: 'Bot' };
const PAGE = 2;

function gitRoutes(hub) {
  const run = (...args) => git(hub.bare, ...args);
  const ref = (name) => ({
    ref: `refs/${name}`,
    object: { type: 'commit', sha: run('rev-parse', '--verify', `refs/${name}`) },
  });
  const unlessAbsent = (read) => {
    try {
      return [200, read()];
    } catch {
      return [404];
    }
  };
  return {
    'GET git/commits/(.+)': ([sha]) => unlessAbsent(() => ({ sha, tree: { sha: run('rev-parse', `${sha}^{tree}`) } })),
    'GET git/ref/(.+)': ([name]) => unlessAbsent(() => ref(name)),
    'POST git/trees': (_, { base_tree, tree: [{ path, mode, content }] }) => {
      const blob = String(
        execFileSync('git', ['hash-object', '-w', '--stdin'], { cwd: hub.bare, input: content }),
      ).trim();
      run('read-tree', base_tree);
      run('update-index', '--add', '--cacheinfo', `${mode},${blob},${path}`);
      return [201, { sha: run('write-tree') }];
    },
    'POST git/commits': (_, { tree, parents, message }) => [
      201,
      { sha: run('commit-tree', tree, '-p', parents[0], '-m', message) },
    ],
    'POST git/refs': (_, body) => {
      run('update-ref', body.ref, body.sha, '');
      return [201, ref(body.ref.slice(5))];
    },
    'PATCH git/refs/(.+)': ([name], { sha }) => {
      run('update-ref', `refs/${name}`, sha);
      return [200, ref(name)];
    },
  };
}

function routesOf(hub, storage) {
  const byId = (list, id) => list.find((one) => one.id === Number(id));
  const add = (list, fields) => [201, list[list.push({ id: ++hub.ids, ...fields }) - 1]];
  const drop = (list, id) => list.splice(list.indexOf(byId(list, id)), 1) && [204];
  const assetsOf = (id) =>
    hub.assets.filter(({ release }) => release === Number(id)).map(({ release, ...asset }) => asset);
  const release = (one) => ({
    ...one,
    assets: assetsOf(one.id),
    upload_url: `${hub.url}api/uploads/repos/lab/worlds/releases/${one.id}/assets{?name,label}`,
  });
  const tagged = (tag) => hub.releases.find(({ tag_name, draft }) => tag_name === tag && !draft);
  const withLength = (body, work) => (body.body?.length > 65_536 ? [422] : work());
  hub.attach = (id, name, bytes, state = 'uploaded') => {
    const { release: _, ...asset } = add(hub.assets, { release: Number(id), name, state, size: bytes.length })[1];
    storage.files[asset.id] = bytes;
    return [201, asset];
  };
  return {
    'GET releases': () => [200, hub.releases.map(release)],
    'GET releases/tags/(.+)': ([tag]) => (tagged(tag) ? [200, release(tagged(tag))] : [404]),
    'POST releases': (_, { tag_name, name, draft = false }) =>
      tagged(tag_name) && !draft
        ? [422]
        : [201, release(add(hub.releases, { tag_name, name, draft, immutable: !draft && !!hub.isImmutable })[1])],
    'PATCH releases/(\\d+)': ([id], { tag_name, name, draft }) =>
      tagged(tag_name)
        ? [422]
        : [
            200,
            release(
              Object.assign(byId(hub.releases, id), { tag_name, name, draft, immutable: !draft && !!hub.isImmutable }),
            ),
          ],
    'GET releases/(\\d+)/assets': ([id]) => [200, assetsOf(id)],
    'POST releases/(\\d+)/assets': ([id], bytes, { query }) => {
      if (byId(hub.releases, id).immutable) return [422, { message: 'Cannot upload assets to an immutable release.' }];
      if (assetsOf(id).some(({ name }) => name === query.name)) return [422];
      return hub.breaksUpload?.()
        ? hub.attach(id, query.name, bytes, 'open') && [502]
        : hub.attach(id, query.name, bytes);
    },
    'GET releases/assets/(\\d+)': ([id], _, { headers }) =>
      headers.accept === 'application/octet-stream'
        ? [302, undefined, { location: `${storage.url}${id}?sig=secret` }]
        : [200, { id: Number(id) }],
    'DELETE releases/assets/(\\d+)': ([id]) => drop(hub.assets, id),
    'GET issues/\\d+/comments': () => [200, hub.comments],
    'POST issues/\\d+/comments': (_, body) => withLength(body, () => add(hub.comments, { ...body, user: BOT })),
    'PATCH issues/comments/(\\d+)': ([id], body) =>
      withLength(body, () => [200, Object.assign(byId(hub.comments, id), body)]),
    'DELETE issues/comments/(\\d+)': ([id]) => drop(hub.comments, id),
    'POST statuses/(.+)': ([sha], body) => hub.statuses.push({ sha, ...body }) && [201, body],
    'GET pulls': (_, __, { query }) => [
      200,
      hub.pulls.filter(({ head, state }) => state === query.state && `lab:${head.ref}` === query.head),
    ],
    'POST pulls': (_, { head, base, ...rest }) =>
      add(hub.pulls, {
        ...rest,
        number: hub.pulls.length + 1,
        state: 'open',
        merged_at: null,
        head: { ref: head },
        base: { ref: base },
      }),
    'PATCH pulls/(\\d+)': ([number], body) => [200, Object.assign(hub.pulls[number - 1], body)],
    ...gitRoutes(hub),
  };
}

/** `hub.refuse(entry)` may give an answer, as `[status, body, headers]`. Lists come two to a page. */
export async function startGitHub(t) {
  const storage = await serve(t);
  // As behind Fastly, a range cannot count from the end.
  storage.refuse = ({ headers }) => (headers.range?.startsWith('bytes=-') ? 501 : undefined);
  const hub = { ids: 0, releases: [], assets: [], comments: [], statuses: [], pulls: [], traffic: [], storage };
  const routes = routesOf(hub, storage);
  const answer = (entry) => {
    if (entry.headers.authorization !== `Bearer ${TOKEN}`) return [404];
    for (const [route, handle] of Object.entries(routes)) {
      const match = new RegExp(`^${route.replace(' ', ' /repos/lab/worlds/')}$`).exec(`${entry.method} ${entry.path}`);
      if (match) return handle(match.slice(1).map(decodeURIComponent), entry.body, entry);
    }
    return [entry.path === '/user' ? 403 : 404];
  };
  const server = http.createServer(async (request, response) => {
    const url = new URL(request.url, hub.url);
    const { method, headers } = request;
    const bytes = await buffer(request);
    const body = /json/.test(headers['content-type']) ? JSON.parse(bytes) : bytes;
    const entry = {
      method,
      headers,
      body,
      path: url.pathname.replace(/^\/api\/(?:v3|uploads)/, ''),
      query: Object.fromEntries(url.searchParams),
    };
    let [status, reply = status >= 400 ? { message: http.STATUS_CODES[status] } : undefined, more = {}] =
      hub.refuse?.(entry) ?? answer(entry);
    if (Array.isArray(reply)) {
      const page = Number(entry.query.page ?? 1);
      url.searchParams.set('page', page + 1);
      if (reply.length > page * PAGE) more = { link: `<${url}>; rel="next"` };
      reply = reply.slice((page - 1) * PAGE, page * PAGE);
    }
    hub.traffic.push({ ...entry, status, reply: structuredClone(reply) });
    response.writeHead(status, { 'content-type': 'application/json', ...more }).end(JSON.stringify(reply));
  });
  Object.assign(hub, await listen(t, server));
  return Object.assign(hub, {
    api: `${hub.url}api/v3`,
    variables: { GITHUB_API_URL: `${hub.url}api/v3`, GITHUB_TOKEN: TOKEN },
  });
}
