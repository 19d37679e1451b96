/** One run of the solver for an engine entry: candidates and ranges in, chosen versions or conflicting facts out. */

import { cached } from '../collections/tasks.js';
import { engineAllows, engineVersions } from '../engines/versions.js';
import type { Requirement } from '../environment/environment.js';
import { ANY, allows, exactVersion, namesPrerelease } from '../model/range.js';
import { isPrerelease } from '../model/version.js';
import type { Demand, Fact } from '../solver/explain.js';
import { type Need, solve } from '../solver/solve.js';
import { setWhere } from '../solver/version-set.js';
import type { Candidate, Candidates, Choice, ResolveContext } from './candidates.js';

/** The engine's node in the graph. No package can have this name. */
export const ENGINE = '/engine';

/** How much an attempt may choose from. */
export interface Scope {
  /** Keeps each locked package at its version without asking its source. */
  readonly lockedOnly: boolean;
  /** How many of the allowed engine versions may be chosen, best first. */
  readonly width: number;
  /** A line of the user's whose range is ignored, to find out whether loosening it would help. */
  readonly relax?: string;
}

/** A solution. */
export interface Chosen {
  readonly engineVersion: string;
  readonly packages: readonly Choice[];
}

/** The ranges that were seen to spell out a prerelease or an engine version, by package. They widen later attempts. */
export type Mentions = Map<string, Set<string>>;

/** One run of the solver. */
export class Attempt {
  /** Every engine version that could be chosen, best first. */
  readonly engines: readonly string[];
  /** Those within the user's range. */
  readonly allowed: readonly string[];
  /** All that is on offer for each name that was looked up, prereleases that no range names included. */
  readonly offered = new Map<string, Candidate[]>();
  /** Set when a newly met range would have admitted more versions, so that the attempt must be made again. */
  outdated = false;
  readonly #context: ResolveContext;
  readonly #candidates: Candidates;
  readonly #scope: Scope;
  readonly #mentions: Mentions;
  readonly #admitted = new Map<string, Candidate[]>();
  readonly #described = new Map<Candidate, Choice>();
  readonly #sets = new Map<string, bigint>();

  constructor(context: ResolveContext, candidates: Candidates, scope: Scope, mentions: Mentions) {
    this.#context = context;
    this.#candidates = candidates;
    this.#scope = scope;
    this.#mentions = mentions;
    const { request, previous } = context;
    const locked = context.isUnlocked() ? undefined : previous?.version;
    const all = this.#engineVersions();
    const within = (version: string): boolean => engineAllows(request.engine, request.version.range, version);
    // Loosening should go no further than it must.
    const best = Math.max(0, all.findIndex(within));
    const distance = (version: string): number =>
      scope.relax === ENGINE ? Math.abs(all.indexOf(version) - best + 0.25) : 0;
    this.engines = all.toSorted((a, b) => Number(b === locked) - Number(a === locked) || distance(a) - distance(b));
    this.allowed = scope.relax === ENGINE ? this.engines : this.engines.filter(within);
  }

