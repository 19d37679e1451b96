import { basename, dirname, join, posix } from 'node:path';
import { follow, listFolder } from '../../disk/files.js';
import { walkFolder } from '../../disk/folder.js';
import { isRuntime } from '../../engines/engine.js';
import { hasCode, WorldlockError } from '../../model/errors.js';
import { spelledName, tidyPath } from '../../model/names.js';
import type { LocateResult } from '../../model/results.js';
import { didYouMean } from '../../model/suggest.js';
import { listOf, quote } from '../../model/words.js';
import type { InstallRoot, Provided, Target, Wanted } from '../../reconcile/state/target.js';
import { statesOf } from '../../reconcile/state/timeline.js';
import { type Operation, operate } from '../operation.js';
import type { AtOptions, CommonOptions } from '../options.js';
import { entriesNamed, lockOf, openProject, targetFor, useAt } from '../project.js';

/** Options of `locate`. */
export interface LocateOptions extends CommonOptions, AtOptions {
  /** A package, `<package>/<file>`, a `World-Scenario`, or an address such as `wla://module/path`. */
  readonly name: string;
  /** The label or engine to look in, when several have that name. */
  readonly engine?: string;
}

type Named = LocateResult & { readonly name: string };

/** The package and the file in it that `<package>/<file>` stands for. */
function fileAddress(query: string): { name: string; path: string } | undefined {
  const [name = '', ...rest] = posix.normalize(tidyPath(query)).split('/');
  return /[\\/]/.test(query) && !query.includes('://') && name !== '..' && name !== ''
    ? { name, path: rest.join('/') || '.' }
    : undefined;
}

/** Everything in one engine entry that has a name, with where it is or should be. */
function namedIn(
  session: Operation,
  target: Target,
  { label, root, version: engineVersion, ...site }: InstallRoot,
  query: string,
): Named[] {
  const engine = session.engines.named(site.engine);
  const at = (name: string, owner: Wanted | Provided, path: string = '.'): Named => ({
    name,
    path: join(root, owner.path, path),
    label,
    engine: engine.name,
    engineVersion,
    package: owner.name,
  });
  const packages = [...target.packages.filter(({ copyOf }) => copyOf === undefined), ...target.provided].filter(
    (one) => one.label === label,
  );
  const owned = packages.findLast(({ name }) => name.includes('/') && `${spelledName(query)}/`.startsWith(`${name}/`));
  const inOwned = owned && fileAddress(`any${query.slice(owned.name.length)}/`);
  const address =
    engine.running.resolveAddress?.(query) ??
    (inOwned?.name === 'any' ? { ...inOwned, name: owned?.name } : fileAddress(query));
  if (address)
    return packages
      .filter((one) => one.name === address.name || ('title' in one && one.title === address.name))
      .map((one) => at(query, one, address.path));
  return packages.flatMap((one) => {
    const own = [one.name, ...('title' in one && one.title ? [one.title] : [])].map((name) => at(name, one));
    const isWritten = (path: string): boolean => ['cache', 'output'].includes(engine.placing.role(path, false) ?? '');
    // The engine finds these by file name, so the user's own count too.
    const inside = (engine.placing.search ? walkFolder(at('', one).path, isWritten) : []).flatMap(({ path }) => {
      const provided = engine.placing.search?.provides(basename(path));
      return provided === undefined ? [] : [at(provided.replace(/^\S+ /, ''), one, path)];
    });
    return [...own, ...inside];
  });
}

function locateIn(session: Operation, target: Target, options: LocateOptions): LocateResult {
  const query = options.name.normalize('NFC');
  const all = entriesNamed(target.engines, options.engine).flatMap((site) => namedIn(session, target, site, query));
  const [found, ...others] = new Map(all.filter(({ name }) => name === query).map((one) => [one.path, one])).values();
  if (!found) {
    const hint = didYouMean(
      fileAddress(query)?.name ?? query,
      [...all, ...target.packages].map(({ name }) => name),
      target.engines.some(({ engine }) => isRuntime(session.engines.named(engine), query))
        ? 'it is not installed with `runtime: false`'
        : 'see `worldlock tree` for its packages; what is inside one is found once it is installed',
    );
    throw new WorldlockError('not-found', `${target.owner.name} has nothing called ${quote(query)}`, { hint });
  }
  if (others.length > 0) {
    const labels = [...new Set([found, ...others].map((one) => one.label))];
    const message = [`there are several called ${quote(query)}`, ...[found, ...others].map((one) => one.path)].join(
      '\n',
    );
    throw new WorldlockError('usage', message, {
      hint: labels.length > 1 ? `choose with --engine ${listOf(labels, 'or')}` : 'name one by its id',
    });
  }
  const { name: _, ...result } = found;
  if (follow(found.path)) return result;
  const beside = fileAddress(query) ? listFolder(dirname(found.path)).map(({ name }) => name) : [];
  throw new WorldlockError('not-found', `${quote(query)} is not installed: there is no ${found.path}`, {
    hint: didYouMean(basename(found.path), beside, 'check the name, and run `worldlock apply`'),
  });
}

/** The installed path of a package, a scenario or an asset. */
export function locate(options: LocateOptions): Promise<LocateResult> {
  return operate(options, async (session) => {
    await useAt(session, options, 'as the job');
    const project = await openProject(session);
    if (session.past && session.place === undefined)
      (await import('../past/travel.js')).lookWhereItIs(
        session,
        session.past,
        await targetFor(session, project, session.past.lock),
      );
    const target = await targetFor(session, project, lockOf(session, project));
    try {
      return locateIn(session, target, options);
    } catch (error) {
      // After a rollback, or before an apply, the machine holds another state than the lock's.
      const [installed] = statesOf(session, target);
      if (session.past || !installed || installed.fingerprint === target.fingerprint || !hasCode(error, 'not-found'))
        throw error;
      return locateIn(session, { ...target, ...installed }, options);
    }
  });
}
