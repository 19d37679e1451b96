/** The components, concepts, messages and enums of a package, and how a name finds one. */
import type { Value } from '../../formats/value.js';
import type { Mounted } from './manifest.js';

/** The kinds of item. Their sections have this name, or its plural. */
export const ITEM_KINDS = ['component', 'concept', 'message', 'enum'] as const;

/** A kind of item. */
export type ItemKind = (typeof ITEM_KINDS)[number];

/** One definition. */
export interface Item {
  readonly kind: ItemKind;
  /** With its scopes, joined by `::`. */
  readonly name: string;
  readonly scope: readonly string[];
  readonly value: Value;
  readonly owner: Schema;
}

/** What a package defines, and the packages that it can see. An import that is not at hand is undefined. */
export interface Schema {
  readonly items: Map<string, Item>;
  readonly imports: Map<string, () => Promise<Schema | undefined>>;
}

/** The parts of a name such as `a::b`. */
export function segmentsOf(name: string): string[] {
  return name.split('::').filter((segment) => segment !== '');
}

/** Collects the items of a package's manifests. Its imports are for the caller to add. */
export function schemaOf(manifests: readonly Mounted[]): Schema {
  const schema: Schema = { items: new Map(), imports: new Map() };
  for (const { root, scope } of manifests) {
    for (const kind of ITEM_KINDS) {
      for (const [key, value] of root.get(`${kind}s`, kind)?.members ?? []) {
        const path = [...scope, ...segmentsOf(key)];
        schema.items.set(`${kind} ${path.join('::')}`, {
          kind,
          name: path.join('::'),
          scope: path.slice(0, -1),
          value,
          owner: schema,
        });
      }
    }
  }
  return schema;
}

/** Looks a name up from an item: in its scope, then in each one above. At the top, a dependency's alias wins. */
export async function lookUp(from: Item, kind: ItemKind, name: string): Promise<Item | 'elsewhere' | undefined> {
  const path = segmentsOf(name);
  for (let depth = from.scope.length; depth >= 0; depth--) {
    const load = depth === 0 && path.length > 1 ? from.owner.imports.get(path[0] ?? '') : undefined;
    if (load) {
      const other = await load();
      return other ? other.items.get(`${kind} ${path.slice(1).join('::')}`) : 'elsewhere';
    }
    const found = from.owner.items.get(`${kind} ${[...from.scope.slice(0, depth), ...path].join('::')}`);
    if (found) return found;
  }
  return undefined;
}
