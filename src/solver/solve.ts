/** PubGrub over finite version sets. It knows nothing of version numbers: a package's versions are a list, best first. */
import { cached } from '../collections/tasks.js';
import { factsBehind, type Incompatibility, resolveOn, termsOf } from './incompatibility.js';
import { type Assignment, PartialSolution } from './partial-solution.js';
import { firstIn, isSubset, only, type VersionSet } from './version-set.js';

/** "This package must be installed, in one of these versions", with the fact to quote if that takes part in a failure. */
export interface Need<Fact> {
  readonly name: string;
  readonly allowed: VersionSet;
  readonly fact: Fact;
}

/** What to solve. Metadata is asked for only when a version is tried, and only once. */
export interface Problem<Fact> {
  readonly roots: readonly Need<Fact>[];
  /** What a version needs, or why it cannot be used at all. */
  needsOf(name: string, index: number): Promise<readonly Need<Fact>[] | { readonly unusable: Fact }>;
  /** Packages of lower rank get their best version first; within a rank, those that were met first do. */
  rank(name: string): number;
}

/** A version index for every package that is needed, or facts that cannot all hold. */
export type Outcome<Fact> = { readonly solution: ReadonlyMap<string, number> } | { readonly conflict: readonly Fact[] };

class Search<Fact> {
  readonly #problem: Problem<Fact>;
  readonly #partial = new PartialSolution<Fact>((name) => this.#turns.get(name) ?? 0);
  readonly #mentions = new Map<string, Incompatibility<Fact>[]>();
  readonly #described = new Map<string, VersionSet>();
  readonly #turns = new Map<string, number>();

  constructor(problem: Problem<Fact>) {
    this.#problem = problem;
  }

  async run(): Promise<Outcome<Fact>> {
    for (const { name, allowed, fact } of this.#problem.roots) {
      if (allowed === 0n) return { conflict: [fact] };
      this.#learn({ terms: termsOf([[name, ~allowed]]), cause: { fact } });
    }
    let changed = this.#problem.roots.map((root) => root.name);
    for (;;) {
      const failure = this.#propagate(changed);
      if (failure) return { conflict: factsBehind(failure) };
      const name = this.#partial.nextUndecided();
      if (name === undefined) return { solution: this.#partial.decisions };
      const index = firstIn(this.#partial.possible(name)) ?? 0;
      // A version's needs are propagated before it is decided, which saves a backjump when they rule it out at once.
      if (isSubset(only(index), this.#described.get(name) ?? 0n)) this.#partial.decide(name, index, only(index));
      else await this.#describe(name, index);
      changed = [name];
    }
  }

  async #describe(name: string, index: number): Promise<void> {
    const version = only(index);
    this.#described.set(name, (this.#described.get(name) ?? 0n) | version);
    const needs = await this.#problem.needsOf(name, index);
    if ('unusable' in needs) return this.#learn({ terms: termsOf([[name, version]]), cause: { fact: needs.unusable } });
    for (const need of needs) {
      const terms = termsOf([
        [name, version],
        [need.name, ~need.allowed],
      ]);
      this.#learn({ terms, cause: { fact: need.fact } });
    }
  }

  #learn(incompatibility: Incompatibility<Fact>): void {
    for (const name of incompatibility.terms.keys()) {
      cached(this.#mentions, name, () => []).push(incompatibility);
      cached(this.#turns, name, () => this.#problem.rank(name) * 2 ** 32 + this.#turns.size);
    }
  }

  /** Derives all that follows from changes to these packages. Returns the proof when there is no solution. */
  #propagate(start: readonly string[]): Incompatibility<Fact> | undefined {
    let changed = new Set(start);
    for (let [name] = changed; name !== undefined; [name] = changed) {
      changed.delete(name);
      const conflict = this.#deriveFrom(name, changed);
      if (!conflict) continue;
      const learned = this.#findRootCause(conflict);
      if (learned.terms.size === 0) return learned;
      changed = new Set(learned.terms.keys());
    }
    return undefined;
  }

  /** Applies each incompatibility that has just one open term. Returns one whose terms all hold, if there is one. */
  #deriveFrom(name: string, changed: Set<string>): Incompatibility<Fact> | undefined {
    const mentions = this.#mentions.get(name) ?? [];
    // The newest come first: what was learned is more general than what it was learned from.
    for (let index = mentions.length - 1; index >= 0; index--) {
      const incompatibility = mentions[index] as Incompatibility<Fact>;
      const open = this.#openTerm(incompatibility);
      if (open === 'none') return incompatibility;
      if (open === 'idle') continue;
      this.#partial.derive(open[0], ~open[1], incompatibility);
      changed.add(open[0]);
    }
    return undefined;
  }

  #openTerm({ terms }: Incompatibility<Fact>): [string, VersionSet] | 'none' | 'idle' {
    let open: [string, VersionSet] | undefined;
    for (const term of terms) {
      const possible = this.#partial.possible(term[0]);
      const shared = possible & term[1];
      if (shared === possible) continue;
      if (shared === 0n || open) return 'idle';
      open = term;
    }
    return open ?? 'none';
  }

  /**
   * Resolves a conflict until one term alone is from its latest decision, then undoes that decision. PubGrub jumps
   * further back, and would then make every decision in between again for each conflict.
   */
  #findRootCause(conflict: Incompatibility<Fact>): Incompatibility<Fact> {
    for (let current = conflict; ; ) {
      const satisfiers: Assignment<Fact>[] = [...current.terms].map(([name, term]) =>
        this.#partial.satisfier(name, term),
      );
      const [latest, previous] = satisfiers.sort((a, b) => b.position - a.position);
      if (!latest) return current;
      const previousLevel = previous?.level ?? 0;
      if (latest.cause && previousLevel === latest.level) {
        current = resolveOn(latest.name, current, latest.cause);
        continue;
      }
      this.#partial.backtrack(Math.max(previousLevel, latest.level - 1));
      if (current !== conflict) this.#learn(current);
      return current;
    }
  }
}

/** Finds one version of every needed package, preferring earlier versions of earlier packages. */
export function solve<Fact>(problem: Problem<Fact>): Promise<Outcome<Fact>> {
  return new Search(problem).run();
}
