/** Checks the inside of one SDF file, as far as SDFormat refuses it. */

import { groupBy } from '../../collections/order.js';
import { isPlainNumber } from '../../formats/numbers.js';
import type { Tag } from '../../formats/tinyxml.js';
import { didYouMean } from '../../model/suggest.js';
import { count, listOf, quote } from '../../model/words.js';
import type { Findings } from '../findings.js';
import { childrenNamed, sdfRank, tagAt } from './documents.js';

const JOINT_TYPES = [
  'ball',
  'continuous',
  'fixed',
  'gearbox',
  'prismatic',
  'revolute',
  'revolute2',
  'screw',
  'universal',
];
const NAMED = ['world', 'model', 'actor', 'link', 'joint', 'collision', 'visual', 'sensor', 'light', 'frame'];
/** How many numbers some elements hold, by their parent's name and their own. */
const COUNTS: Readonly<Record<string, readonly number[]>> = {
  '* pose': [6, 7],
  'inertial mass': [1],
  'box size': [3],
  'axis xyz': [3],
  'world gravity': [3],
  'physics max_step_size': [1],
};

const nameIn = (tag: Tag): string | undefined =>
  tag.name === 'include' ? tagAt(tag, 'name')?.text : tag.attributes.name;

function checkNumbers(tag: Tag, parent: Tag, findings: Findings): void {
  const counts = COUNTS[`${parent.name} ${tag.name}`] ?? COUNTS[`* ${tag.name}`];
  if (!counts || tag.text === undefined) return;
  const words = tag.text.split(/\s+/);
  if (counts.includes(words.length) && words.every(isPlainNumber)) return;
  // SDFormat reads a number as far as it goes, so `1,5` is 1, and older releases take a pose of any length.
  const severity = words.some((word) => !/^[-+]?(?:\.?\d|inf|nan)/i.test(word)) ? 'error' : 'warning';
  findings.add(
    severity,
    'wrong-type',
    tag,
    `<${tag.name}> must hold ${count(counts[0] ?? 1, 'number')}, not ${quote(tag.text.slice(0, 80))}`,
    'write numbers with a decimal point, and spaces between them',
  );
}

/** The moments must be those of a real body: positive, and none larger than the other two together. */
function checkInertia(link: Tag, findings: Findings): void {
  const inertial = tagAt(link, 'inertial');
  if (!inertial || inertial.attributes.auto === 'true') return;
  const number = (usual: number, ...way: string[]): number =>
    Number.parseFloat(tagAt(inertial, ...way)?.text ?? String(usual));
  const [xx = 1, yy = 1, zz = 1, xy = 0, xz = 0, yz = 0] = ['ixx', 'iyy', 'izz', 'ixy', 'ixz', 'iyz'].map((name, at) =>
    number(at < 3 ? 1 : 0, 'inertia', name),
  );
  // That holds exactly when half the trace less the matrix has no negative minor.
  const half = (xx + yy + zz) / 2;
  const [a, b, c] = [half - xx, half - yy, half - zz];
  const minors = [
    Math.min(a, b, c) / half,
    Math.min(a * b - xy * xy, a * c - xz * xz, b * c - yz * yz) / half ** 2,
    (a * b * c - 2 * xy * xz * yz - a * yz * yz - b * xz * xz - c * xy * xy) / half ** 3,
  ];
  if (number(1, 'mass') < 0 || half < 0 || minors.some((minor) => minor < -1e-9))
    findings.warning(
      'inertia',
      inertial,
      `the link ${quote(link.attributes.name ?? '')} has an inertia that no body can have, which Garden and later refuse`,
      'give it a positive mass and moments, of which any two together reach the third',
    );
}

function checkJoints(model: Tag, findings: Findings): void {
  const names = childrenNamed(model, 'link', 'frame', 'model', 'joint', 'include').map(nameIn);
  // What is included brings names that only its own file has.
  const isOpen = childrenNamed(model, 'include').some((one) => one.attributes.merge || !nameIn(one));
  for (const joint of childrenNamed(model, 'joint')) {
    const { name = '', type = '' } = joint.attributes;
    if (!JOINT_TYPES.includes(type.toLowerCase()))
      findings.error(
        'joint-type',
        joint,
        `the joint ${quote(name)} has the unknown type ${quote(type)}`,
        didYouMean(type, JOINT_TYPES, `use ${listOf(JOINT_TYPES, 'or', 9)}`),
      );
    for (const end of ['parent', 'child']) {
      const tag = tagAt(joint, end);
      const [link = ''] = (tag?.text ?? tag?.attributes.link ?? '').split('::');
      if (isOpen || names.includes(link) || link === '__model__' || (link === 'world' && end === 'parent')) continue;
      // Classic also takes a link of another model, or one with this model's name before it.
      findings.add(
        tag?.text?.includes('::') || link === 'world' ? 'warning' : 'error',
        'unknown-link',
        tag ?? joint,
        `the ${end} of the joint ${quote(name)}, ${quote(link)}, is not in this model`,
        didYouMean(
          link,
          names.flatMap((one) => one ?? []),
          'name one of its links',
        ),
      );
    }
  }
}

function checkNames(parent: Tag, isStrict: boolean, findings: Findings): void {
  const children = childrenNamed(parent, ...NAMED, 'include').filter(nameIn);
  const kindOf = ({ name }: Tag): string => (name === 'include' ? 'model' : name);
  for (const [first, ...others] of groupBy(children, (tag) => `${kindOf(tag)} ${nameIn(tag)}`).values())
    for (const tag of others)
      findings.add(
        isStrict ? 'error' : 'warning',
        'duplicate-name',
        tag,
        `the ${kindOf(tag)} ${quote(nameIn(tag) ?? '')} is already on line ${first.place.line}`,
        'give each its own name',
      );
}

/** Reports what is wrong in one file. */
export function checkSdf(root: Tag, findings: Findings): void {
  const { version } = root.attributes;
  // A model may also be URDF, which SDFormat converts.
  if (root.name === 'robot') return;
  if (root.name !== 'sdf' || version === undefined) {
    findings.add(
      root.name === 'gazebo' ? 'warning' : 'error',
      'sdf-version',
      root,
      'this file does not start with <sdf> and its version',
      'write <sdf version="1.9">',
    );
    return;
  }
  const visit = (parent: Tag): void => {
    checkNames(parent, sdfRank(version) >= sdfRank('1.7'), findings);
    for (const tag of parent.children.filter(({ name }) => !/^(?:plugin|state|gui)$|:/.test(name))) {
      const isItem = NAMED.includes(tag.name) && [...NAMED, 'sdf'].includes(parent.name) && tag.text === undefined;
      if (isItem && !tag.attributes.name)
        findings.error('missing-key', tag, `this <${tag.name}> has no name`, 'add name="..."');
      if (tag.name === 'include' && !tagAt(tag, 'uri')?.text)
        findings.error('missing-key', tag, 'this <include> has no <uri>', 'add one, such as model://box');
      if (isItem && tag.name === 'link') checkInertia(tag, findings);
      if (isItem && tag.name === 'model') checkJoints(tag, findings);
      if (isItem && tag.name === 'model' && childrenNamed(tag, 'link', 'model', 'include').length === 0)
        findings.warning('no-link', tag, 'this model has no link, which most releases refuse', 'add one');
      checkNumbers(tag, parent, findings);
      visit(tag);
    }
  };
  visit(root);
}
