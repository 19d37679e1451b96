// Models for each rule of `validate`. The system suite has Gazebo load each, and compares.
import { config, include, meshLink, model, sdf, TETRAHEDRON } from './fuel.ts';

const box = (inner, files) => model('box', { inner, files });
const edited = (from, to) => ({ ...box(), 'model.sdf': box()['model.sdf'].replace(from, to) });
const configured = (text) => ({ ...box(), 'model.config': text });
const visual = (material) =>
  `<link name="look"><visual name="v"><geometry><box><size>1 1 1</size></box></geometry><material>${material}</material></visual></link>`;
const MESH = { 'meshes/shell.obj': TETRAHEDRON };

/** Each is the model `box`, which Gazebo does not load, with the rule that it breaks. */
export const REFUSED = {
  'a missing mesh': ['missing-file', box(meshLink('model://box/meshes/gone.obj'))],
  'a missing relative mesh': ['missing-file', box(meshLink('meshes/gone.obj'))],
  'a mesh in another letter case': ['letter-case', box(meshLink('model://box/meshes/Shell.obj'), MESH)],
  'a mesh with %20': ['missing-file', box(meshLink('model://box/a%20b.obj'), { 'a b.obj': TETRAHEDRON })],
  'a mesh outside': ['outside-package', box(meshLink('../../../shell.obj'))],
  'a missing SDF file': ['missing-file', configured(config().replace('model.sdf', 'Model.sdf'))],
  'no <sdf> in model.config': ['model-config', configured('<model><name>box</name></model>')],
  'no version in model.config': ['model-config', configured('<model><sdf>model.sdf</sdf></model>')],
  'a broken model.config': ['syntax', configured('<model><sdf version="1.9">model.sdf</model>')],
  'broken XML': ['syntax', edited('</link>', '')],
  'UTF-16': ['syntax', { ...box(), 'model.sdf': Buffer.from(`\uFEFF${box()['model.sdf']}`, 'utf16le') }],
  'no version': ['sdf-version', edited('<sdf version="1.9">', '<sdf>')],
  'a link without a name': ['missing-key', box('<link/>')],
  'an include without a URI': ['missing-key', box('<include><name>x</name></include>')],
  'two links of one name': ['duplicate-name', box('<link name="body"/>')],
  'an unknown joint': ['joint-type', edited('prismatic', 'slider')],
  'an unknown child': ['unknown-link', edited('<child>body', '<child>boddy')],
  'a word for a mass': ['wrong-type', edited('<mass>1', '<mass>heavy')],
  'an include of itself': ['include-cycle', box(include('model://box', 'again'))],
};

/** Each gets a warning, as some release loads it. */
export const DOUBTED = {
  'a missing texture': [
    'missing-file',
    box(visual('<pbr><metal><albedo_map>model://box/gone.png</albedo_map></metal></pbr>')),
  ],
  'a missing script': [
    'missing-file',
    box(visual('<script><uri>model://box/materials/scripts</uri><name>Box</name></script>')),
  ],
  'an impossible inertia': [
    'inertia',
    edited('</mass>', '</mass><inertia><ixx>9</ixx><iyy>1</iyy><izz>1</izz></inertia>'),
  ],
  'a version from the future': ['sdf-version', configured(config().replace('1.9', '1.99'))],
  "Classic's texture": [
    'classic-media',
    box(visual('<pbr><metal><normal_map>file://media/flat.png</normal_map></metal></pbr>')),
  ],
  'an absolute path': ['unlocked-uri', box(meshLink('/opt/shell.obj'))],
  'no link': ['no-link', { ...box(), 'model.sdf': sdf('<model name="box"/>') }],
  'a decimal comma': ['wrong-type', edited('<mass>1', '<mass>1,5')],
};

/** Each loads, and has no finding. */
export const LOADED = {
  'meshes by URI and by path': box(
    meshLink('model://box/meshes/shell.obj') + meshLink('meshes/shell.obj', 'other'),
    MESH,
  ),
  'a blank line, a bare & and padding': configured(
    `\n${config('<description>R&D</description>').replace('model.sdf', '\n model.sdf ')}`,
  ),
  'a byte-order mark and CRLF': { ...box(), 'model.sdf': `\uFEFF${box()['model.sdf'].replaceAll('\n', '\r\n')}` },
  'a URI in a comment': box(`<!-- ${include('model://gone')} -->`),
  'a URI in CDATA': box(meshLink('<![CDATA[model://box/meshes/shell.obj]]>'), MESH),
  "Classic's script": box(
    visual('<script><uri>file://media/materials/scripts/gazebo.material</uri><name>Gazebo/Red</name></script>'),
  ),
  'SDF 1.10 above 1.9': {
    ...box('', { 'old.sdf': 'broken' }),
    'model.config': '<model><sdf version="1.9">old.sdf</sdf><sdf version="1.10">model.sdf</sdf></model>',
  },
  'a nested model': box(
    '<model name="lid"><link name="top"/></model><joint name="hinge" type="fixed"><parent>body</parent><child>lid::top</child></joint>',
  ),
};
