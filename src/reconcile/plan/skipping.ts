/** Leaves some steps of a plan out, without leaving a package behind that lacks what it needs. */

import { join } from 'node:path';
import { reachable, withDependants } from '../../collections/graph.js';
import { groupBy, sortedBy } from '../../collections/order.js';
import { sameEnvironment } from '../../environment/identity.js';
import { fingerprintOfParts } from '../../lock/lock.js';
import { treeSize } from '../../model/files/tree.js';
import { ANY, allows } from '../../model/range.js';
import type { Receipt } from '../state/receipts.js';
import type { State, Target, Wanted } from '../state/target.js';
import { slotOf } from '../state/target.js';
import type { RootPlan } from './plan.js';
import type { Step } from './step.js';
import { keyOfStep, pathOf, subjectOf } from './step.js';

type Placed = Pick<Wanted, 'engine' | 'engineVersion'>;

/** For each step, the paths of the steps without which it cannot be made. */
export function stepNeeds({ packages }: Target, steps: readonly Step[]): Map<Step, string[]> {
  const keyOf = (root: string, { engine, engineVersion }: Placed, thing: string): string =>
    `${root} ${engine} ${engineVersion} ${thing}`;
  const index = (
    side: 'wanted' | 'previous',
    things: (one: Wanted | Receipt) => readonly string[],
  ): Map<string, { key: string; step: Step }[]> =>
    groupBy(
      steps.flatMap((step) => {
        const one = step[side];
        return one ? things(one).map((thing) => ({ key: keyOf(step.root, one, thing), step })) : [];
      }),
      ({ key }) => key,
    );
  const arriving = index('wanted', ({ name }) => [name]);
  const oldNeeders = index('previous', ({ requires }) => Object.keys(requires));
  const oldProviders = index('previous', ({ provides }) => provides);
  const locked = new Map(packages.map((one) => [keyOf(one.root, one, one.name), one]));

  const byPlace = new Map(steps.map((step) => [pathOf(step), step]));
  const leaving = new Map(steps.map((step) => [join(step.root, step.previous?.path ?? ''), step]));
  const needsOf = (step: Step): Step[] => {
    const { wanted, previous } = step;
    const { root } = step;
    const { copyOf } = subjectOf(step);
    const at = (found: ReturnType<typeof index>, one: Placed, thing: string): Step[] =>
      found.get(keyOf(root, one, thing))?.map((hit) => hit.step) ?? [];
    // Packages that trade places go together, and a copy goes with its first.
    const needed = [
      byPlace.get(join(root, previous?.path ?? '')),
      leaving.get(pathOf(step)),
      copyOf === undefined ? undefined : byPlace.get(join(root, copyOf)),
    ].filter((one) => one !== undefined);
    if (wanted) {
      // A package that does not change passes its own needs on.
      const names = reachable(Object.keys(wanted.requires), (name) =>
        arriving.has(keyOf(root, wanted, name))
          ? []
          : Object.keys(locked.get(keyOf(root, wanted, name))?.requires ?? {}),
      );
      needed.push(
        ...[...names].flatMap((name) => at(arriving, wanted, name)),
        ...wanted.provides.flatMap((thing) => at(oldProviders, wanted, thing)),
      );
    }
    if (previous) {
      const stillServes = (other: Step): boolean =>
        wanted?.path === previous.path && allows(other.previous?.requires[previous.name] ?? ANY, wanted.version);
      needed.push(...at(oldNeeders, previous, previous.name).filter((other) => !stillServes(other)));
    }
    return needed.filter((other) => other !== step);
  };
  return new Map(steps.map((step) => [step, [...new Set(needsOf(step).map(pathOf))]]));
}

/** The steps at these paths, with all that need them. */
export function stepsToSkip(target: Target, plans: readonly RootPlan[], paths: readonly string[]): Set<Step> {
  if (paths.length === 0) return new Set();
  const steps = plans.flatMap((plan) => plan.steps);
  const needs = stepNeeds(target, steps);
  const all = withDependants(
    steps.map((step) => ({ path: pathOf(step), needs: needs.get(step) ?? [] })),
    paths,
  );
  return new Set(steps.filter((step) => all.has(pathOf(step))));
}

/** A root's plan without some of its steps. Their packages keep the receipts that they have. */
export function planWithout(plan: RootPlan, skipped: ReadonlySet<Step>): RootPlan {
  const left = plan.steps.filter((step) => skipped.has(step));
  if (left.length === 0) return plan;
  const untouched = new Set(
    left.flatMap(({ wanted, previous }) => [wanted, previous].flatMap((one) => (one ? slotOf(one) : []))),
  );
  const receipts = [
    ...plan.receipts.filter((one) => !untouched.has(slotOf(one))),
    ...plan.state.receipts.filter((one) => untouched.has(slotOf(one))),
  ];
  return {
    ...plan,
    steps: plan.steps.filter((step) => !skipped.has(step)),
    receipts: sortedBy(receipts, slotOf),
  };
}

/** The state that a machine reaches when these steps are left out. */
export function stateWithout(target: Target, skipped: ReadonlySet<Step>): State {
  if (skipped.size === 0) return target;
  const unreached = new Set([...skipped].map(keyOfStep));
  const stayed = [...skipped].flatMap(({ previous, outgoing, root, rivalOf }): Wanted[] => {
    if (!previous || rivalOf) return [];
    const { owners, ...installed } = previous;
    const label = owners.find((owner) => sameEnvironment(owner, target.owner))?.label ?? installed.engine;
    return [{ ...installed, label, root, size: outgoing ? treeSize(outgoing.survey.tree) : 0 }];
  });
  const packages = [...target.packages.filter((one) => !unreached.has(join(one.root, slotOf(one)))), ...stayed];
  const sites = [
    ...target.engines,
    ...stayed.map(({ label, engine, engineVersion: version, root }) => {
      const { setting, settingFile } = target.engines.find((site) => site.root === root) ?? { setting: root };
      return { label, engine, version, root, setting, settingFile };
    }),
  ];
  const engines = [
    ...groupBy(sites, ({ label, engine, version, root }) => `${label} ${engine} ${version} ${root}`).values(),
  ].map(([site]) => site);
  return { ...target, engines, packages, fingerprint: fingerprintOfParts(engines, packages) };
}
