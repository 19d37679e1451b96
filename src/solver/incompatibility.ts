import { ANYTHING, type VersionSet } from './version-set.js';

/** Outcomes that cannot all hold at once: a given fact, or what follows from two other incompatibilities. */
export interface Incompatibility<Fact> {
  readonly terms: ReadonlyMap<string, VersionSet>;
  readonly cause: { readonly fact: Fact } | { readonly from: readonly [Incompatibility<Fact>, Incompatibility<Fact>] };
}

/** Joins terms on one package, and drops those that always hold. */
export function termsOf(terms: Iterable<readonly [string, VersionSet]>): Map<string, VersionSet> {
  const joined = new Map<string, VersionSet>();
  for (const [name, set] of terms) joined.set(name, (joined.get(name) ?? ANYTHING) & set);
  for (const [name, set] of joined) if (set === ANYTHING) joined.delete(name);
  return joined;
}

/** The rule of resolution: whichever of its two terms `pivot` meets, the other terms together cannot hold. */
export function resolveOn<Fact>(
  pivot: string,
  a: Incompatibility<Fact>,
  b: Incompatibility<Fact>,
): Incompatibility<Fact> {
  const others = [...a.terms, ...b.terms].filter(([name]) => name !== pivot);
  const either = (a.terms.get(pivot) ?? 0n) | (b.terms.get(pivot) ?? 0n);
  return { terms: termsOf([...others, [pivot, either]]), cause: { from: [a, b] } };
}

/** The given facts that an incompatibility rests on. */
export function factsBehind<Fact>(conclusion: Incompatibility<Fact>): Fact[] {
  const facts: Fact[] = [];
  const reached = new Set([conclusion]);
  for (const { cause } of reached) {
    if ('fact' in cause) facts.push(cause.fact);
    else for (const premise of cause.from) reached.add(premise);
  }
  return facts;
}
