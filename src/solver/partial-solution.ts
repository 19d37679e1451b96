import { cached } from '../collections/tasks.js';
import type { Incompatibility } from './incompatibility.js';
import { ABSENT, ANYTHING, isSubset, type VersionSet } from './version-set.js';

/** One step of the search: a decision, or what an incompatibility forced. */
export interface Assignment<Fact> {
  readonly name: string;
  /** What is still possible for the package after this step and all before it. */
  readonly possible: VersionSet;
  /** The number of decisions up to and including this step. */
  readonly level: number;
  readonly position: number;
  /** Absent for a decision. */
  readonly cause?: Incompatibility<Fact>;
}

/** The steps taken so far, which can be undone back to any decision. */
export class PartialSolution<Fact> {
  readonly #steps: Assignment<Fact>[] = [];
  readonly #byName = new Map<string, Assignment<Fact>[]>();
  /** The version index of each decided package. */
  readonly decisions = new Map<string, number>();
  /** Packages that must be installed and have no version yet, with the earliest turn last. */
  readonly #undecided: string[] = [];
  readonly #turnOf: (name: string) => number;

  /** Each package has a turn of its own, which never changes. */
  constructor(turnOf: (name: string) => number) {
    this.#turnOf = turnOf;
  }

  nextUndecided(): string | undefined {
    return this.#undecided.at(-1);
  }

  possible(name: string): VersionSet {
    return this.#byName.get(name)?.at(-1)?.possible ?? ANYTHING;
  }

  decide(name: string, index: number, set: VersionSet): void {
    this.decisions.set(name, index);
    this.#assign(name, set);
  }

  derive(name: string, set: VersionSet, cause: Incompatibility<Fact>): void {
    this.#assign(name, set, cause);
  }

  /** The earliest step after which a term, which holds now, held. */
  satisfier(name: string, term: VersionSet): Assignment<Fact> {
    const step = this.#byName.get(name)?.find(({ possible }) => isSubset(possible, term));
    if (!step) throw new Error(`the solver lost track of ${name}`);
    return step;
  }

  /** Undoes every step above a decision level. */
  backtrack(level: number): void {
    for (let last = this.#steps.at(-1); last && last.level > level; last = this.#steps.at(-1)) {
      this.#steps.pop();
      this.#byName.get(last.name)?.pop();
      if (!last.cause) this.decisions.delete(last.name);
      this.#track(last.name);
    }
  }

  #assign(name: string, set: VersionSet, cause?: Incompatibility<Fact>): void {
    const step = {
      name,
      possible: this.possible(name) & set,
      level: this.decisions.size,
      position: this.#steps.length,
      cause,
    };
    this.#steps.push(step);
    cached(this.#byName, name, () => []).push(step);
    this.#track(name);
  }

  #track(name: string): void {
    const turn = this.#turnOf(name);
    let place = 0;
    for (let end = this.#undecided.length; place < end; ) {
      const middle = (place + end) >> 1;
      if (this.#turnOf(this.#undecided[middle] ?? '') > turn) place = middle + 1;
      else end = middle;
    }
    const isDue = (this.possible(name) & ABSENT) === 0n && !this.decisions.has(name);
    const isListed = this.#undecided[place] === name;
    if (isDue && !isListed) this.#undecided.splice(place, 0, name);
    else if (isListed && !isDue) this.#undecided.splice(place, 1);
  }
}
