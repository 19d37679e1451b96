/** `apply` and `status` on every node that Slurm allocates. */

import { fileURLToPath } from 'node:url';
import { groupBy, sumOf } from '../../collections/order.js';
import { isSingleExecutable } from '../../disk/limits.js';
import { isWithin } from '../../disk/places.js';
import { fingerprintOf } from '../../lock/lock.js';
import { hasCode, toWorldlockError, WorldlockError } from '../../model/errors.js';
import type { Platform } from '../../model/platform.js';
import type { ClusterResult, NodeReport } from '../../model/results.js';
import { formatBytes } from '../../model/words.js';
import { briefChanges, briefDrift } from '../../reconcile/describe/brief.js';
import { planOutdated } from '../../reconcile/plan/approval.js';
import { assertLockedFor } from '../../reconcile/state/target.js';
import { blankReport, onEachNode, splitWords } from '../../slurm/srun.js';
import { type ApplyOptions, apply, applyRequestOf, lockToApply } from '../machine/apply.js';
import { type StatusOptions, status } from '../machine/status.js';
import { type Operation, operate } from '../operation.js';
import type { Project } from '../project.js';
import { lockOf, openProject } from '../project.js';
import { mirrorIn } from '../share/mirror.js';

/** The options of a command on a cluster. */
export type OnCluster<Options> = Omit<Options, 'plan' | 'skip'> & {
  /** Options for srun, such as `--nodes=4 --partition=gpu`. */
  readonly slurm: string;
};

/** @internal What the submitting host asks of a node. */
export interface NodeTask {
  readonly command: 'apply' | 'status';
  readonly options: ApplyOptions;
  /** Of the lock that was submitted. A job may wait in the queue while the repository moves on. */
  readonly fingerprint: string;
}

const MOST_LISTED = 50;

/** @internal Does a node's part. A failure is a report too. */
export async function nodeReport(
  node: string,
  { command, options, fingerprint }: NodeTask,
  signal?: AbortSignal,
): Promise<NodeReport> {
  const warnings: string[] = [];
  const given: ApplyOptions = {
    ...options,
    signal,
    onEvent: (event) => event.type === 'warning' && warnings.push(event.message),
  };
  try {
    await operate({ ...given, onEvent: undefined }, async (session) => {
      const lock = lockOf(session, await openProject(session));
      if (fingerprintOf(lock, session.platform) !== fingerprint)
        throw planOutdated('the lock has changed since this was submitted');
    });
    const applied = command === 'apply' ? await apply(given) : undefined;
    const found = await status({ ...given, deep: given.deep && !applied });
    const stale = found.lock === 'current' ? [] : ['the lock is out of date'];
    return {
      ...blankReport(node, found.inSync ? 'ok' : 'differs'),
      fingerprint: found.inSync ? found.fingerprint : null,
      customisation: found.customisation ?? null,
      changes: briefChanges(applied?.changes ?? []),
      downloadBytes: applied?.downloadBytes ?? 0,
      packages: briefDrift(found.packages),
      warnings: [
        ...new Set([
          ...warnings,
          ...stale,
          ...(applied?.keptFolders ?? []).map((folder) => `files of yours were kept in ${folder}`),
        ]),
      ].slice(0, MOST_LISTED),
    };
  } catch (cause) {
    const { code, message, hint } = toWorldlockError(cause);
    return { ...blankReport(node, 'failed'), warnings, error: { code, message, hint } };
  }
}

