/** Turns the facts behind a failure into sentences that lead from the user's own lines to the clash. */

import { groupBy } from '../collections/order.js';
import { formatLine, type Place } from '../model/errors.js';
import { ANY, canonicalRange } from '../model/range.js';
import { newestFirst } from '../model/version.js';
import { listOf } from '../model/words.js';

/** What a fact asks for. `matches` says whether any version on offer fits. */
export interface Demand {
  readonly name: string;
  readonly range: string;
  readonly matches: boolean;
}

/** One version of one package. */
export interface Release {
  readonly name: string;
  readonly version: string;
}

/** Something that the user, a package or a source says. */
export type Fact =
  | { readonly kind: 'asked'; readonly place: Place; readonly demand: Demand }
  /** `place` is set when the environment file, not the package, states the need. */
  | { readonly kind: 'needs'; readonly release: Release; readonly demand: Demand; readonly place?: Place }
  /** A backend's build belongs to one engine version, which is the demand's range. */
  | { readonly kind: 'bound'; readonly release: Release; readonly demand: Demand }
  | { readonly kind: 'unusable'; readonly release: Release; readonly reason: string };

/** What the sentences need to know about the packages that they name. */
export interface Catalogue {
  /** The name to show. */
  title(name: string): string;
  /** The versions that could be chosen. */
  versions(name: string): readonly string[];
  /** Why nothing fits a demand, such as `lab has only 1.0.0`. */
  shortage(demand: Demand): string;
}

const MOST_SENTENCES = 12;

function demandText({ name, range }: Demand, catalogue: Catalogue): string {
  return canonicalRange(range) === ANY ? catalogue.title(name) : `${catalogue.title(name)} ${range}`;
}

/** Names some versions of a package, and says whether the verb that follows is plural. */
function subject(name: string, some: readonly string[], catalogue: Catalogue): { text: string; plural: boolean } {
  const title = catalogue.title(name);
  const versions = [...new Set(some)].sort(newestFirst).reverse();
  const all = [...new Set(catalogue.versions(name))].sort(newestFirst).reverse();
  const [oldest = '', newest = ''] = [versions[0], versions.at(-1)];
  if (versions.length > 1 && versions.length === all.length)
    return { text: `every version of ${title}`, plural: false };
  if (versions.length > 2 && all.indexOf(newest) - all.indexOf(oldest) + 1 === versions.length) {
    return { text: `every ${title} from ${oldest} to ${newest}`, plural: false };
  }
  return { text: `${title} ${listOf(versions, 'and', 5)}`, plural: versions.length > 1 };
}

/** Facts with the same key differ only in the version that they are about, and make one sentence. */
function groupKey(fact: Fact): string {
  if (fact.kind === 'asked') return `asked ${fact.demand.name}`;
  if (fact.kind === 'unusable') return `unusable ${fact.release.name} ${fact.reason}`;
  if (fact.kind === 'bound') return `bound ${fact.release.name}`;
  return `needs ${fact.release.name} ${fact.demand.name} ${fact.demand.range} ${fact.place?.line}`;
}

function clause(group: readonly [Fact, ...Fact[]], catalogue: Catalogue): string {
  const [fact] = group;
  if (fact.kind === 'asked') return `${formatLine(fact.place)} asks for ${demandText(fact.demand, catalogue)}`;
  const versions = group.flatMap((one) => (one.kind === 'asked' ? [] : [one.release.version]));
  const { text, plural } = subject(fact.release.name, versions, catalogue);
  if (fact.kind === 'unusable') return `${text} cannot be used: ${fact.reason}`;
  if (fact.kind === 'bound') {
    const engines = [...new Set(group.flatMap((one) => (one.kind === 'bound' ? [one.demand.range] : [])))];
    return `${text} ${plural ? 'are' : 'is'} offered only for ${catalogue.title(fact.demand.name)} ${listOf(engines.sort(newestFirst), 'or')}`;
  }
  const need = `${text} ${plural ? 'need' : 'needs'} ${demandText(fact.demand, catalogue)}`;
  return fact.place ? `${need} (${formatLine(fact.place)})` : need;
}

/** Follows needs from each line of the user's. A line that only limits what others need comes last. */
function inReadingOrder(groups: readonly [Fact, ...Fact[]][]): [Fact, ...Fact[]][] {
  const about = groupBy(groups, ([fact]) => (fact.kind === 'asked' ? undefined : fact.release.name));
  const ordered = new Set<[Fact, ...Fact[]]>();
  const asks = about.get(undefined) ?? [];
  const leadsOn = ([fact]: [Fact, ...Fact[]]): boolean => fact.kind === 'asked' && about.has(fact.demand.name);
  for (const ask of [...asks.filter(leadsOn), ...asks]) {
    const pending = [ask];
    for (let group = pending.pop(); group; group = pending.pop()) {
      if (ordered.has(group)) continue;
      ordered.add(group);
      const [fact] = group;
      if (fact.kind !== 'unusable') pending.push(...(about.get(fact.demand.name) ?? []).toReversed());
    }
  }
  return [...new Set([...ordered, ...groups])];
}

/** A few plain sentences, one a line, on why these facts cannot all hold. */
export function explain(facts: readonly Fact[], catalogue: Catalogue): string[] {
  const groups = inReadingOrder([...groupBy(facts, groupKey).values()]);
  const lines: string[] = [];
  let closed = true;
  for (const [index, group] of groups.entries()) {
    const [fact] = group;
    const unmet = (fact.kind === 'asked' || fact.kind === 'needs') && !fact.demand.matches;
    const text = clause(group, catalogue) + (unmet ? `, but ${catalogue.shortage(fact.demand)}` : '');
    if (index === groups.length - 1 && !closed && !unmet) lines.push(`${lines.pop()?.slice(0, -1)},`, `but ${text}.`);
    else lines.push(`${text.replace(/^every /, 'Every ')}.`);
    closed = unmet || fact.kind === 'unusable';
  }
  if (lines.length <= MOST_SENTENCES) return lines;
  const half = MOST_SENTENCES / 2;
  return [...lines.slice(0, half), `(${lines.length - MOST_SENTENCES} more steps)`, ...lines.slice(-half)];
}
