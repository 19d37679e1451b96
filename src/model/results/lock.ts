import type { ByPlatform } from '../platform.js';
import type { Difference } from './machine.js';

/** Whether a lock says what its environment does. */
export type LockState = 'current' | 'stale' | 'missing';

/** One way in which two locks differ. */
export interface LockChange {
  readonly label: string;
  readonly engine: string;
  /** Null for the engine itself. */
  readonly package: string | null;
  readonly title: string | null;
  /** `replace` is the same version with other files. */
  readonly action: 'add' | 'remove' | 'upgrade' | 'downgrade' | 'replace';
  readonly from: string | null;
  readonly to: string | null;
  /** Present for a version that is from a git commit. */
  readonly fromCommit?: string;
  readonly toCommit?: string;
  /** Its new folder below the root, when that is what has changed. */
  readonly into?: string;
  /** After `update`, what differs inside a package that moves from one commit to another. */
  readonly details?: readonly Difference[];
}

/** The result of `lock`. */
export interface LockResult {
  readonly environment: string;
  readonly lockFile: string;
  /** The state of the lock file now. */
  readonly lock: LockState;
  readonly written: boolean;
  /** Why the lock was stale. */
  readonly reasons: readonly { readonly message: string; readonly file: string; readonly line: number | null }[];
  readonly changes: readonly LockChange[];
  readonly packages: number;
  readonly fingerprints: ByPlatform<string>;
}

/** A newer version than the one that was chosen. */
export interface Newer {
  readonly label: string;
  readonly engine: string;
  /** Null for the engine itself. */
  readonly package: string | null;
  readonly version: string;
  readonly latest: string;
  /** The environment's range, if it has one. */
  readonly range: string | null;
}

/** The result of `update`. */
export interface UpdateResult extends LockResult {
  readonly dryRun: boolean;
  readonly newer: readonly Newer[];
  /** The ranges that `name@range` has changed in the environment file. `package` is null for an engine's. */
  readonly edits?: readonly { readonly label: string; readonly package: string | null; readonly range: string }[];
}

/** The result of `init`, `add` and `remove`. */
export interface EditResult extends LockResult {
  readonly file: string;
  /** The other files and folders that were written. */
  readonly alsoWritten: readonly string[];
  /** The entries that were added, changed or removed. `range` is null for one that is gone. */
  readonly edits: readonly { readonly label: string; readonly package: string; readonly range: string | null }[];
}
