/** The state of `watch` in Prometheus's text format, as node_exporter's textfile collector reads it. */

import type { WatchRound } from '../model/results.js';
import { printable } from '../model/words.js';

function labelValue(text: string): string {
  return `"${printable(text).replace(/[\\"]/g, '\\$&')}"`;
}

/** What a watcher has counted since it started. */
export interface Totals {
  readonly changes: number;
  readonly lastSuccess: string | undefined;
}

/** The metrics after a round. */
export function metricsText(environment: string, round: WatchRound, { changes, lastSuccess }: Totals): string {
  const seconds = (time: string | undefined): number => (time ? Math.floor(Date.parse(time) / 1000) : 0);
  const identity = `,commit=${labelValue(round.appliedCommit ?? '')},fingerprint=${labelValue(round.fingerprint ?? '')}`;
  const metrics: [name: string, help: string, value: number, labels?: string][] = [
    [
      'in_sync',
      "1 when this machine matches the lock of the branch's newest commit.",
      Number(round.event !== 'failed' && round.event !== 'drift'),
    ],
    ['info', 'The commit and fingerprint that this machine matches.', 1, identity],
    ['consecutive_failures', 'Rounds in a row that have failed.', round.failures],
    ['last_run_timestamp_seconds', 'When the last round ended.', seconds(round.time)],
    ['last_success_timestamp_seconds', 'When the last round without a failure ended.', seconds(lastSuccess)],
    ['last_run_duration_seconds', 'How long the last round took.', round.seconds],
    ['changes_total', 'Packages that were changed since the watcher started.', changes],
  ];
  return metrics
    .map(([name, help, value, labels = '']) => {
      const type = name.endsWith('_total') ? 'counter' : 'gauge';
      return `# HELP worldlock_${name} ${help}\n# TYPE worldlock_${name} ${type}\nworldlock_${name}{environment=${labelValue(environment)}${labels}} ${value}\n`;
    })
    .join('');
}
