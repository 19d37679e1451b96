// Small MuJoCo models, whole and broken. The system suite holds each verdict against the real loader.
import { crc32, deflateSync } from 'node:zlib';

/** A binary STL of a tetrahedron. Further faces repeat the first four. */
export function stl(scale = 1, faces = 4) {
  const corners = [
    [0, 0, 0],
    [scale, 0, 0],
    [0, scale, 0],
    [0, 0, scale],
  ];
  const sides = [
    [0, 2, 1],
    [0, 1, 3],
    [0, 3, 2],
    [1, 2, 3],
  ];
  const bytes = Buffer.alloc(84 + 50 * faces);
  bytes.writeUInt32LE(faces, 80);
  for (let face = 0; face < faces; face++)
    for (const [index, value] of sides[face % 4].flatMap((corner) => corners[corner]).entries())
      bytes.writeFloatLE(value, 84 + 50 * face + 12 + 4 * index);
  return bytes;
}

function chunk(type, data) {
  const body = Buffer.concat([Buffer.from(type), data]);
  const [length, sum] = [Buffer.alloc(4), Buffer.alloc(4)];
  length.writeUInt32BE(data.length);
  sum.writeUInt32BE(crc32(body));
  return Buffer.concat([length, body, sum]);
}

/** Two by two grey pixels. */
export const PNG = Buffer.concat([
  Buffer.from('89504e470d0a1a0a', 'hex'),
  chunk('IHDR', Buffer.from('00000002000000020800000000', 'hex')),
  chunk('IDAT', deflateSync(Buffer.from([0, 10, 200, 0, 90, 30]))),
  chunk('IEND', Buffer.alloc(0)),
]);

/** A leg that swings, with one mesh. */
export function leg({ mass = 1.2, top = '', inside = '' } = {}) {
  return {
    'leg.xml': `<mujoco model="leg">
  <compiler meshdir="assets"/>${top}
  <asset><mesh file="foot.stl"/></asset>
  <worldbody>
    <body name="thigh" pos="0 0 1" euler="0 30 0">
      <joint name="hip" axis="0 1 0" damping="0.1"/>
      <inertial pos="0 0 -.2" mass="${mass}" diaginertia=".01 .01 .002"/>
      <body name="shin" pos="0 0 -.4">
        <joint name="knee" axis="0 1 0"/>
        <geom name="foot" type="mesh" mesh="foot" mass="0.5"/>${inside}
      </body>
    </body>
  </worldbody>
  <actuator><motor name="hip" joint="hip"/></actuator>
</mujoco>
`,
    'assets/foot.stl': stl(0.1),
  };
}

/** A scene that reaches into other packages, each of which has `leg.xml`. */
export function sceneWith(...others) {
  const models = others.map((name) => `<model name="${name}" file="../${name}/leg.xml"/>`).join('');
  const bodies = others.map((name) => `<attach model="${name}" body="thigh" prefix="${name}_"/>`).join('');
  return { 'scene.xml': `<mujoco><asset>${models}</asset><worldbody>${bodies}</worldbody></mujoco>\n` };
}

const BALL = '<body name="b"><joint name="j"/><geom name="g" size=".1"/><site name="s"/></body>';
const WORLD = `<worldbody>${BALL}</worldbody>`;
const mjcf = (inside) => `<mujoco>${inside}</mujoco>`;
const main = (inside, files = {}) => ({ 'main.xml': mjcf(inside), ...files });
const raw = (text) => ({ 'main.xml': text });
const part = (inside) => `<mujocoinclude>${inside}</mujocoinclude>`;
const asset = (inside) => `<asset>${inside}</asset>`;
const mesh = (file) => asset(`<mesh file="${file}"/>`);
const texture = (file) => asset(`<texture type="2d" file="${file}"/>`);
const FIELD = asset('<hfield file="h.png" size="1 1 1 1"/>');
const inBody = (inside) => `<worldbody><body name="b"><geom size=".1"/>${inside}</body></worldbody>`;
const POINTER = `version https://git-lfs.github.com/spec/v1\noid sha256:${'a'.repeat(64)}\nsize 284\n`;
const OBJ = 'mtllib gone.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n';
const ASCII = `solid a\n${'facet normal 0 0 0\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\nendfacet\n'.repeat(4)}endsolid a\n`;
const JPEG = Buffer.concat([Buffer.from('ffd8ffe000104a464946', 'hex'), Buffer.alloc(90)]);
const chain = (depth) =>
  `<worldbody>${'<body pos="0 0 .01"><geom size=".001"/>'.repeat(depth)}${'</body>'.repeat(depth)}</worldbody>`;
