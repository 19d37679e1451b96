/** Compares the engine's Python client, which worldlock does not install, with the locked version. */

import { execFile } from 'node:child_process';
import { basename } from 'node:path';
import { groupBy } from '../collections/order.js';
import type { Context } from '../model/host.js';
import { allows } from '../model/range.js';
import { compareVersions, isVersion, UNVERSIONED } from '../model/version.js';
import { listOf } from '../model/words.js';
import type { InstallRoot } from '../reconcile/state/target.js';
import type { Session } from '../session/session.js';

// Only the metadata is read: importing a client takes seconds.
const SCRIPT = 'import sys, importlib.metadata as m; print(m.version(sys.argv[1]))';

function installedVersion({ host }: Context, python: string, client: string): Promise<string | undefined> {
  return new Promise((done) => {
    const options = { cwd: host.cwd, env: host.variables, timeout: 10_000 };
    execFile(python, ['-c', SCRIPT, client], options, (error, stdout) =>
      done(error || !isVersion(stdout.trim()) ? undefined : stdout.trim()),
    ).stdin?.end();
  });
}

/** A locked `3.3` stands for any 3.3.x. */
function isMeant(locked: string, installed: string): boolean {
  return compareVersions(locked, installed) === 0 || (/^\d+\.\d+$/.test(locked) && allows(locked, installed));
}

/** Warns for each engine whose client, in the Python that the command will use, is none of its locked versions. */
export async function warnOfOtherClients(
  session: Session,
  sites: readonly InstallRoot[],
  program: string,
): Promise<void> {
  const python = /^(?:python|pypy)[\d.]*[tw]?(?:\.exe)?$/i.test(basename(program))
    ? program
    : session.host.platform === 'windows'
      ? 'python'
      : 'python3';
  for (const [engine, entries] of groupBy(sites, (site) => session.engines.named(site.engine))) {
    // An entry that names no version takes any.
    const client = entries.some(({ version }) => version === UNVERSIONED) ? undefined : engine.running.pythonClient;
    const found = client && (await installedVersion(session, python, client.name));
    const meant = entries.flatMap(({ version }) => [
      version,
      engine.resolving.releaseMeanings?.get(version) ?? version,
    ]);
    // Python spells 0.2.2dev as 0.2.2.dev0.
    if (!client || !found || meant.some((version) => isMeant(version, found.replace(/\.?dev0$/, 'dev')))) continue;
    const locked = listOf([...new Set(entries.map(({ version }) => version))], 'or');
    session.emit({
      type: 'warning',
      message: `${python} has ${client.name} ${found}, and the lock is for ${locked}; ${client.consequence}`,
    });
  }
}
