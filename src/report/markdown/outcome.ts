/** Outcomes other than plans, as Markdown for a job's summary. Lists, since a table would take a `|` for markup. */

import type { WorldlockError } from '../../model/errors.js';
import type { ClusterResult, Newer, StatusResult } from '../../model/results.js';
import { count, listOf } from '../../model/words.js';
import { foldHostlist } from '../../slurm/hostlist.js';
import { nodeRemark, troubles } from '../cluster-text.js';
import { capped } from '../plan-text.js';
import { code } from './plan.js';

const MOST_ITEMS = 1000;

function list(items: readonly string[], most: number = MOST_ITEMS): string {
  return capped(items, most)
    .map((item) => `- ${item}\n`)
    .join('');
}

/** An error under a heading, which must be Markdown already. */
export function errorMarkdown(heading: string, { message, hint }: WorldlockError): string {
  return `### ${heading}\n\n${list(message.split('\n').map(code), 20)}\nNext: ${code(hint)}\n`;
}

/** A paragraph with a machine's customisation digest, if it has one. */
export function customisationMarkdown(digest: string | undefined): string {
  return digest ? `\nCustomisation: ${code(digest)}\n` : '';
}

/** How a machine compares with its lock. */
export function statusMarkdown({
  environment,
  inSync,
  lock,
  packages,
  fingerprint,
  customisation,
}: StatusResult): string {
  const items = packages
    .toSorted((a, b) => Number(a.state === 'ok') - Number(b.state === 'ok'))
    .map(
      ({ name, title, version, state, drift }) =>
        `${code(`${title ?? name} ${version}`)}: **${state}**${
          drift.length > 0
            ? ` (${code(
                listOf(
                  drift.map(({ path }) => path),
                  'and',
                  3,
                ),
              )})`
            : ''
        }`,
    );
  const stale = lock === 'current' ? '' : 'The lock is out of date.\n\n';
  return `### ${code(environment)} is ${inSync ? 'in' : 'out of'} sync\n\n${stale}${list(items)}\nFingerprint: ${code(fingerprint)}\n${customisationMarkdown(customisation)}`;
}

/** The groups of a cluster, then its nodes, with those in trouble first. */
export function clusterMarkdown(result: ClusterResult): string {
  const { environment, inSync, nodes, groups } = result;
  const alike = groups.map(
    (group) =>
      `${code(foldHostlist(group.nodes))}: fingerprint ${code(group.fingerprint)}${group.customisation ? `, customisation ${code(group.customisation)}` : ''}`,
  );
  const rows = nodes
    .toSorted((a, b) => Number(a.state === 'ok') - Number(b.state === 'ok'))
    .map((one) => `${code(one.node)} **${one.state}** ${nodeRemark(one) && code(nodeRemark(one))}`);
  return `### ${code(environment)} is ${inSync ? 'in' : 'out of'} sync on ${count(nodes.length, 'node')}\n\n${list([...troubles(result).map(code), ...alike], 100)}\n#### Nodes\n\n${list(rows)}`;
}

/** The newer versions that an update did not choose. */
export function newerMarkdown(newer: readonly Newer[]): string {
  const items = newer.map(({ label, package: name, version, latest }) =>
    code(`${name ?? label} ${version} -> ${latest}`.slice(0, 100)),
  );
  return newer.length > 0 ? `\n#### Newer versions that were not chosen\n\n${list(items, 10)}` : '';
}
