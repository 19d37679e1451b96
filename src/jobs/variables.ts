/** The variables through which a job finds its worlds. */

import { delimiter } from 'node:path';
import { groupBy } from '../collections/order.js';
import type { InstallRoot, State } from '../reconcile/state/target.js';
import type { Session } from '../session/session.js';

type Entry = Pick<InstallRoot, 'label' | 'engine' | 'root' | 'variable'>;

/**
 * Each entry's root under its label, and each engine's own variables. Where entries need one variable with different
 * values, those among `chosen` decide; `undecided` lists the variables for which they do not.
 */
export function engineVariables(
  { engines, host }: Pick<Session, 'engines' | 'host'>,
  { engines: entries, packages }: Pick<State, 'engines' | 'packages'>,
  chosen: readonly Entry[],
): { variables: Record<string, string>; undecided: Map<string, string[]> } {
  const variables = Object.fromEntries(
    entries.map(({ label, root }) => [`WORLDLOCK_ROOT_${label.toUpperCase().replace(/[^A-Z\d]/g, '_')}`, root]),
  );
  const needs = entries.flatMap((entry) =>
    Object.entries({
      ...engines.named(entry.engine).running.variables?.(entry.root),
      ...(entry.variable && { [entry.variable]: entry.root }),
    }).map(([name, value]) => ({
      entry,
      name,
      value,
    })),
  );
  const undecided = new Map<string, string[]>();
  for (const [name, needing] of groupBy(needs, (need) => need.name)) {
    const preferred = needing.filter(({ entry }) => chosen.includes(entry));
    const [value = '', other] = new Set((preferred.length > 0 ? preferred : needing).map((need) => need.value));
    if (other === undefined) variables[name] = value;
    else
      undecided.set(
        name,
        needing.map(({ entry }) => entry.label),
      );
  }
  const lists = entries.flatMap((entry) => {
    const isPassedOver = !chosen.includes(entry) && chosen.some(({ engine }) => engine === entry.engine);
    const paths = packages.flatMap(({ label, path }) => (label === entry.label ? path : []));
    return isPassedOver
      ? []
      : Object.entries(engines.named(entry.engine).running.searchPaths?.(entry.root, paths) ?? {});
  });
  for (const [name, all] of groupBy(lists, ([key]) => key)) {
    const inherited = host.variables[name]?.split(delimiter).filter((folder) => folder !== '') ?? [];
    variables[name] = [...new Set([...all.flatMap(([, folders]) => folders), ...inherited])].join(delimiter);
  }
  return { variables, undecided };
}
