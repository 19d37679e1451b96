/** Puts an earlier state in the place of the environment and its lock, for one session. */

import { basename, join } from 'node:path';
import { groupBy } from '../../collections/order.js';
import { inspect } from '../../disk/files.js';
import { repositoryOf } from '../../disk/places.js';
import type { EngineRequest, Environment } from '../../environment/environment.js';
import {
  ENVIRONMENTS,
  findEnvironmentFile,
  findEnvironmentsFolder,
  listEnvironmentFiles,
} from '../../environment/find.js';
import { readEnvironment } from '../../environment/read.js';
import { hasCode, WorldlockError } from '../../model/errors.js';
import { platformEntries } from '../../model/platform.js';
import { findPast, type Past } from '../../past/find.js';
import { placeOf } from '../../past/furnish.js';
import { restoreInputs } from '../../past/inputs.js';
import { topOf } from '../../past/snapshot.js';
import { RootState } from '../../reconcile/state/root-state.js';
import { slotOf, type Target } from '../../reconcile/state/target.js';
import type { Operation } from '../operation.js';

/** What decides which programs and libraries a job loads. A record may not point one at its own files. */
const LOADS_CODE =
  /^(?:PATH|HOME|ENV|BASH_ENV|SHELL|CLASSPATH)$|^(?:LD_|DYLD_|PYTHON|NODE_|PERL|RUBY|GIT_|XDG_|CONDA_|WORLDLOCK_)/i;

function unlessUnusable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof WorldlockError) return undefined;
    throw error;
  }
}

/**
 * An earlier environment on today's machine. Whose it is, where its roots are and how its URLs are signed is for today's
 * file to say, and never for a record.
 */
function onToday({ environment: then, record }: Past, now: Environment | undefined): Environment {
  const signed = new Map(
    now?.engines.flatMap(({ packages }) =>
      packages.flatMap(({ inline }) => Object.values(inline ?? {}).map((one) => [one.portable, one.target])),
    ),
  );
  const engines = then.engines.map((entry): EngineRequest => {
    const ofEngine = now?.engines.filter(({ engine }) => engine === entry.engine) ?? [];
    const heir =
      ofEngine.find(({ label }) => label === entry.label) ??
      (entry.engine.placing.defaultRoot && ofEngine.length === 1 ? ofEngine[0] : undefined);
    const variable = heir?.variable ?? entry.variable;
    if (record && variable !== heir?.variable && LOADS_CODE.test(variable ?? ''))
      throw new WorldlockError(
        'state-invalid',
        `this record would set ${variable}, through which its files could be run`,
        {
          hint: `if you trust it, give your own environment an entry ${entry.label} with that \`variable\``,
        },
      );
    const packages = entry.packages.map((one) => {
      const addresses = platformEntries(one.inline ?? {}).map(([platform, address]) => [
        platform,
        address.kind === 'url' ? { ...address, target: signed.get(address.portable) ?? address.target } : address,
      ]);
      return one.inline ? { ...one, inline: Object.fromEntries(addresses) } : one;
    });
    return { ...entry, packages, root: heir ? heir.root : record ? undefined : entry.root, variable };
  });
  return {
    ...then,
    engines,
    ...(now && { name: now.name, file: now.file, mirrors: [...now.mirrors, ...then.mirrors] }),
  };
}

/** Finds an earlier state for a session. With `isAside`, its roots are in a place of its own. */
export async function travel(session: Operation, given: string, isAside: boolean): Promise<void> {
  const { host, env, platform } = session;
  const folder = findEnvironmentsFolder(host) ?? join(repositoryOf(host.cwd) ?? host.cwd, ENVIRONMENTS);
  const named = env || host.variables.WORLDLOCK_ENV;
  // The environment may have been deleted since.
  const file =
    unlessUnusable(() => findEnvironmentFile(host, env)) ??
    (named ? join(folder, `${basename(named).replace(/\.ya?ml$/i, '')}.yaml`) : undefined);
  const found = await findPast({ session, platform, file, top: topOf(file ?? join(folder, 'any')) }, given);
  const own = found.environment.file;
  const now = unlessUnusable(() =>
    readEnvironment(session, listEnvironmentFiles(host).includes(own) && !named ? own : (file ?? own)),
  );
  const environment = onToday(found, now);
  if (found.record && !isAside) {
    // A variable that is set, such as TMPDIR, would otherwise choose a root.
    const rootless = environment.engines.find(
      ({ label, variable }) => variable && !session.prefix && !now?.engines.some((one) => one.label === label),
    );
    if (rootless)
      throw new WorldlockError('usage', `only the record says where ${rootless.label} goes`, {
        hint: 'use `worldlock run --at`, or choose a place with --prefix',
      });
  }
  session.past = { ...found, environment };
  session.place = isAside ? placeOf(session, found) : undefined;
  session.mirrors.push(
    ...environment.mirrors.filter(
      ({ target }, index, all) => ![...session.mirrors, ...all.slice(0, index)].some((one) => one.target === target),
    ),
  );
}

/** Says what to do about a build that is nowhere to be had. */
export function whenGone({ pointer }: Past): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof WorldlockError) || !hasCode(error, 'not-found', 'origin-changed', 'lock-invalid'))
      throw error;
    throw new WorldlockError(
      error.code,
      `a build of that state is in neither the store, a mirror nor its origin\n${error.message}`,
      {
        hint: `on a machine that has it, run \`worldlock mirror --at ${pointer} --to <folder>\`, and name that folder here with --mirror`,
        cause: error,
      },
    );
  };
}

/** Does work that needs the builds of an earlier state. */
export async function withPastBuilds<T>(
  session: Operation,
  past: Past,
  target: Target,
  work: () => Promise<T>,
): Promise<T> {
  await restoreInputs(session, past, target);
  return work().catch(whenGone(past));
}

/** Moves a session to the place of its earlier state, unless the real roots have that state. */
export function lookWhereItIs(session: Operation, past: Past, { packages }: Target): void {
  const isInstalled = [...groupBy(packages, ({ root }) => root)].every(([root, wanted]) => {
    const trees = new Map(new RootState(session, root).receipts().map((one) => [slotOf(one), one.tree]));
    return wanted.every((one) => trees.get(slotOf(one)) === one.tree);
  });
  const place = placeOf(session, past);
  if (inspect(place) && (!isInstalled || past.record?.customised.length)) session.place = place;
  else if (!isInstalled)
    throw new WorldlockError('not-found', `the state ${past.shown.fingerprint.slice(0, 12)} is not installed`, {
      hint: 'use `worldlock run --at` or `worldlock apply --at` first',
    });
}