function resultOf(environment: string, fingerprint: string, reports: readonly NodeReport[]): ClusterResult {
  const alike = [
    ...groupBy(
      reports.filter((one) => one.fingerprint !== null),
      (one) => `${one.fingerprint} ${one.customisation}`,
    ).values(),
  ];
  alike.sort(
    (a, b) => b.length - a.length || Number(a[0].customisation !== null) - Number(b[0].customisation !== null),
  );
  const usual = new Set(alike.find(([one]) => one.fingerprint === fingerprint));
  const nodes = reports.map(
    (one): NodeReport => (one.state === 'ok' && !usual.has(one) ? { ...one, state: 'differs' } : one),
  );
  const distinct = <T>(items: readonly T[]): T[] => [
    ...new Map(items.map((item) => [JSON.stringify(item), item])).values(),
  ];
  return {
    environment,
    inSync: nodes.every(({ state }) => state === 'ok'),
    fingerprint,
    nodes,
    groups: alike.map((group) => ({
      fingerprint: group[0].fingerprint ?? '',
      customisation: group[0].customisation,
      nodes: group.map(({ node }) => node),
    })),
    changes: distinct(nodes.flatMap(({ changes }) => changes)),
    packages: distinct(nodes.flatMap(({ packages }) => packages)),
    downloadBytes: sumOf(nodes, (one) => one.downloadBytes),
  };
}

/** Fills the first mirror folder that was named for this run, so that the origin sends each archive once. */
async function fillMirror(session: Operation, project: Project, folder: string, platform: Platform): Promise<void> {
  try {
    const { writtenBytes, registry } = await mirrorIn(session, project, { to: folder }, [platform]);
    if (writtenBytes > 0)
      session.emit({ type: 'note', message: `added ${formatBytes(writtenBytes)} to the mirror ${registry}` });
  } catch (error) {
    // A mirror that others keep may have all that is needed.
    const isReadOnly =
      hasCode(error, 'EACCES', 'EROFS') && !isWithin(session.home, (error as { path?: string }).path ?? folder);
    if (!isReadOnly) throw error;
    session.emit({
      type: 'warning',
      message: `the mirror ${folder} was not filled: ${toWorldlockError(error).message}`,
    });
  }
}

function onCluster(command: NodeTask['command'], options: OnCluster<ApplyOptions>): Promise<ClusterResult> {
  return operate(options, async (session) => {
    const { host } = session;
    const slurm = splitWords(options.slurm);
    const mirrors = [...session.mirrors];
    const project = await openProject(session);
    const { environment } = project;
    const platform = session.namedPlatform ?? 'linux';
    assertLockedFor(environment, environment.platforms, platform);
    const lock =
      command === 'apply'
        ? await lockToApply(session, project, applyRequestOf(command, options))
        : lockOf(session, project);
    const folder = mirrors.find(({ kind }) => kind === 'path');
    if (command === 'apply' && folder)
      await fillMirror(session, { ...project, lock, state: 'current' }, folder.target, platform);
    // Nothing is held here while the job waits in the queue.
    await session.store.close();
    const { strict, deep, takeOver, allowEmpty, offline, jobs, limitRate, wait, home } = options;
    if (options.at !== undefined)
      throw new WorldlockError('usage', '--slurm is for the lock as it is now', {
        hint: 'start the job with `srun worldlock run --at`, which installs on each node',
      });
    const passed = { strict, deep, takeOver, allowEmpty, offline, jobs, limitRate, wait, home, platform, locked: true };
    const task: NodeTask = {
      command,
      fingerprint: fingerprintOf(lock, platform),
      options: {
        ...passed,
        env: environment.file,
        prefix: session.prefix,
        mirrors: mirrors.map(({ target }) => target),
      },
    };
    const own = host.variables.WORLDLOCK_NODE_COMMAND;
    const program = own
      ? splitWords(own)
      : [
          process.execPath,
          ...(isSingleExecutable() ? [] : [fileURLToPath(new URL('./worldlock.cjs', import.meta.url))]),
        ];
    const reports = await onEachNode(session, slurm, [
      ...program,
      '__node',
      Buffer.from(JSON.stringify(task)).toString('base64'),
    ]);
    return resultOf(environment.name, task.fingerprint, reports);
  });
}

/** Makes every node match the lock. A node that fails is in the result, and does not stop the rest. */
export function applyOnCluster(options: OnCluster<ApplyOptions>): Promise<ClusterResult> {
  return onCluster('apply', options);
}

/** Compares every node with the lock, and with the other nodes. */
export function statusOnCluster(options: OnCluster<StatusOptions>): Promise<ClusterResult> {
  return onCluster('status', options);
}