const S = stl();

/** Packages whose `main.xml` loads. A path that starts with `../` is in a folder beside the package. */
export const LOADS = {
  'a byte-order mark': raw(`\uFEFF${mjcf(WORLD)}`),
  'Windows line ends': raw(`<?xml version="1.0"?>\r\n<mujoco>\r\n${WORLD}\r\n</mujoco>\r\n`),
  'two dashes in a comment': main(`<!-- a -- b --->${WORLD}`),
  'a blank line before the declaration': raw(`\n\n<?xml version="1.0"?>${mjcf(WORLD)}`),
  'a doctype': raw(`<!DOCTYPE mujoco>\n${mjcf(WORLD)}`),
  'a bare & and < in a value': raw(`<mujoco model="a & b < c">${WORLD}</mujoco>`),
  'no space between attributes': main('<worldbody><geom type="box"size="1 1 1"/></worldbody>'),
  'single quotes and spaces around =': main("<worldbody><geom size = '1' /></worldbody >"),
  'stray text in the root': main(`oops > ${WORLD}`),
  'text before the root': raw(`title\n${mjcf(WORLD)}`),
  'Latin-1 in a comment': raw(Buffer.from(`<!-- caf\xe9 -->${mjcf(WORLD)}`, 'latin1')),
  'a second root': raw(mjcf(WORLD) + mjcf(mesh('gone.stl'))),
  'an end tag after the root': raw(`${mjcf(WORLD)}</mujoco>`),
  'a missing mesh in a comment': main(`<!-- ${mesh('gone.stl')} -->${WORLD}`),
  '200 nested bodies': main(chain(200)),
  meshdir: main(`<compiler meshdir="m"/>${mesh('a.stl')}`, { 'm/a.stl': S }),
  'assetdir, which meshdir beats': main(`<compiler meshdir="m" assetdir="a"/>${mesh('a.stl')}${texture('t.png')}`, {
    'm/a.stl': S,
    'a/t.png': PNG,
  }),
  'the last meshdir': main(`<include file="p.xml"/>${mesh('a.stl')}<compiler assetdir="late"/>`, {
    'p.xml': part('<compiler meshdir="early"/>'),
    'late/a.stl': S,
  }),
  strippath: main(`<compiler strippath="true" meshdir="m"/>${mesh('/old/place/a.stl')}`, { 'm/a.stl': S }),
  'a backslash': main(mesh('m\\a.stl'), { 'm/a.stl': S }),
  '.. after a folder that is not there': main(mesh('nowhere/../a.stl'), { 'a.stl': S }),
  'entities in a name': main(mesh('a&amp;b&#32;c.stl'), { 'a&b c.stl': S }),
  'an extension in capitals': main(mesh('A.STL'), { 'A.STL': S }),
  'a binary STL that starts with solid': main(mesh('a.stl'), {
    'a.stl': Buffer.concat([Buffer.from('solid'), S.subarray(5)]),
  }),
  'an OBJ without its materials': main(mesh('a.obj'), { 'a.obj': OBJ }),
  'a link to a folder': main(mesh('m/a.stl'), { 'real/a.stl': S, m: { link: 'real' } }),
  'a built-in texture': main(asset('<texture type="2d" builtin="flat" width="2" height="2" file="gone.png"/>')),
  'a mesh that is named by its file': main(
    `${mesh('m/a.b.stl')}<worldbody><geom type="mesh" mesh="a.b"/></worldbody>`,
    { 'm/a.b.stl': S },
  ),
  'a mesh from a class': main(
    `<default><default class="c"><geom type="mesh" mesh="a"/></default></default>${mesh('a.stl')}<worldbody><body childclass="c"><geom/></body></worldbody>`,
    { 'a.stl': S },
  ),
  'an include with any root and name': main('<include file="p.part"/>', { 'p.part': `<anything>${WORLD}</anything>` }),
  'an include inside a body': main(inBody('<include file="p.xml"/>'), { 'p.xml': part('<joint/>') }),
  'an include beside the main file': main('<include file="d/p.xml"/>', {
    'd/p.xml': part('<include file="q.xml"/>'),
    'q.xml': part(WORLD),
  }),
  'an include beside its includer': main('<include file="d/p.xml"/>', {
    'd/p.xml': part('<include file="q.xml"/>'),
    'd/q.xml': part(WORLD),
  }),
  'a mesh beside an included file': main('<compiler meshdir="m"/><include file="d/p.xml"/>', {
    'd/p.xml': part(mesh('a.stl')),
    'd/a.stl': S,
  }),
  'a height field beside an included file': main('<include file="d/p.xml"/>', {
    'd/p.xml': part(FIELD),
    'd/h.png': PNG,
  }),
  'a fragment that needs its includer': main('<compiler meshdir="m"/><include file="p.xml"/>', {
    'p.xml': mjcf(mesh('a.stl')),
    'm/a.stl': S,
  }),
  'XML for other tools': main(WORLD, { 'package.xml': '<package><broken></package>' }),
  'an attached model': main(
    `${asset('<model name="m" file="d/m.xml"/>')}<worldbody><attach model="m" body="b" prefix="p"/></worldbody><actuator><motor joint="pj"/></actuator>`,
    { 'd/m.xml': mjcf(`<compiler meshdir="k"/>${mesh('a.stl')}${WORLD}`), 'd/k/a.stl': S },
  ),
  'replicated names': main(
    `<worldbody><replicate count="2" offset="1 0 0">${BALL}</replicate></worldbody><actuator><motor joint="j1"/></actuator>`,
  ),
  'one name for a body and a joint': main(
    '<worldbody><body name="x"><joint name="x"/><geom name="x" size="1"/></body></worldbody><actuator><motor name="x" joint="x"/></actuator>',
  ),
  'numbers in every spelling': main(
    '<option timestep="2E-3"/><worldbody><geom size="+.5" pos="1.\n\t-0 1e+1"/></worldbody>',
  ),
  'a mesh in another package': main(mesh('../other/a.stl'), { '../other/a.stl': S }),
  'a meshdir in another package': main('<include file="../other/r.xml"/><compiler meshdir="../other/m"/>', {
    '../other/r.xml': mjcf(`<compiler meshdir="m"/>${mesh('a.stl')}`),
    '../other/m/a.stl': S,
  }),
  'its own folder by name': main(mesh('../robot/a.stl'), { 'a.stl': S }),
  URDF: raw(
    '<robot name="r"><link name="l"><visual><geometry><mesh filename="package://r/a.dae"/></geometry></visual></link></robot>',
  ),
};