  /** The versions of a name that could be chosen. */
  versions(name: string): readonly string[] {
    return name === ENGINE ? this.engines : (this.#admitted.get(name) ?? []).map((one) => one.version);
  }

  async run(): Promise<Chosen | { readonly conflict: readonly Fact[] }> {
    const { request, isUnlocked } = this.#context;
    const open = this.allowed.slice(0, this.#scope.width);
    const { place, range } = request.version;
    const demand = { name: ENGINE, range, matches: open.length > 0 };
    const roots: Need<Fact>[] = [
      {
        name: ENGINE,
        allowed: setWhere(this.engines, (version) => open.includes(version)),
        fact: { kind: 'asked', place, demand },
      },
    ];
    for (const wanted of open.length > 0 ? request.packages.filter((one) => !one.isNeighbour) : []) {
      const asked = wanted.name === this.#scope.relax ? { ...wanted, range: ANY } : wanted;
      roots.push(await this.#need(asked, (demand) => ({ kind: 'asked', place: wanted.place, demand })));
    }
    // The engine chooses first, then what `update` names, then what is locked, so that each gets its way if it can.
    const rank = (name: string): number => {
      if (name === ENGINE) return 0;
      if (isUnlocked(name)) return 1;
      return this.#candidates.preferred(name) === undefined ? 3 : 2;
    };
    const outcome = await solve({ roots, rank, needsOf: (name, index) => this.#needsOf(name, index) });
    if ('conflict' in outcome) return outcome;
    const packages = [...outcome.solution].flatMap(([name, index]) => {
      const candidate = this.#admitted.get(name)?.[index];
      return (candidate && this.#described.get(candidate)) ?? [];
    });
    return { engineVersion: this.engines[outcome.solution.get(ENGINE) ?? 0] ?? '', packages };
  }

  #engineVersions(): string[] {
    const { request, previous } = this.#context;
    const locked = this.#context.isUnlocked() ? undefined : previous?.version;
    const ranges = [request.version.range, ...(this.#mentions.get(ENGINE) ?? [])];
    return engineVersions(request.engine, ranges, locked, this.#candidates.listedEngineVersions);
  }

  async #needsOf(name: string, index: number): Promise<Need<Fact>[] | { unusable: Fact }> {
    const release = this.#admitted.get(name)?.[index];
    if (!release) return [];
    this.#context.session.signal.throwIfAborted();
    const description = await this.#candidates.describe(release);
    if ('missing' in description) return { unusable: { kind: 'unusable', release, reason: description.missing } };
    this.#described.set(release, description);
    const needs: Need<Fact>[] = [];
    if (release.offeredFor !== undefined) {
      const demand = { name: ENGINE, range: release.offeredFor, matches: true };
      const allowed = setWhere(this.engines, (version) => version === release.offeredFor);
      needs.push({ name: ENGINE, allowed, fact: { kind: 'bound', release, demand } });
    }
    const isSought = (other: string): boolean => !this.#context.request.provided.some((one) => one.name === other);
    const own = [...description.requires].filter(([other]) => isSought(other));
    if (description.engineRange !== ANY) own.unshift([ENGINE, description.engineRange]);
    for (const [other, range] of own) {
      needs.push(await this.#need({ name: other, range }, (demand) => ({ kind: 'needs', release, demand })));
    }
    for (const extra of this.#candidates.request(name)?.requires.filter((one) => isSought(one.name)) ?? []) {
      needs.push(await this.#need(extra, (demand) => ({ kind: 'needs', release, demand, place: extra.place })));
    }
    return needs;
  }

  async #need(
    { name, range }: Pick<Requirement, 'name' | 'range'>,
    fact: (demand: Demand) => Fact,
  ): Promise<Need<Fact>> {
    if (name !== ENGINE && !this.offered.has(name)) this.offered.set(name, await this.#lookUp(name));
    const allowed = cached(this.#sets, `${name}/${range}`, () => {
      this.#mention(name, range);
      const { engine } = this.#context.request;
      return setWhere(this.versions(name), (version) =>
        name === ENGINE ? engineAllows(engine, range, version) : allows(range, version),
      );
    });
    return { name, allowed, fact: fact({ name, range, matches: allowed !== 0n }) };
  }

  async #lookUp(name: string): Promise<Candidate[]> {
    const pinned = this.#scope.lockedOnly ? this.#candidates.pinned(name) : undefined;
    const open = this.allowed.slice(0, this.#scope.width);
    const stays =
      pinned &&
      allows(this.#candidates.request(name)?.range ?? ANY, pinned.version) &&
      this.#context.platforms.every((platform) => pinned.pinned?.builds[platform]);
    return stays ? [pinned] : this.#candidates.all(name, this.allowed, open);
  }

  /** Notes a range, and settles which versions of its package are admitted. */
  #mention(name: string, range: string): void {
    const ranges = cached(this.#mentions, name, () => new Set());
    if (name === ENGINE) {
      if (exactVersion(range) !== undefined || /\d-?[a-z]/i.test(range)) ranges.add(range);
      this.outdated ||= this.#engineVersions().length > this.engines.length;
      return;
    }
    const offered = this.offered.get(name) ?? [];
    if (offered.some((one) => namesPrerelease(range, one.version))) ranges.add(range);
    else if (this.#admitted.has(name)) return;
    // A backend has other packages for each engine version, so "nothing else" is judged for each.
    const withReleases = new Set(offered.filter((one) => !isPrerelease(one.version)).map((one) => one.offeredFor));
    const admitted = offered.filter(
      ({ version, offeredFor, pinned }) =>
        !isPrerelease(version) ||
        pinned ||
        !withReleases.has(offeredFor) ||
        [...ranges].some((one) => namesPrerelease(one, version)),
    );
    this.outdated ||= admitted.length > cached(this.#admitted, name, () => admitted).length;
  }
}
