import { defined, groupBy } from '../../collections/order.js';
import { dependenciesOf, fingerprintOf, installedDigest, type LockedEngine, rangeNeeded } from '../../lock/lock.js';
import { WorldlockError } from '../../model/errors.js';
import type { Platform } from '../../model/platform.js';
import type { GraphPackage, TreeResult } from '../../model/results.js';
import { didYouMean } from '../../model/suggest.js';
import { quote } from '../../model/words.js';
import { operate } from '../operation.js';
import type { AtOptions, CommonOptions } from '../options.js';
import { lockOf, openProject, platformToShow, useAt } from '../project.js';

/** Options of `tree`. */
export interface TreeOptions extends CommonOptions, AtOptions {
  /** Keeps only this package and those that lead to it. */
  readonly why?: string;
}

function graphOf({ packages, provided }: LockedEngine, platform: Platform): GraphPackage[] {
  const locked = packages.map((one) => {
    const build = one.builds[platform];
    return {
      name: one.name,
      title: one.title ?? null,
      version: one.version,
      requested: one.requested?.version ?? null,
      dependencies: dependenciesOf(one).map((name) => ({ name, range: rangeNeeded(one, name) })),
      url: build?.url ?? null,
      ...defined({ commit: build?.commit }),
      archiveSha256: build?.archive?.sha256 ?? null,
      tree: build ? installedDigest(build) : null,
    };
  });
  const unknown = { title: null, version: null, dependencies: [], url: null, archiveSha256: null, tree: null };
  return [...locked, ...[...provided].map(([name, requested]) => ({ name, requested, ...unknown }))];
}

function leadingTo(packages: readonly GraphPackage[], why: string): GraphPackage[] {
  const needers = groupBy(
    packages.flatMap(({ name: by, dependencies }) => dependencies.map(({ name }) => ({ name, by }))),
    ({ name }) => name,
  );
  const kept = new Set(packages.filter(({ name, title }) => name === why || title === why).map(({ name }) => name));
  for (const name of kept) for (const { by } of needers.get(name) ?? []) kept.add(by);
  return packages
    .filter(({ name }) => kept.has(name))
    .map((one) => ({ ...one, dependencies: one.dependencies.filter(({ name }) => kept.has(name)) }));
}

/** The lock's dependency graph. It reads neither sources nor roots. */
export function tree(options: TreeOptions = {}): Promise<TreeResult> {
  return operate(options, async (session) => {
    await useAt(session, options, 'as the job');
    const project = await openProject(session);
    const lock = lockOf(session, project);
    const platform = platformToShow(session, project, lock);
    const all = lock.engines.map((one) => ({
      label: one.label,
      engine: one.engine,
      version: one.version,
      packages: graphOf(one, platform),
    }));
    const { why } = options;
    const engines =
      why === undefined
        ? all
        : all
            .map((one) => ({ ...one, packages: leadingTo(one.packages, why) }))
            .filter(({ packages }) => packages.length > 0);
    if (why !== undefined && engines.length === 0) {
      const names = all.flatMap(({ packages }) => packages.map(({ name, title }) => title ?? name));
      throw new WorldlockError('package-not-found', `the lock has no package ${quote(why)}`, {
        hint: didYouMean(why, names, 'see `worldlock tree`'),
      });
    }
    return { environment: project.environment.name, platform, fingerprint: fingerprintOf(lock, platform), engines };
  });
}
