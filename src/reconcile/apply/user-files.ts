/** What becomes of the user's files when their package changes. */

import { measure } from '../../disk/files.js';
import type { Engine } from '../../engines/engine.js';
import { entriesByPath, type Tree } from '../../model/files/tree.js';
import { baseName, isIgnored, parentsOf } from '../../model/names.js';
import type { KeepReason } from '../../model/results.js';
import type { Found, Survey } from '../observe/survey.js';
import type { Policy } from '../plan/plan.js';
import type { Step } from '../plan/step.js';
import { subjectOf } from '../plan/step.js';

/** One of the user's files or folders, and what happens to it. */
export interface UserFileAction {
  readonly found: Found;
  readonly action: 'carry' | 'merge' | KeepReason;
}

/** Whether what the engine derived from the old files may be wrong for the new ones. */
function isStale(engine: Engine, step: Step, survey: Survey, cache: Found, next: Tree | undefined): boolean {
  const matters = (path: string): boolean => engine.placing.role(path, true) === undefined;
  if (step.previous && step.previous.shipped !== step.wanted?.shipped) return true;
  if (next && next.digest !== survey.tree.digest) {
    const [old, now] = [entriesByPath(survey.tree), entriesByPath(next)];
    if ([...old.keys(), ...now.keys()].some((path) => matters(path) && old.get(path)?.sha256 !== now.get(path)?.sha256))
      return true;
  }
  // A repair restores the content, which spoils only a cache that was written to while the content was wrong.
  const spoiledAt = Math.min(...survey.changed.filter(({ path }) => matters(path)).map(({ stats }) => stats.ctimeMs));
  return spoiledAt < Infinity && measure(cache.location).newest > spoiledAt;
}

/** What happens to all that the user has in a step's outgoing folder. `next` is the new file list, where it is known. */
export function userFileActions(engine: Engine, step: Step, policy: Policy, next: Tree | undefined): UserFileAction[] {
  const { outgoing, wanted } = step;
  if (subjectOf(step).shares) {
    // What has been edited into the very file that is to come stays.
    const staying = new Set(step.arrival?.survey.intact.map(({ location }) => location));
    return [
      ...(outgoing?.survey.changed ?? []).flatMap((found): UserFileAction[] =>
        staying.has(found.location) ? [] : [{ found, action: wanted ? 'edited' : 'removed' }],
      ),
      ...(step.arrival?.survey.changed ?? []).map((found): UserFileAction => ({ found, action: 'in-the-way' })),
    ];
  }
  if (!outgoing || step.inPlace) return [];
  const { survey } = outgoing;
  const customised = new Set(policy.strict ? outgoing.customisations.map(({ path }) => path) : []);
  const shipped = new Set(next?.entries.map(({ path }) => path.toLowerCase()));
  const changed = new Set<Found>(survey.changed);
  const action = (found: Found): UserFileAction['action'] => {
    const { path, role } = found;
    if (!wanted) return 'removed';
    if (changed.has(found) && !role) return 'edited';
    if (customised.has(path)) return 'customised';
    if (role === 'cache' && isStale(engine, step, survey, found, next)) return 'stale';
    if (parentsOf(path.toLowerCase()).some((parent) => shipped.has(parent))) return 'in-the-way';
    if (!shipped.has(path.toLowerCase())) return role === 'editable' && !next ? 'merge' : 'carry';
    if (role === 'editable') return 'merge';
    return changed.has(found) ? 'carry' : 'in-the-way';
  };
  return [...survey.changed, ...survey.added]
    .filter(({ path }) => wanted || !isIgnored(path) || baseName(path) === '.git')
    .map((found) => ({ found, action: action(found) }));
}
