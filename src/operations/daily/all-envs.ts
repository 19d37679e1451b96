import { parse } from 'node:path';
import { mapLimited } from '../../collections/tasks.js';
import { inspect } from '../../disk/files.js';
import { findEnvironmentFile, listEnvironmentFiles } from '../../environment/find.js';
import { ownKey } from '../../environment/inherit.js';
import { resolveFrom } from '../../environment/paths.js';
import { readEnvironment } from '../../environment/read.js';
import { toWorldlockError, WorldlockError } from '../../model/errors.js';
import type { AllEnvsResult } from '../../model/results.js';
import { type Operation, operate } from '../operation.js';
import type { CommonOptions } from '../options.js';

/** A file that only others build on, and that asks for nothing itself, is no environment. */
function isOnlyABase(session: Operation, file: string, all: readonly string[]): boolean {
  const { host } = session;
  const extendsIt = (other: string): boolean =>
    resolveFrom(host, { file: other }, ownKey(host, other, 'extends') ?? '.') === file;
  try {
    const { engines, lockFile } = readEnvironment(session, file);
    return all.some(extendsIt) && !inspect(lockFile) && engines.every(({ packages }) => packages.length === 0);
  } catch (error) {
    if (error instanceof WorldlockError) return all.some(extendsIt) && !inspect(file.replace(/\.ya?ml$/i, '.lock'));
    throw error;
  }
}

/** The error for the one name that a command was given, and that an environment does not have. */
export class NotInEnvironment extends WorldlockError {}

/** Does an operation for every environment in turn, as in `forAllEnvs(status)`. One that fails does not stop the rest. */
export async function forAllEnvs<Options extends CommonOptions, Result>(
  operation: (options: Options) => Promise<Result>,
  options: Options = {} as Options,
): Promise<AllEnvsResult<Result>> {
  const files = await operate(options, async (session) => {
    if (options.env !== undefined)
      throw new WorldlockError('usage', '--all-envs is for every environment, and --env for one', {
        hint: 'drop one of them',
      });
    const all = listEnvironmentFiles(session.host);
    if (all.length === 0) findEnvironmentFile(session.host, undefined);
    return all.filter((file) => !isOnlyABase(session, file, all));
  });
  const unconcerned = new Set<string>();
  const environments = await mapLimited(files, 1, async (env) => {
    const names = { environment: parse(env).name, environmentFile: env };
    try {
      return { ...names, ...((await operation({ ...options, env })) as Result & { error?: undefined }) };
    } catch (cause) {
      const { code, message, hint } = toWorldlockError(cause);
      if (code === 'interrupted') throw cause;
      if (cause instanceof NotInEnvironment) unconcerned.add(env);
      return { ...names, error: { code, message, hint } };
    }
  });
  return {
    environments: environments.filter(
      (one) => unconcerned.size === files.length || !unconcerned.has(one.environmentFile),
    ),
  };
}
