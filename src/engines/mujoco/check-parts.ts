/**
 * Checks what a model's elements say: names, what they refer to, and numbers. Unknown elements and attributes pass,
 * since each release adds some.
 */

import { groupBy } from '../../collections/order.js';
import { descendants, type Tag } from '../../formats/tinyxml.js';
import { formatLine } from '../../model/errors.js';
import { didYouMean } from '../../model/suggest.js';
import { quote } from '../../model/words.js';
import type { Findings } from '../findings.js';
import { type Model, settingsOf } from './assemble.js';
import { classesOf, nameOfPart, type Part, partsOf, wordsOf } from './defaults.js';

/** The kinds in which no two may share a name. */
const UNIQUE =
  'body joint geom site camera light mesh texture material hfield tendon actuator sensor equality key'.split(' ');
const ASSETS = ['mesh', 'texture', 'material', 'hfield'];

/** For each kind of element, the attributes that name another, with the kind of that. */
const REFERS: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  geom: { mesh: 'mesh', hfield: 'hfield', material: 'material' },
  site: { material: 'material' },
  material: { texture: 'texture' },
  actuator: { joint: 'joint', jointinparent: 'joint', tendon: 'tendon', site: 'site', body: 'body' },
  sensor: { joint: 'joint', site: 'site', tendon: 'tendon', actuator: 'actuator', body: 'body' },
  equality: { joint1: 'joint', joint2: 'joint', body1: 'body', body2: 'body', tendon1: 'tendon', tendon2: 'tendon' },
  exclude: { body1: 'body', body2: 'body' },
  pair: { geom1: 'geom', geom2: 'geom' },
};

/** These make names that no file spells. */
const GENERATORS = ['attach', 'replicate', 'composite', 'flexcomp'];

const MEASURED = ['body', 'geom', 'joint', 'inertial', 'site', 'option'];
const NUMERIC =
  /^(?:pos|quat|euler|axis|fromto|size|mass|density|friction|range|damping|armature|stiffness|frictionloss|diaginertia|timestep|gravity|rgba)$/;
const NUMBER = /^[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?|nan|0x[\da-f.p+-]+)$/i;

function checkRepeats(parts: readonly Part[], findings: Findings): void {
  const named = parts.filter(
    (part) => UNIQUE.includes(part.kind) && !part.isReplicated && nameOfPart(part) !== undefined,
  );
  for (const [first, ...others] of groupBy(named, (part) => `${part.kind} ${nameOfPart(part)}`).values()) {
    const why = first.attributes.name ? '' : ", as one without a name takes its file's";
    for (const { tag } of others)
      findings.error(
        'duplicate-name',
        tag,
        `the ${first.kind} ${quote(nameOfPart(first) ?? '')} is already at ${formatLine(first.tag.place)}${why}`,
        'give each its own name',
      );
  }
}

function checkReferences(
  model: Model,
  parts: readonly Part[],
  report: (tag: Tag, kind: string, name: string, known: Iterable<string>) => void,
): void {
  const generators = new Set(parts.map(({ kind }) => kind).filter((kind) => GENERATORS.includes(kind)));
  const dropsAssets = settingsOf(model.root, 'compiler').discardvisual === 'true';
  const names = new Map(
    [...groupBy(parts, ({ kind }) => kind)].map(([kind, all]) => [
      kind,
      new Set(all.flatMap((part) => nameOfPart(part) ?? [])),
    ]),
  );
  names.set('body', new Set(['world', ...(names.get('body') ?? [])]));
  const classes = classesOf(model.root);
  for (const { tag, kind, attributes } of parts) {
    for (const name of [tag.attributes.class, tag.attributes.childclass])
      if (name !== undefined && !classes.has(name) && !generators.has('attach'))
        report(tag, 'default class', name, classes.keys());
    for (const [key, other] of Object.entries(Object.hasOwn(REFERS, kind) ? (REFERS[kind] ?? {}) : {})) {
      const name = attributes[key];
      const isOpen = ASSETS.includes(other) ? generators.has('attach') || dropsAssets : generators.size > 0;
      if (name && !isOpen && !names.get(other)?.has(name)) report(tag, other, name, names.get(other) ?? []);
    }
  }
}

function checkNumbers({ root }: Model, findings: Findings): void {
  const { balanceinertia, inertiafromgeom } = settingsOf(root, 'compiler');
  for (const { tag } of descendants(root).filter(({ tag: { name } }) => MEASURED.includes(name))) {
    for (const [key, value] of Object.entries(tag.attributes)) {
      if (!NUMERIC.test(key) || wordsOf(value).every((word) => NUMBER.test(word))) continue;
      findings.error(
        'not-a-number',
        tag,
        `${key} is ${quote(value)}, which is not made of numbers`,
        'write numbers such as 1.5, with spaces between them',
      );
    }
    const [a = 0, b = 0, c = 0] = wordsOf(tag.attributes.diaginertia ?? '')
      .map(Number)
      .sort((x, y) => x - y);
    if (a < 0 || (a + b < c && balanceinertia !== 'true' && inertiafromgeom !== 'true'))
      findings.warning(
        'inertia',
        tag,
        'no real body has this inertia, and some releases refuse it',
        'any two of its values must add up to the third or more',
      );
  }
}

/** Reports what is wrong with the elements of a model. */
export function checkParts(model: Model, findings: Findings): void {
  const parts = partsOf(model.root);
  checkNumbers(model, findings);
  checkRepeats(parts, findings);
  if (!model.isWhole) return;
  // With no world of its own it is meant to be included, by a model that has these names.
  const severity = model.root.children.some(({ name }) => name === 'worldbody') ? 'error' : 'warning';
  checkReferences(model, parts, (tag, kind, name, known) => {
    const message = `${model.file} has no ${kind} ${quote(name)}`;
    findings.add(severity, 'unknown-name', tag, message, didYouMean(name, known, 'define it, or correct the name'));
  });
}
