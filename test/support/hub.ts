// A stand-in for Hugging Face's Hub and its CDN. The system suite checks it with the real client.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { sha256 } from './lab.ts';
import { serve } from './server.ts';

const sha1 = (...parts) => parts.reduce((hash, part) => hash.update(part), createHash('sha1')).digest('hex');
const blobId = (bytes) => sha1(`blob ${bytes.length}\0`, bytes);
const IN_LFS = /\.(?:glb|bin|zip|gz|stl|hdf5)$/;

function entryOf(path, bytes) {
  const pointer = Buffer.from(
    `version https://git-lfs.github.com/spec/v1\noid sha256:${sha256(bytes)}\nsize ${bytes.length}\n`,
  );
  const lfs = IN_LFS.test(path) ? { oid: sha256(bytes), size: bytes.length, pointerSize: pointer.length } : undefined;
  return { type: 'file', path, size: bytes.length, oid: blobId(lfs ? pointer : bytes), lfs };
}

/**
 * `hub.commit(repository, files, branch)` gives the new commit. `hub.access[repository]` is `gated` or `private`, and then
 * only `hub.token` may read. `hub.quota` is how many files may be asked for in a second.
 */
export async function startHub(t, { pageSize = 1000, delay = 0, cdnHost = '127.0.0.1' } = {}) {
  const [blobs, commits, refs] = [new Map(), new Map(), new Map()];
  const cdn = await serve(t, (path) => blobs.get(path), { host: cdnHost });
  const site = await serve(t, (path) => blobs.get(/^api\/resolve-cache\/(\w+)/.exec(path)?.[1]));
  let made = 0;
  const hub = Object.assign(site, {
    cdn,
    blobs,
    commits,
    token: 'hf_secret',
    access: {},
    quota: Infinity,
    variables: { HF_ENDPOINT: site.url.slice(0, -1) },
    /** The paths of the files that were asked for since the log was cleared. */
    fetched: () => site.log.flatMap(({ path }) => /\/resolve\/\w+\/(.*)/.exec(path)?.[1] ?? []).sort(),
    commit(repository, files, branch = 'main') {
      const entries = Object.entries(files).map(([path, content]) => {
        const [bytes] = [Buffer.from(content)];
        const entry = entryOf(path, bytes);
        blobs.set(entry.lfs?.oid ?? entry.oid, bytes);
        return [path, entry];
      });
      const id = sha1(JSON.stringify([repository, made++, entries]));
      commits.set(id, new Map(entries.sort(([a], [b]) => (a < b ? -1 : 1))));
      refs.set(`${repository}@${branch}`, id);
      return id;
    },
  });
  const window = { start: 0, used: 0 };

  function route({ headers }, url) {
    const refuse = (status, code, message) => ({
      status,
      headers: { 'x-error-code': code, 'x-error-message': message },
    });
    const json = (value, more) => ({
      status: 200,
      headers: { 'content-type': 'application/json', ...more },
      body: JSON.stringify(value),
    });
    const [, isApi, kind = 'models/', name, verb, revision = 'main', rest = ''] =
      /^\/(api\/)?(datasets\/|models\/)?([^/]+\/[^/]+)(?:\/(revision|tree|resolve)\/([^/]+)\/?(.*))?$/.exec(
        url.pathname,
      ) ?? [];
    const [repository, path] = [kind + name, decodeURIComponent(rest)];
    const mayRead = headers.authorization === `Bearer ${hub.token}`;
    if (headers.authorization === 'Bearer hf_wrong')
      return refuse(401, '', 'Invalid credentials in Authorization header');
    if (
      ![...refs.keys()].some((key) => key.startsWith(`${repository}@`)) ||
      (hub.access[repository] === 'private' && !mayRead)
    )
      return refuse(401, 'RepoNotFound', 'Repository not found');
    const commit = refs.get(`${repository}@${decodeURIComponent(revision)}`) ?? revision;
    const files = commits.get(commit);
    if (!files) return refuse(404, 'RevisionNotFound', `Invalid rev id: ${revision}`);
    if (isApi && verb !== 'tree')
      return json({
        id: name,
        sha: commit,
        ...(!url.search && { siblings: [...files.keys()].map((rfilename) => ({ rfilename })) }),
      });
    if (isApi) {
      const below = [...files.values()].filter((one) => path === '' || one.path.startsWith(`${path}/`));
      if (path !== '' && below.length === 0) return refuse(404, 'EntryNotFound', `${path} does not exist`);
      const folders = below.flatMap((one) =>
        [...one.path.matchAll(/\//g)].map(({ index }) => one.path.slice(0, index)),
      );
      const all = [
        ...[...new Set(folders)].map((one) => ({ type: 'directory', path: one, size: 0, oid: sha1(one) })),
        ...below,
      ]
        .filter((one) => one.path.length > path.length)
        .filter(
          (one) => /true/i.test(url.searchParams.get('recursive')) || !one.path.slice(path.length + 1).includes('/'),
        );
      const start = Number(url.searchParams.get('cursor'));
      url.searchParams.set('cursor', start + pageSize);
      // A mirror may name the server that it stands for.
      const link = `<${hub.linksTo ?? site.url}${url.pathname.slice(1)}${url.search}>; rel="next"`;
      return json(all.slice(start, start + pageSize), start + pageSize < all.length && { link });
    }
    if (hub.access[repository] === 'gated' && !mayRead)
      return refuse(headers.authorization ? 403 : 401, 'GatedRepo', 'Access is restricted');
    if (Date.now() - window.start >= 1000) Object.assign(window, { start: Date.now(), used: 0 });
    if (++window.used > hub.quota) return { status: 429, headers: { ratelimit: '"resolvers";r=0;t=1' } };
    const { oid, lfs, size } = files.get(path) ?? {};
    if (!oid) return refuse(404, 'EntryNotFound', 'Entry not found');
    const about = { 'x-repo-commit': commit, 'x-linked-etag': `"${lfs?.oid ?? oid}"` };
    return lfs
      ? { status: 302, headers: { ...about, 'x-linked-size': size, location: `${cdn.url}${lfs.oid}?Signature=signed` } }
      : { status: 307, headers: { ...about, location: `/api/resolve-cache/${oid}?commit=${commit}` } };
  }

  site.intercept = async (answer, { path, query }, response) => {
    if (delay) await sleep(delay);
    if (path.startsWith('api/resolve-cache/'))
      return void Object.assign(answer.headers, {
        etag: `"${path.split('/')[2]}"`,
        'x-repo-commit': query.split('=')[1],
      });
    const { status, headers, body = '' } = route(response.req, new URL(response.req.url, site.url));
    Object.assign(answer, {
      status,
      headers: { ...headers, 'content-length': Buffer.byteLength(body) },
      body: Buffer.from(body),
    });
  };
  if (delay) cdn.intercept = () => sleep(delay);
  return hub;
}
