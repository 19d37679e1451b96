/** The variables through which a job finds its worlds. */

import { groupBy } from '../collections/order.js';
import type { Engines } from '../engines/engines.js';
import type { InstallRoot } from '../reconcile/state/target.js';

type Entry = Pick<InstallRoot, 'label' | 'engine' | 'root'>;

/**
 * Each entry's root under its label, and each engine's own variables. Where entries need one variable with different
 * values, those among `chosen` decide; `undecided` lists the variables for which they do not.
 */
export function engineVariables(
  engines: Engines,
  entries: readonly Entry[],
  chosen: readonly Entry[],
): { variables: Record<string, string>; undecided: Map<string, string[]> } {
  const variables = Object.fromEntries(
    entries.map(({ label, root }) => [`WORLDLOCK_ROOT_${label.toUpperCase().replace(/[^A-Z\d]/g, '_')}`, root]),
  );
  const needs = entries.flatMap((entry) =>
    Object.entries(engines.named(entry.engine).running.variables?.(entry.root) ?? {}).map(([name, value]) => ({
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
  return { variables, undecided };
}
