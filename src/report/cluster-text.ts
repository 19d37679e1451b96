import { groupBy } from '../collections/order.js';
import { WorldlockError } from '../model/errors.js';
import type { ClusterResult, NodeReport } from '../model/results.js';
import { count, listOf } from '../model/words.js';
import { driftWords } from '../reconcile/describe/brief.js';
import { foldHostlist } from '../slurm/hostlist.js';
import { labelled } from './error-text.js';
import { tally } from './plan-text.js';
import type { Line, Tone } from './style.js';
import { table, toned } from './style.js';

const TONES: Readonly<Record<NodeReport['state'], Tone>> = {
  ok: 'green',
  differs: 'yellow',
  failed: 'red',
  silent: 'red',
};
const VERBS = { failed: 'failed', silent: 'never answered', differs: 'differed' } as const;

/** What happened on a node, in a few words. */
export function nodeRemark({ state, error, changes, packages, fingerprint, customisation }: NodeReport): string {
  if (error) return error.message.replaceAll('\n', '; ');
  const wrong = listOf(packages.map(driftWords), 'and', 3);
  const other =
    state === 'differs' && fingerprint !== null
      ? customisation
        ? 'has its own customisation'
        : 'does not run what most nodes do'
      : '';
  return [tally(changes, true), wrong, other].filter((text) => text !== '').join('; ');
}

/** One sentence for each kind of trouble, with the nodes that have it. */
export function troubles({ nodes }: ClusterResult): string[] {
  return Object.entries(VERBS).flatMap(([state, verb]) => {
    const names = nodes.filter((one) => one.state === state).map(({ node }) => node);
    return names.length > 0 ? [`${count(names.length, 'node')} ${verb}: ${foldHostlist(names)}`] : [];
  });
}

/** A row for each node, then the groups that run the same worlds. */
export function clusterText(result: ClusterResult): Line[] {
  const { nodes, groups, inSync, environment } = result;
  const warned = groupBy(
    nodes.flatMap(({ node, warnings }) => warnings.map((message) => ({ node, message }))),
    ({ message }) => message,
  );
  return [
    ...table(
      nodes.map((one) => [
        one.node,
        toned(TONES[one.state], one.state),
        one.fingerprint?.slice(0, 12) ?? '',
        nodeRemark(one),
      ]),
      '',
    ),
    '',
    ...[...warned].flatMap(([message, found]) =>
      labelled('warning', 'yellow', `${foldHostlist(found.map(({ node }) => node))}: ${message}`),
    ),
    ...groups.flatMap(({ nodes: names, fingerprint, customisation }): Line[] => [
      foldHostlist(names),
      ['  fingerprint ', toned('bold', fingerprint)],
      ...(customisation ? [['  customisation ', toned('bold', customisation)]] : []),
    ]),
    ...(inSync
      ? [toned('green', `${environment} is in sync on ${count(nodes.length, 'node')}.`)]
      : troubles(result).map((text) => toned('red', text))),
  ];
}

/** The error that a node which failed or never answered amounts to. */
export function clusterFailure(result: ClusterResult): WorldlockError | undefined {
  const first = result.nodes.find(({ error }) => error)?.error;
  return first ? new WorldlockError('cluster', troubles(result).join('; '), { hint: first.hint }) : undefined;
}