/** Packages whose `main.xml` does not load, each with the rule that says why. */
export const FAILS = {
  'UTF-16': ['syntax', raw(Buffer.from(`\uFEFF${mjcf(WORLD)}`, 'utf16le'))],
  'a comment before the declaration': ['syntax', raw(`<!-- hello --><?xml version="1.0"?>${mjcf(WORLD)}`)],
  'text after the root': ['syntax', raw(`${mjcf(WORLD)} bye`)],
  'a repeated attribute': ['syntax', main('<worldbody><geom size="1" size="2"/></worldbody>')],
  'an unquoted attribute': ['syntax', main('<worldbody><geom size=1/></worldbody>')],
  'typographic quotes': ['syntax', main('<worldbody><geom size=“1”/></worldbody>')],
  'mismatched tags': ['syntax', main('<worldbody><body></worldbody></body>')],
  'a file that is cut short': ['syntax', raw(`<mujoco>${WORLD}`)],
  'an open comment': ['syntax', main(`<!-- ${WORLD}`)],
  'a merge conflict': ['syntax', main(`\n<<<<<<< HEAD\n${WORLD}\n=======\n>>>>>>> other\n`)],
  '600 nested bodies': ['syntax', main(chain(600))],
  'a broken include': ['syntax', main('<include file="p.xml"/>', { 'p.xml': '<a><b></a>' })],
  'no model': ['no-model', raw('<project/>')],
  'a missing include': ['file-missing', main('<include file="gone.xml"/>')],
  'an empty include': ['include', main('<include file="p.xml"/>', { 'p.xml': part('') })],
  'an include with children': ['include', main('<include file="p.xml"><option/></include>', { 'p.xml': part(WORLD) })],
  'a file included twice': [
    'include',
    main('<include file="p.xml"/><include file="p.xml"/>', { 'p.xml': part('<option/>') }),
  ],
  'includes in a circle': ['include', main('<include file="p.xml"/>', { 'p.xml': mjcf('<include file="main.xml"/>') })],
  'a missing mesh that nothing uses': ['file-missing', main(mesh('gone.stl'))],
  'a missing texture': ['file-missing', main(texture('gone.png'))],
  'a missing face of a cube': [
    'file-missing',
    main(asset('<texture type="cube" fileleft="t.png" fileup="gone.png"/>'), { 't.png': PNG }),
  ],
  'a missing height field': ['file-missing', main(FIELD)],
  'a missing skin': ['file-missing', main('<deformable><skin file="gone.skn"/></deformable>')],
  'a missing flex': [
    'file-missing',
    main('<worldbody><flexcomp name="f" type="mesh" dim="2" file="gone.obj"/></worldbody>'),
  ],
  'a missing model': ['file-missing', main(asset('<model file="gone.xml"/>'))],
  'a model that is only beside the main file': [
    'file-missing',
    main('<include file="d/p.xml"/>', { 'd/p.xml': part(asset('<model file="m.xml"/>')), 'm.xml': mjcf(WORLD) }),
  ],
  'a mesh outside meshdir': ['file-missing', main(`<compiler meshdir="m"/>${mesh('a.stl')}`, { 'a.stl': S })],
  'a texture in meshdir': ['file-missing', main(`<compiler meshdir="m"/>${texture('t.png')}`, { 'm/t.png': PNG })],
  'an included height field in meshdir': [
    'file-missing',
    main('<compiler meshdir="m"/><include file="d/p.xml"/>', { 'd/p.xml': part(FIELD), 'm/h.png': PNG }),
  ],
  'a percent sign for a space': ['file-missing', main(mesh('a%20b.stl'), { 'a b.stl': S })],
  "another package's robot, without its meshes": [
    'file-missing',
    main('<include file="../other/r.xml"/>', {
      '../other/r.xml': mjcf(`<compiler meshdir="m"/>${mesh('a.stl')}`),
      '../other/m/a.stl': S,
    }),
  ],
  'a file that another package lacks': ['file-missing', main(mesh('../other/gone.stl'), { '../other/a.stl': S })],
  'a file above the packages': ['outside-package', main(mesh('../../gone.stl'))],
  'a mesh in other letters': ['letter-case', main(mesh('Foot.stl'), { 'foot.stl': S })],
  'a folder in other letters': [
    'letter-case',
    main(`<compiler meshdir="Assets"/>${mesh('a.stl')}`, { 'assets/a.stl': S }),
  ],
  'an include in other letters': ['letter-case', main('<include file="P.xml"/>', { 'p.xml': part(WORLD) })],
  'an ASCII STL': ['asset-format', main(mesh('a.stl'), { 'a.stl': ASCII })],
  'an STL that is cut short': ['asset-format', main(mesh('a.stl'), { 'a.stl': S.subarray(0, 200) })],
  'an STL with too many faces': ['asset-format', main(mesh('a.stl'), { 'a.stl': stl(1, 200_004) })],
  'an empty mesh': ['asset-format', main(mesh('a.obj'), { 'a.obj': '' })],
  'a COLLADA mesh': ['asset-format', main(mesh('a.dae'), { 'a.dae': '<COLLADA/>' })],
  'a PLY mesh': ['asset-format', main(mesh('a.ply'), { 'a.ply': 'ply\n' })],
  'a JPEG': ['asset-format', main(texture('t.jpg'), { 't.jpg': JPEG })],
  'a JPEG that is named as a PNG': ['asset-format', main(texture('t.png'), { 't.png': JPEG })],
  'an LFS pointer for a mesh': ['lfs-pointer', main(mesh('a.stl'), { 'a.stl': POINTER })],
  'an LFS pointer for the model': ['lfs-pointer', raw(POINTER)],
  'an unknown mesh': ['unknown-name', main('<worldbody><geom type="mesh" mesh="nope"/></worldbody>')],
  'an unknown material': ['unknown-name', main('<worldbody><geom size="1" material="nope"/></worldbody>')],
  'an unknown texture': ['unknown-name', main(asset('<material name="m" texture="nope"/>') + WORLD)],
  'an unknown class': ['unknown-name', main('<worldbody><geom size="1" class="nope"/></worldbody>')],
  'an unknown child class': ['unknown-name', main('<worldbody><body childclass="nope"/></worldbody>')],
  "an actuator's unknown joint": ['unknown-name', main(`${WORLD}<actuator><motor joint="nope"/></actuator>`)],
  "a sensor's unknown site": ['unknown-name', main(`${WORLD}<sensor><gyro site="nope"/></sensor>`)],
  'an unknown body to exclude': ['unknown-name', main(`${WORLD}<contact><exclude body1="b" body2="nope"/></contact>`)],
  'an unknown geom in a pair': ['unknown-name', main(`${WORLD}<contact><pair geom1="g" geom2="nope"/></contact>`)],
  'an unknown joint in an equality': [
    'unknown-name',
    main(`${WORLD}<equality><joint joint1="j" joint2="nope"/></equality>`),
  ],
  'a repeated body': ['duplicate-name', main('<worldbody><body name="a"/><body name="a"/></worldbody>')],
  'a joint that an include repeats': [
    'duplicate-name',
    main(`${WORLD}<include file="p.xml"/>`, {
      'p.xml': part('<worldbody><body><joint name="j"/><geom size="1"/></body></worldbody>'),
    }),
  ],
  'two meshes from files of one name': [
    'duplicate-name',
    main(mesh('l/a.stl') + mesh('r/a.stl'), { 'l/a.stl': S, 'r/a.stl': S }),
  ],
  'a decimal comma': ['not-a-number', main('<worldbody><geom size="0,5"/></worldbody>')],
  'a unit after a mass': ['not-a-number', main(inBody('<geom size="1" mass="2kg"/>'))],
};

