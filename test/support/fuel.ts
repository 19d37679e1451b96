// A stand-in for a Fuel server and its storage, and SDF to put on it. The system suite checks it with the real client.
import { zip } from './archives.ts';
import { serve } from './server.ts';

export const TETRAHEDRON =
  'v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nvn 0 0 1\nf 1//1 3//1 2//1\nf 1//1 2//1 4//1\nf 1//1 4//1 3//1\nf 2//1 3//1 4//1\n';
export const sdf = (inner, version = '1.9') => `<?xml version="1.0"?>\n<sdf version="${version}">\n${inner}\n</sdf>\n`;
export const config = (more = '') =>
  `<?xml version="1.0"?>\n<model>\n<name>Any name</name>\n<sdf version="1.9">model.sdf</sdf>\n${more}</model>\n`;
export const include = (uri, name) => `<include><uri>${uri}</uri>${name ? `<name>${name}</name>` : ''}</include>`;
export const meshLink = (uri, name = 'shell') =>
  `<link name="${name}"><collision name="c"><geometry><mesh><uri>${uri}</uri></mesh></geometry></collision></link>`;

/** A model whose body sinks along a damped rail, at a speed that shows its mass. */
export function model(name, { mass = 1, inner = '', files = {}, declares = '' } = {}) {
  const body = `<link name="body"><inertial><mass>${mass}</mass></inertial></link>`;
  const rail =
    '<joint name="rail" type="prismatic"><parent>world</parent><child>body</child><axis><xyz>0 0 1</xyz><dynamics><damping>20</damping></dynamics></axis></joint>';
  return {
    'model.config': config(declares),
    'model.sdf': sdf(`<model name="${name}">\n${body}\n${rail}\n${inner}\n</model>`),
    ...files,
  };
}

/** A world with one thing on each line, from line 4 on. */
export const worldOf = (...things) => sdf(`<world name="w">\n${things.join('\n')}\n</world>`);

/** `fuel.upload('Owner/models/Name', files)` adds the next version, or replaces the one with a number. */
export async function startFuel(t) {
  const resources = new Map();
  const storage = await serve(
    t,
    (path) => resources.get(path.replace(/\/\d+$/, ''))?.zips[Number(/\d+$/.exec(path)) - 1],
  );
  storage.intercept = ({ headers }) => void Object.assign(headers, { 'Content-Type': 'application/zip' });
  const site = await serve(t, {});
  const fuel = Object.assign(site, {
    storage,
    token: 'fuel-secret',
    host: new URL(site.url).host,
    uri: (path) => `${site.url}1.0/${path}`,
    async upload(path, files, { number, isPrivate = false } = {}) {
      const [owner, kind, name] = path.split('/');
      const resource = resources.get(path.toLowerCase()) ?? { owner, kind, name, zips: [], isPrivate };
      resource.zips[(number ?? resource.zips.length + 1) - 1] = await zip(files, { withFolders: true });
      resources.set(path.toLowerCase(), resource);
    },
  });

  function route(path, query, token) {
    const json = (value, status = 200, more = {}) => ({
      status,
      headers: { 'content-type': 'application/json', ...more },
      body: JSON.stringify(value),
    });
    if (token && token !== fuel.token) return json({ errcode: 4002, msg: 'Unauthorized' }, 401);
    const [, lister, listed] = /^1\.0\/(?:([^/]+)\/)?(models|worlds)$/.exec(path) ?? [];
    if (listed) {
      const found = [...resources.values()].filter(
        ({ owner, kind, name, isPrivate }) =>
          kind === listed &&
          (token || !isPrivate) &&
          owner.toLowerCase() === (lister ?? owner.toLowerCase()) &&
          name.toLowerCase().includes(query.get('q') ?? ''),
      );
      const [page, size] = [
        Number(query.get('page') ?? 1),
        Math.min(Number(query.get('per_page') ?? 20), fuel.pageSize ?? 100),
      ];
      if (page > 1 && (page - 1) * size >= found.length) return json({ errcode: 3007, msg: 'Page not found' }, 404);
      query.set('page', page + 1);
      const link = page * size < found.length && {
        link: `</${path}?${query}>; rel="next", </${path}?page=1>; rel="first"`,
      };
      return json(
        found.slice((page - 1) * size, page * size).map(({ owner, name }) => ({ owner, name })),
        200,
        { ...link, 'x-total-count': found.length },
      );
    }
    const [, key, version] = /^1\.0\/([^/]+\/\w+\/[^/]+)(?:\/(\w+)\/[^/]+\.zip)?$/.exec(path) ?? [];
    const resource = resources.get(key);
    if (!resource) return json({ errcode: 1004, msg: 'Name not found' }, 404);
    const { owner, name, zips, isPrivate } = resource;
    if (isPrivate && !token) return json({ errcode: 4002, msg: 'Unauthorized' }, 401);
    if (!version) return json({ owner, name, version: zips.length, filesize: zips.at(-1).length, private: isPrivate });
    const number = version === 'tip' ? zips.length : Number(version);
    if (!zips[number - 1]) return json({ errcode: 100010, msg: 'Version not found' }, 404);
    const isLink = query.get('link') === 'true' && !fuel.hasNoStorage;
    // The real client minds the letter case of these.
    const headers = { 'X-Ign-Resource-Version': number, 'Content-Type': isLink ? 'text/plain' : 'application/zip' };
    return {
      status: 200,
      headers,
      body: isLink ? `${storage.url}${encodeURI(key)}/${number}?X-Amz-Signature=signed` : zips[number - 1],
    };
  }

  site.intercept = (answer, { path, query, headers }) => {
    // The real client escapes a percent sign once more.
    const { body, ...rest } = route(
      path.toLowerCase().replaceAll('%20', ' '),
      new URLSearchParams(query),
      headers['private-token'],
    );
    Object.assign(answer, rest, { body: Buffer.from(body) });
    answer.headers['content-length'] = answer.body.length;
  };
  return fuel;
}
