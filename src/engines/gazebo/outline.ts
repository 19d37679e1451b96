/** What a model or a world has, in Gazebo's own terms, as plain data that plans compare. */

import type { Tag } from '../../formats/tinyxml.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { LIMITS } from '../../model/limits.js';
import type { Difference } from '../../model/results.js';
import type { Outline, Unrated } from '../format.js';
import { byName } from '../outline.js';
import { childrenNamed, readDocuments, tagAt } from './documents.js';
import { resolveUri } from './names.js';

/** The elements that are items of their own. Code asks for them by name. */
const ITEMS = ['world', 'model', 'include', 'actor', 'light', 'link', 'joint', 'sensor', 'plugin', 'physics', 'frame'];
const NUMBERS = /^[-+.\d\se]+$/i;

/** Numbers compare by their value. */
function plainText(text: string): unknown {
  const numbers = NUMBERS.test(text) ? text.split(/\s+/).map(Number) : [Number.NaN];
  if (numbers.some(Number.isNaN)) return text.replace(/\s+/g, ' ');
  return numbers.length === 1 ? numbers[0] : numbers;
}

/** An element's settings. Those of `inertial` are the link's own, so that a plan says "mass of". */
function settingsIn(tag: Tag, isSetting: boolean): Record<string, unknown> {
  const isInner = isSetting || tag.name === 'plugin';
  const parts = tag.children
    .filter(({ name }) => isInner || !ITEMS.includes(name))
    .flatMap((child) =>
      child.name === 'inertial'
        ? child.children.map((one) => (one.name === 'pose' ? { ...one, name: 'centre of mass' } : one))
        : child,
    );
  const { name: _, ...attributes } = tag.attributes;
  const describe = (child: Tag): unknown => {
    const inner = settingsIn(child, true);
    if (child.text === undefined) return inner;
    return Object.keys(inner).length === 0 ? plainText(child.text) : { ...inner, value: plainText(child.text) };
  };
  return {
    ...attributes,
    ...byName(parts, ({ name, attributes: own }) => (own.name ? `${name} ${own.name}` : name), describe),
  };
}

function nameOf(tag: Tag): string {
  const uri = tagAt(tag, 'uri')?.text ?? '';
  if (tag.name === 'include') return tagAt(tag, 'name')?.text ?? resolveUri(uri)?.name ?? uri;
  return tag.attributes.name ?? tag.attributes.filename ?? 'default';
}

/** Items go by their scoped names, such as `arm::wrist`, without that of the package's one model or world. */
export async function outlineOfSdf(files: PackageFiles): Promise<Outline> {
  const { mains } = await readDocuments(files);
  const found: { kind: string; name: string; settings: unknown }[] = [];
  const visit = (parent: Tag, scope: string, depth: number): void => {
    for (const tag of depth > LIMITS.nesting ? [] : childrenNamed(parent, ...ITEMS)) {
      const name = scope + nameOf(tag);
      found.push({ kind: tag.name, name, settings: settingsIn(tag, false) });
      const isScope = depth > 0 || mains.length > 1;
      if (tag.name !== 'plugin') visit(tag, isScope && tag.name !== 'link' ? `${name}::` : scope, depth + 1);
    }
  };
  for (const root of mains) visit(root, '', 0);
  const of = (kind: string): Record<string, unknown> =>
    byName(
      found.filter((one) => one.kind === kind),
      ({ name }) => name,
      ({ settings }) => settings,
    );
  return Object.fromEntries(
    ITEMS.filter((kind) => found.some((one) => one.kind === kind)).map((kind) => [kind, of(kind)]),
  );
}

/** A difference with a phrase such as "mass of link `base`". */
export function withSubject(difference: Unrated): Unrated {
  const { kind, name, path } = difference;
  return path.length === 0 ? difference : { ...difference, subject: `${path.join(' ')} of ${kind} \`${name}\`` };
}

/** What a difference can do. Code depends on names, topics and the types of joints and sensors. */
export function impactInSdf({ kind, path, change }: Unrated): Difference['impact'] | undefined {
  if (!ITEMS.includes(kind)) return undefined;
  if (path.length === 0) return change === 'removed' && kind !== 'physics' && kind !== 'light' ? 'breaks' : 'results';
  const isInterface =
    /topic/.test(path.at(-1) ?? '') || (path[0] === 'type' && (kind === 'joint' || kind === 'sensor'));
  return isInterface ? 'breaks' : 'results';
}
