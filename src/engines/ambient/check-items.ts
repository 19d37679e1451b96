/** Checks that each item is well formed, and that every name in it leads somewhere. */
import type { Value } from '../../formats/value.js';
import { didYouMean } from '../../model/suggest.js';
import { listOf, quote } from '../../model/words.js';
import { Findings } from '../findings.js';
import { type Item, type ItemKind, lookUp, segmentsOf } from './items.js';
import { identifierProblem } from './names.js';
import { misfit, PRIMITIVES, type ValueType } from './values.js';

const ATTRIBUTES = ['Debuggable', 'Networked', 'Resource', 'MaybeResource', 'Store', 'Enum'];

/** Checks the letter case of a table's keys. With `scoped`, a key may be a path such as `a::b`. */
export function checkKeys(
  findings: Findings,
  table: Value | undefined,
  style: 'snake_case' | 'PascalCase',
  scoped: boolean = false,
): void {
  for (const [key, { keyPlace }] of table?.members ?? []) {
    const segments = scoped && key.includes('::') ? segmentsOf(key) : [key];
    for (const [index, segment] of segments.entries()) {
      const problem = identifierProblem(segment, index === segments.length - 1 ? style : 'snake_case');
      if (problem) findings.error('identifier', keyPlace, `${quote(segment)} ${problem}`, 'rename it');
    }
  }
}

async function find(
  findings: Findings,
  from: Item,
  kind: ItemKind,
  name: string,
  where: Value['place'],
): Promise<Item | undefined> {
  const found = await lookUp(from, kind, name);
  if (found) return found === 'elsewhere' ? undefined : found;
  const own = [...from.owner.items.values()].filter((item) => item.kind === kind).map((item) => item.name);
  const hint = didYouMean(
    name,
    kind === 'enum' ? [...PRIMITIVES.keys(), ...own] : own,
    'define it, or name it through a direct dependency',
  );
  return findings.error(
    'unresolved-name',
    where,
    `there is no ${kind === 'enum' ? 'type' : kind} ${quote(name)}`,
    hint,
  );
}

async function typeOf(findings: Findings, from: Item, type: Value): Promise<ValueType | undefined> {
  const isContainer = type.type === 'object';
  const container = isContainer ? findings.required(type, ['type', 'container_type'], 'string') : undefined;
  if (container && container.string !== 'Vec' && container.string !== 'Option') {
    return findings.error(
      'container',
      container,
      `there is no container ${quote(container.string ?? '')}`,
      'write "Vec" or "Option"',
    );
  }
  const inner = type.get('element_type');
  if (inner?.type === 'object')
    return findings.error('container', inner, 'containers do not nest', 'name a primitive type');
  const named = isContainer
    ? findings.required(type, 'element_type', 'string')
    : findings.expect(type, 'string', 'a type');
  if (named?.string === undefined) return undefined;
  if (PRIMITIVES.has(named.string) && !(await lookUp(from, 'enum', named.string)))
    return { container: container?.string, element: named.string };
  const found = await find(findings, from, 'enum', named.string, named.place);
  return found && { container: container?.string, element: [...(found.value.get('members')?.members.keys() ?? [])] };
}

function checkValue(findings: Findings, type: ValueType | undefined, value: Value | undefined): void {
  const expected = type && value && misfit(type, value);
  if (value && expected)
    findings.error('value-type', value, 'this value does not fit the type of its component', `it must be ${expected}`);
}

async function checkComponent(findings: Findings, item: Item): Promise<void> {
  const type = item.value.get('type') ?? findings.required(item.value, 'type', 'string');
  checkValue(findings, type && (await typeOf(findings, item, type)), item.value.get('default'));
  for (const { string: name = '', place } of findings.optional(item.value, 'attributes', 'strings')?.items ?? []) {
    if (ATTRIBUTES.includes(name)) continue;
    findings.error(
      'unresolved-name',
      place,
      `there is no attribute ${quote(name)}`,
      didYouMean(name, ATTRIBUTES, `use ${listOf(ATTRIBUTES, 'or')}`),
    );
  }
}

/** The way from a concept back to itself through `extends`, if there is one. */
async function wayBack(start: Item): Promise<string[] | undefined> {
  const ways = new Map([[start, [start.name]]]);
  for (const [item, way] of ways) {
    for (const { string: name = '' } of item.value.get('extends')?.items ?? []) {
      const next = await lookUp(item, 'concept', name);
      if (next === start) return [...way, start.name];
      if (typeof next === 'object' && next.owner === start.owner && !ways.has(next))
        ways.set(next, [...way, next.name]);
    }
  }
  return undefined;
}

async function checkConcept(findings: Findings, item: Item): Promise<void> {
  const parents = findings.optional(item.value, 'extends', 'strings');
  for (const { string: name = '', place } of parents?.items ?? []) await find(findings, item, 'concept', name, place);
  const cycle = await wayBack(item);
  if (parents && cycle)
    findings.error(
      'extends-cycle',
      parents,
      `concepts extend each other in a circle: ${cycle.join(' -> ')}`,
      'remove one of them',
    );
  const components = findings.required(item.value, 'components', 'object');
  for (const table of [
    findings.required(components, 'required', 'object'),
    findings.optional(components, 'optional', 'object'),
  ]) {
    for (const [name, use] of table?.members ?? []) {
      findings.optional(findings.expect(use, 'object', "a concept's component"), 'description', 'string');
      const component = await find(findings, item, 'component', name, use.keyPlace);
      const type = component?.value.get('type');
      // A fault in the component's own type is reported where the component is.
      checkValue(findings, component && type && (await typeOf(new Findings(), component, type)), use.get('suggested'));
    }
  }
}

async function checkMessage(findings: Findings, item: Item): Promise<void> {
  const fields = findings.required(item.value, 'fields', 'object');
  findings.optional(item.value, 'as_module_message', 'boolean');
  checkKeys(findings, fields, 'snake_case');
  for (const type of fields?.members.values() ?? []) await typeOf(findings, item, type);
}

async function checkEnum(findings: Findings, item: Item): Promise<void> {
  const members = findings.required(item.value, 'members', 'object');
  checkKeys(findings, members, 'PascalCase');
  for (const description of members?.members.values() ?? [])
    findings.expect(description, 'string', "a member's description");
}

/** Checks one item. */
export async function checkItem(findings: Findings, item: Item): Promise<void> {
  if (!findings.expect(item.value, 'object', `the ${item.kind} ${item.name}`)) return;
  for (const key of ['name', 'description']) findings.optional(item.value, key, 'string');
  await { component: checkComponent, concept: checkConcept, message: checkMessage, enum: checkEnum }[item.kind](
    findings,
    item,
  );
}
