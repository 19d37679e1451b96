/** The variables through which a job finds its worlds. */

import { groupBy } from '../collections/order.js';
import { engineNamed } from '../engines/index.js';
import type { InstallRoot } from '../reconcile/state/target.js';

type Entry = Pick<InstallRoot, 'label' | 'engine' | 'root'>;

/**
 * Each entry's root under its label, and each engine's own variable. Where entries need one variable with different
 * values, those among `chosen` decide; `undecided` lists the variables for which they do not.
 */
export function engineVariables(
  sites: readonly Entry[],
  chosen: readonly Entry[],
): { variables: Record<string, string>; undecided: Map<string, string[]> } {
  const variables = Object.fromEntries(
    sites.map(({ label, root }) => [`WORLDLOCK_ROOT_${label.toUpperCase().replace(/[^A-Z\d]/g, '_')}`, root]),
  );
  const undecided = new Map<string, string[]>();
  for (const [name, needing] of groupBy(sites, ({ engine }) => engineNamed(engine).rootVariable)) {
    if (name === undefined) continue;
    const preferred = needing.filter((site) => chosen.includes(site));
    const [root = '', other] = new Set((preferred.length > 0 ? preferred : needing).map((site) => site.root));
    if (other === undefined) variables[name] = root;
    else
      undecided.set(
        name,
        needing.map(({ label }) => label),
      );
  }
  return { variables, undecided };
}