/** What only some releases or machines refuse, with the rule that warns of it. */
export const DOUBTFUL = {
  'an impossible inertia': ['inertia', main(inBody('<inertial pos="0 0 0" mass="1" diaginertia="1 1 5"/>'))],
  'an absolute path': ['absolute-path', main(mesh('/opt/meshes/a.stl'))],
  'an unused mesh under discardvisual': ['file-missing', main(`<compiler discardvisual="true"/>${mesh('gone.stl')}`)],
  'a package that is not beside it': ['package-missing', main(mesh('../elsewhere/a.stl'))],
};

/** Models whose bodies get their masses in each way that MuJoCo has. */
export const MASSES = [
  inBody(
    '<geom type="capsule" size=".05 .2"/><geom type="cylinder" size=".05" fromto="0 0 0 .1 .2 .2" density="300"/>',
  ),
  inBody(
    '<geom type="box" size=".1 .2 .3"/><geom type="ellipsoid" size=".1 .2 .3"/><geom type="box" size=".1" fromto="0 0 0 0 0 1"/>',
  ),
  inBody('<frame><geom size=".2" mass="3"/></frame><body name="c"><geom size=".1" density="10"/></body>'),
  inBody('<inertial pos="0 0 0" mass="7" diaginertia="1 1 1"/>'),
  `<compiler inertiafromgeom="true"/>${inBody('<inertial pos="0 0 0" mass="7" diaginertia="1 1 1"/>')}`,
  `<compiler settotalmass="14"/>${inBody('<body name="c"><geom size=".2"/></body>')}`,
  `<compiler inertiagrouprange="0 2" boundmass=".5"/>${inBody('<geom size="1" group="3"/><body name="c"><geom size=".001"/></body>')}`,
  '<default><geom density="50" type="box" size=".1 .2 .3"/><default class="c"><geom density="70"/></default></default><worldbody><body name="b" childclass="c"><geom size=".4"/><geom class="main"/></body></worldbody>',
].map(mjcf);
