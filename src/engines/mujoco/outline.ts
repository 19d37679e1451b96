/** One model as plain data: its options, and each part with the values that it ends up with. */

import { groupBy } from '../../collections/order.js';
import { descendants, type Tag } from '../../formats/tinyxml.js';
import type { Outline } from '../format.js';
import { byName } from '../outline.js';
import { type Model, settingsOf } from './assemble.js';
import { nameOfPart, over, type Part, partsOf, wordsOf } from './defaults.js';
import { massesOf } from './mass.js';

/** How a part without a name is called. */
export const UNNAMED = 'unnamed';

/** MuJoCo's own values for what people most often change, so that a plan can say what a value was before. */
const BUILT_IN: Readonly<Record<string, Part['attributes']>> = {
  option: {
    timestep: '0.002',
    gravity: '0 0 -9.81',
    integrator: 'Euler',
    solver: 'Newton',
    cone: 'pyramidal',
    iterations: '100',
    ls_iterations: '50',
    tolerance: '1e-8',
    impratio: '1',
    density: '0',
    viscosity: '0',
  },
  compiler: { angle: 'degree' },
  body: { pos: '0 0 0' },
  joint: { type: 'hinge', axis: '0 0 1', pos: '0 0 0', damping: '0', armature: '0', frictionloss: '0', stiffness: '0' },
  geom: {
    type: 'sphere',
    pos: '0 0 0',
    friction: '1 0.005 0.0001',
    density: '1000',
    condim: '3',
    contype: '1',
    conaffinity: '1',
  },
};

/** What says where a value comes from, and not what it is. */
const INDIRECT = ['name', 'class', 'childclass'];

function plain(text: string): unknown {
  const numbers = wordsOf(text).map(Number);
  if (numbers.length === 0 || !numbers.every(Number.isFinite)) return text.trim();
  return numbers.length === 1 ? numbers[0] : numbers;
}

function valuesOf(kind: string, attributes: Part['attributes']): Record<string, unknown> {
  const all = Object.entries(over(Object.hasOwn(BUILT_IN, kind) ? BUILT_IN[kind] : undefined, attributes));
  return Object.fromEntries(all.flatMap(([key, text]) => (INDIRECT.includes(key) ? [] : [[key, plain(text)]])));
}

/** What an element holds that is no part of its own, such as a tendon's joints. */
function innerOf({ children }: Tag): Record<string, unknown> {
  return byName(
    children,
    ({ name }) => name,
    (child) => ({
      ...Object.fromEntries(Object.entries(child.attributes).map(([key, text]) => [key, plain(text)])),
      ...innerOf(child),
    }),
  );
}

/** Its name, or else what tells it from the other parts without one. */
function labelOf(part: Part): string {
  const { tag, kind, attributes, body } = part;
  const { mesh, joint, site, tendon, body1, body2, joint1, model, type } = attributes;
  const what = [
    tag.name === kind ? (mesh ?? model ?? type) : tag.name,
    joint ?? site ?? tendon ?? joint1 ?? body1,
    body2,
  ];
  const holder = body && nameOfPart(body);
  return nameOfPart(part) ?? [UNNAMED, ...what, holder && `in ${holder}`].filter((word) => word).join(' ');
}

function urdfOutline({ children }: Tag): Outline {
  const named = (name: string): Tag[] => children.filter((tag) => tag.name === name);
  const massOf = (link: Tag): unknown =>
    plain(descendants(link).find(({ tag }) => tag.name === 'mass')?.tag.attributes.value ?? '0');
  return {
    body: byName(
      named('link'),
      ({ attributes }) => attributes.name,
      (link) => ({ ...innerOf(link), mass: massOf(link) }),
    ),
    joint: byName(
      named('joint'),
      ({ attributes }) => attributes.name,
      (joint) => ({ type: joint.attributes.type, ...innerOf(joint) }),
    ),
  };
}

/** The outline of one model. */
export function outlineOfModel({ root }: Model): Outline {
  if (root.name === 'robot') return urdfOutline(root);
  const parts = partsOf(root);
  const { assetdir: _, meshdir: __, texturedir: ___, ...compiler } = settingsOf(root, 'compiler');
  const masses = massesOf(parts, compiler);
  const inertials = new Map(parts.flatMap((part) => (part.kind === 'inertial' ? [[part.body, part]] : [])));
  const describe = (part: Part): Record<string, unknown> => {
    const { tag, kind, attributes, body } = part;
    const values = {
      ...valuesOf(kind, attributes),
      ...(body && { [kind === 'body' ? 'parent' : 'body']: labelOf(body) }),
    };
    if (kind !== 'body')
      return {
        ...(tag.name !== kind && kind !== 'joint' && { type: tag.name }),
        ...values,
        ...(/^(?:frame|replicate)$/.test(kind) ? {} : innerOf(tag)),
      };
    const { mass: _mass, ...inertial } = valuesOf('inertial', inertials.get(part)?.attributes ?? {});
    return { mass: masses.get(part), ...values, inertial };
  };
  const flags = root.children.flatMap(({ name, children }) =>
    name === 'option' ? children.map(({ attributes }) => attributes) : [],
  );
  const sections = ['size', 'statistic'].map((name) => [name, valuesOf(name, settingsOf(root, name))]);
  const kinds = [
    ...groupBy(
      parts.filter(({ kind }) => kind !== 'inertial'),
      ({ kind }) => (kind === 'model' ? 'submodel' : kind),
    ),
  ];
  return {
    option: valuesOf('option', settingsOf(root, 'option')),
    flag: Object.assign({}, ...flags),
    compiler: valuesOf('compiler', compiler),
    body: {},
    ...Object.fromEntries([...kinds.map(([kind, all]) => [kind, byName(all, labelOf, describe)]), ...sections]),
  };
}
