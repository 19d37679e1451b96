import type { Change, PackageStatus } from './machine.js';

/** The result of `run`. */
export interface RunResult {
  /** The job's, or 128 plus the number of the signal that ended it. */
  readonly exitCode: number;
  readonly signal: string | null;
  /** Null when the machine matched neither the lock nor the state that was last applied, or when the job lost its lease. */
  readonly fingerprint: string | null;
}

/** The result of `env`: each variable that `run` would set, with its value. */
export type EnvResult = Readonly<Record<string, string>>;

/** A change, as a node or a watcher reports it. */
export type BriefChange = Pick<Change, 'engine' | 'engineVersion' | 'package' | 'title' | 'action' | 'from' | 'to'>;

/** A package that is not as locked, as a node or a watcher reports it. */
export type BriefStatus = Pick<
  PackageStatus,
  'engine' | 'engineVersion' | 'name' | 'title' | 'version' | 'path' | 'state'
>;

/** What became of one node. */
export interface NodeReport {
  readonly node: string;
  /** `differs` is out of sync, or customised otherwise than most nodes. `silent` never answered. */
  readonly state: 'ok' | 'differs' | 'failed' | 'silent';
  /** Null unless it matches its lock. */
  readonly fingerprint: string | null;
  readonly customisation: string | null;
  /** What was done to it. */
  readonly changes: readonly BriefChange[];
  readonly downloadBytes: number;
  /** Its packages that are not as locked. */
  readonly packages: readonly BriefStatus[];
  readonly warnings: readonly string[];
  readonly error: { readonly code: string; readonly message: string; readonly hint: string } | null;
}

/** The result of `apply` and `status` on a Slurm cluster. */
export interface ClusterResult {
  readonly environment: string;
  /** True when every node is `ok`. */
  readonly inSync: boolean;
  /** The lock's. */
  readonly fingerprint: string;
  readonly nodes: readonly NodeReport[];
  /** The nodes that run the same worlds, the largest group first. */
  readonly groups: readonly {
    readonly fingerprint: string;
    readonly customisation: string | null;
    readonly nodes: readonly string[];
  }[];
  /** Of all nodes, each once. */
  readonly changes: NodeReport['changes'];
  readonly packages: NodeReport['packages'];
  /** By all nodes together. */
  readonly downloadBytes: number;
}

/** One round of `watch`. */
export interface WatchRound {
  readonly time: string;
  /** `healed` is a change without a new commit; `drift` is found only when reporting. */
  readonly event: 'in-sync' | 'applied' | 'healed' | 'drift' | 'failed';
  readonly environment: string | null;
  /** The branch's newest commit, when that could be fetched. */
  readonly commit: string | null;
  /** The commit that this machine matches, which after a bad commit is an earlier one. */
  readonly appliedCommit: string | null;
  readonly fingerprint: string | null;
  readonly changes: readonly BriefChange[];
  /** When reporting, those that are not as locked. */
  readonly packages: readonly BriefStatus[];
  readonly error: NodeReport['error'];
  /** Rounds in a row that have failed. */
  readonly failures: number;
  readonly seconds: number;
}
