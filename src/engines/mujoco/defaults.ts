/** Gives each element of a model the attributes that it gets from its default class. */

import type { Tag } from '../../formats/tinyxml.js';

/** An element as the compiler sees it. */
export interface Part {
  readonly tag: Tag;
  /** Such as `geom`, `actuator` or `sensor`. A `freejoint` is a `joint`, and a `motor` an `actuator`. */
  readonly kind: string;
  /** Its own over those of its class. */
  readonly attributes: Readonly<Record<string, string>>;
  /** The body that holds it. */
  readonly body: Part | undefined;
  /** Set below `replicate`, where names get endings. */
  readonly isReplicated: boolean;
}

type Attributes = Readonly<Record<string, string>>;

/** By kind of element. */
type DefaultClass = ReadonlyMap<string, Attributes>;

const MAIN = 'main';
const ACTUATORS = [
  'general',
  'motor',
  'position',
  'velocity',
  'intvelocity',
  'damper',
  'cylinder',
  'muscle',
  'adhesion',
];
/** Sections whose elements are all of one kind, whatever they are called. */
const UNIFORM = ['actuator', 'sensor', 'tendon', 'equality'];
const GROUPING = ['worldbody', 'body', 'frame', 'replicate'];
/** Of these, a short vector leaves the rest as it was. */
const PARTIAL = /^(?:friction|size|gear|sol(?:ref|imp)\w*|(?:gain|bias|dyn)prm)$/;

/** The words of a vector. */
export function wordsOf(value: string): string[] {
  return value.split(/[ \t\n]+/).filter((word) => word !== '');
}

/** Some attributes over others. */
export function over(base: Attributes | undefined, own: Attributes): Attributes {
  const merged = Object.entries(own).map(([key, value]) => {
    const rest = PARTIAL.test(key) ? wordsOf(base?.[key] ?? '').slice(wordsOf(value).length) : [];
    return [key, [value, ...rest].join(' ')];
  });
  return { ...base, ...Object.fromEntries(merged) };
}

/** The default classes of a model, by name. */
export function classesOf(root: Tag): Map<string, DefaultClass> {
  const classes = new Map<string, DefaultClass>([[MAIN, new Map()]]);
  const read = (tag: Tag, name: string, parent: string): void => {
    const own = new Map(classes.get(parent));
    for (const { name: element, attributes } of tag.children.filter((child) => child.name !== 'default')) {
      const kind = ACTUATORS.includes(element) ? 'actuator' : element;
      own.set(kind, over(own.get(kind), attributes));
    }
    classes.set(name, own);
    for (const child of tag.children) if (child.name === 'default') read(child, child.attributes.class ?? '', name);
  };
  for (const section of root.children) if (section.name === 'default') read(section, MAIN, MAIN);
  return classes;
}

/** Every body of a model with what it holds, and every element of its other sections, in document order. */
export function partsOf(root: Tag): Part[] {
  const classes = classesOf(root);
  const parts: Part[] = [];
  const add = (tag: Tag, kind: string, inherited: string, body?: Part, isReplicated: boolean = false): Part => {
    const isFree = tag.name === 'freejoint';
    const base = isFree ? { type: 'free' } : classes.get(tag.attributes.class ?? inherited)?.get(kind);
    const part = { tag, kind: isFree ? 'joint' : kind, attributes: over(base, tag.attributes), body, isReplicated };
    parts.push(part);
    return part;
  };
  const visit = (holder: Tag, inherited: string, body: Part | undefined, isReplicated: boolean): void => {
    for (const tag of holder.children) {
      const part = add(tag, tag.name, inherited, body, isReplicated);
      if (GROUPING.includes(tag.name))
        visit(
          tag,
          tag.attributes.childclass ?? inherited,
          tag.name === 'body' ? part : body,
          isReplicated || tag.name === 'replicate',
        );
    }
  };
  for (const section of root.children) {
    if (section.name === 'worldbody') visit(section, MAIN, undefined, false);
    else if (!['default', 'option', 'compiler'].includes(section.name))
      for (const tag of section.children) add(tag, UNIFORM.includes(section.name) ? section.name : tag.name, MAIN);
  }
  return parts;
}

/** The name by which a model knows a part. An asset without one takes its file's. */
export function nameOfPart({ kind, attributes: { name, file } }: Part): string | undefined {
  const isAsset = ['mesh', 'texture', 'hfield', 'skin'].includes(kind);
  return name || (isAsset ? file?.replace(/^.*[\\/]/, '').replace(/\.[^.]*$/, '') : undefined) || undefined;
}
