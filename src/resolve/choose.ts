/** Chooses the versions for one engine entry, reading as little as it can. */

import { findCycle } from '../collections/graph.js';
import { sortedBy } from '../collections/order.js';
import { errorAt, formatLine, WorldlockError } from '../model/errors.js';
import { listOf } from '../model/words.js';
import type { Fact } from '../solver/explain.js';
import { Attempt, type Chosen, type Mentions, type Scope } from './attempt.js';
import type { Candidates, ResolveContext } from './candidates.js';
import { failureError, type Tried } from './failure.js';

/** A solution, with the attempt that found it. */
export interface Resolution extends Chosen {
  readonly attempt: Attempt;
}

function assertNoCycle({ request }: ResolveContext, candidates: Candidates, { packages }: Chosen): void {
  const byName = new Map(packages.map((one) => [one.name, one]));
  const extras = (name: string): readonly { name: string; place: { file: string } }[] =>
    candidates.request(name)?.requires ?? [];
  const cycle = findCycle(sortedBy(byName.keys(), String), (name) => [
    ...(byName.get(name)?.requires.keys() ?? []),
    ...extras(name).map((one) => one.name),
  ]);
  if (!cycle || request.engine.resolving.allowsCycle?.(cycle)) return;
  const lines = cycle.flatMap((name, index) => extras(name).filter((one) => one.name === cycle[index + 1]));
  const where =
    lines.length > 0
      ? listOf(
          lines.map((one) => formatLine(one.place)),
          'or',
        )
      : 'one of these packages';
  const path = cycle.map((name) => `${candidates.title(name)} ${byName.get(name)?.version}`).join(' -> ');
  throw new WorldlockError('dependency-cycle', `packages of ${request.label} need each other in a cycle: ${path}`, {
    hint: `remove the requirement from ${where}, or ask for versions that do not have it`,
    place: lines[0]?.place ?? request.place,
  });
}

/** One name on two servers is two things, and a lock has room for one. */
function assertFromRightServers(candidates: Candidates, { packages }: Chosen): void {
  for (const { name, source } of packages) {
    const foreign =
      source && candidates.linkedPaths(name).find((path) => source.type.servesPath?.(source, path) === false);
    if (!source || foreign === undefined) continue;
    const message = `${name} comes from ${source.name}, but a URI looks for it at ${foreign}, under a host that is not that source's`;
    throw errorAt(
      'name-collision',
      candidates.asksFor(name).at(-1)?.place ?? source.address.place,
      message,
      'if both are one server, list both names under its `hosts`',
    );
  }
}

/**
 * First tries to keep all that is locked, which needs no source. Then it opens the engine versions one at a time, best
 * first, since a backend has other archives for each. A failure is explained over all of them.
 */
export async function choose(context: ResolveContext, candidates: Candidates): Promise<Resolution> {
  const mentions: Mentions = new Map();
  const run = async (scope: Scope): Promise<Tried> => {
    if (!scope.lockedOnly) await candidates.listEngineVersions();
    for (;;) {
      const attempt = new Attempt(context, candidates, scope, mentions);
      const outcome: Chosen | { readonly conflict: readonly Fact[] } = await attempt.run();
      if (!attempt.outdated) return { attempt, outcome };
    }
  };
  const { previous, isUnlocked } = context;
  const holdsAll = previous !== undefined && !isUnlocked() && !previous.packages.some((one) => isUnlocked(one.name));
  let scope: Scope = { lockedOnly: holdsAll, width: 1 };
  for (;;) {
    const { attempt, outcome } = await run(scope);
    if (!('conflict' in outcome)) {
      assertNoCycle(context, candidates, outcome);
      assertFromRightServers(candidates, outcome);
      return { ...outcome, attempt };
    }
    if (scope.lockedOnly) scope = { lockedOnly: false, width: 1 };
    else if (scope.width < attempt.allowed.length) {
      scope = { lockedOnly: false, width: candidates.askedPerEngineVersion ? scope.width + 1 : Infinity };
    } else throw await failureError(context, candidates, attempt, outcome.conflict, run);
  }
}
