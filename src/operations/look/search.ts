import { sortedBy } from '../../collections/order.js';
import { cached } from '../../collections/tasks.js';
import { isRuntime, starterSources } from '../../engines/engine.js';
import { engineAllows, engineVersions } from '../../engines/versions.js';
import { allSources, type EngineRequest } from '../../environment/environment.js';
import { readEnvironment } from '../../environment/read.js';
import type { LockedEngine } from '../../lock/lock.js';
import { hasCode } from '../../model/errors.js';
import { userPath } from '../../model/location.js';
import type { Offered, SearchResult } from '../../model/results.js';
import { type Operation, operate } from '../operation.js';
import type { CommonOptions } from '../options.js';
import { entriesNamed, openProject, type Project } from '../project.js';

/** Options of `search`. */
export interface SearchOptions extends CommonOptions {
  /** Part of a package's name or title, or of one of its worlds, in any letter case. Default: everything. */
  readonly text?: string;
  /** An engine or a label. Without an environment file, that engine's own server is searched. */
  readonly engine?: string;
}

async function offeredTo(
  session: Operation,
  request: EngineRequest,
  locked: LockedEngine | undefined,
  text: string,
): Promise<Offered[]> {
  const { platform } = session;
  const { label, engine, version } = request;
  const allowed = engineVersions(engine, [version.range], locked?.version).filter((one) =>
    engineAllows(engine, version.range, one),
  );
  const versions = allowed.toSorted((a, b) => Number(b === locked?.version) - Number(a === locked?.version));
  const wantsRuntime = request.packages.some(({ name }) => isRuntime(engine, name));
  const owners = new Map<string, string>();
  const offered: Offered[] = [];
  for (const spec of allSources(request).filter(({ type }) => type.holds.includes('packages') || wantsRuntime)) {
    for (const { name, title = null, ...listed } of await (await spec.type.open(session, spec, engine)).browse(
      versions,
      platform,
      { text },
    )) {
      const owner = cached(
        owners,
        name,
        () => request.packages.find((one) => one.name === name)?.source?.name ?? spec.name,
      );
      const pinned = locked?.packages.find((one) => one.name === name && one.source === spec.name);
      offered.push({
        label,
        engine: engine.name,
        source: spec.name,
        name,
        title,
        ...listed,
        locked: pinned?.version ?? null,
        hiddenBy: owner === spec.name ? null : owner,
      });
    }
  }
  return sortedBy(offered, (one) => (one.title ?? one.name).toLowerCase());
}

async function projectFor(session: Operation, options: SearchOptions): Promise<Pick<Project, 'environment' | 'lock'>> {
  try {
    return await openProject(session);
  } catch (error) {
    if (!hasCode(error, 'environment-not-found') || options.engine === undefined || options.env !== undefined)
      throw error;
    const engine = session.engines.typed(options.engine);
    const text = JSON.stringify({
      sources: Object.fromEntries(starterSources(engine)),
      engines: { [engine.name]: {} },
    });
    return { environment: readEnvironment(session, userPath(session.host, 'search.yaml'), text), lock: undefined };
  }
}

/** The packages, versions and worlds that an environment's sources offer. */
export function search(options: SearchOptions = {}): Promise<SearchResult> {
  return operate(options, async (session) => {
    const { environment, lock } = await projectFor(session, options);
    const text = (options.text ?? '').normalize('NFC').toLowerCase();
    const packages: Offered[] = [];
    const entries = environment.engines.map((request) => ({
      label: request.label,
      engine: request.engine.name,
      request,
    }));
    for (const { label, request } of entriesNamed(entries, options.engine)) {
      const locked = lock?.engines.find((one) => one.label === label);
      if (allSources(request).length === 0) session.emit({ type: 'note', message: `${label} has no source to search` });
      packages.push(...(await offeredTo(session, request, locked, text)));
    }
    return {
      packages: packages.filter(({ name, title, worlds }) =>
        [name, title, ...worlds].some((word) => word?.toLowerCase().includes(text)),
      ),
    };
  });
}
