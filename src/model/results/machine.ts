import type { Platform } from '../platform.js';
import type { LockState } from './lock.js';

/** What happens to a package. */
export type Action = 'install' | 'upgrade' | 'downgrade' | 'replace' | 'repair' | 'adopt' | 'remove';

/** A way in which an installed file differs from the lock. */
export interface Drift {
  readonly path: string;
  readonly kind: 'missing' | 'modified' | 'not-executable';
}

/** Why a file goes to the kept folder. */
export type KeepReason =
  /** Its package is removed. */
  | 'removed'
  /** It is a shipped file that was edited. */
  | 'edited'
  /** It was derived from content that has changed. */
  | 'stale'
  /** It changes results, and the run is strict. */
  | 'customised'
  /** The new package has a file of that name. */
  | 'in-the-way'
  /** Something in it lost in a merge. */
  | 'merged'
  /** It was installed by other means, and is not the locked build. */
  | 'foreign';

/** A file or folder of the user's that goes to the kept folder. */
export interface KeptFile {
  /** Inside the package; `.` for all of it. */
  readonly path: string;
  readonly reason: KeepReason;
  readonly files: number;
  readonly bytes: number;
  /** Null in a plan. */
  readonly keptAt: string | null;
}

/** One thing that differs inside a package. */
export interface Difference {
  /** Such as `scenario`, `material`, `component` or `file`. */
  readonly kind: string;
  readonly name: string;
  /** The way to it inside that item, such as `agent`, `auv0`, `sensor`, `Sonar`, `location`. Empty for the item itself. */
  readonly path: readonly string[];
  readonly change: 'added' | 'removed' | 'changed';
  /** Null where there is no value, or it is a whole item. */
  readonly from: unknown;
  readonly to: unknown;
  /** What differs, in the engine's own words, such as "mass of `thigh`". Only some engines give it. */
  readonly subject?: string;
  /** The model files in which it differs, when it does not in all of them. */
  readonly within?: readonly string[];
  /** Whether it can break code that uses the package, or alter results. */
  readonly impact: 'breaks' | 'results' | null;
}

/** One package's change. */
export interface Change {
  readonly engine: string;
  readonly engineVersion: string;
  readonly package: string;
  readonly action: Action;
  readonly from: string | null;
  readonly to: string | null;
  /** Present for a version that is from a git commit. */
  readonly fromCommit?: string;
  readonly toCommit?: string;
  readonly label: string;
  /** What people call the package, where its name is an id. */
  readonly title: string | null;
  readonly fromEngineVersion: string | null;
  readonly root: string;
  readonly path: string;
  /** Why it happens, in words. */
  readonly reason: string;
  /** Unpacked. */
  readonly size: number;
  readonly downloadBytes: number;
  readonly drift: readonly Drift[];
  /** The user's files and folders that move to the new version. */
  readonly carried: readonly string[];
  readonly kept: readonly KeptFile[];
  /** Sentences on what lost in a merge. */
  readonly notes: readonly string[];
  /** The paths of the changes without which this one cannot be made. */
  readonly needs: readonly string[];
  /** What differs inside. Null after an apply, and where `detailsNote` says why. */
  readonly details: readonly Difference[] | null;
  readonly detailsNote: string | null;
}

/** A package that was installed by other means, and is left alone. */
export interface Unmanaged {
  readonly engine: string;
  readonly engineVersion: string;
  readonly name: string | null;
  readonly version: string | null;
  readonly path: string;
  /** Why its manifest cannot be read. */
  readonly problem: string | null;
}

/** An engine entry and its root on this machine. */
export interface EngineRoot {
  readonly label: string;
  readonly engine: string;
  readonly version: string;
  readonly root: string;
  readonly freeBytes: number | null;
}

/** The result of `plan`. */
export interface PlanResult {
  /** With `at`, where that state came from. */
  readonly at?: EarlierState;
  readonly environment: string;
  readonly platform: Platform;
  readonly lock: LockState;
  /** Null when the lock is not current, and only a download would tell. */
  readonly fingerprint: string | null;
  readonly engines: readonly EngineRoot[];
  readonly changes: readonly Change[];
  readonly downloadBytes: number;
  readonly unmanaged: readonly Unmanaged[];
  /** An earlier run was stopped halfway; `apply` finishes it first. */
  readonly interrupted: boolean;
  /** Set when two locks are compared. Then no root is known, paths start below one, and downloads are upper bounds. */
  readonly against: { readonly ref: string; readonly commit: string } | null;
}

/** The result of `apply` and `rollback`. */
export interface ApplyResult extends PlanResult {
  readonly fingerprint: string;
  /** Where this run put the user's files that had to go. */
  readonly keptFolders: readonly string[];
  /** The changes that were left out. When there are any, the machine is out of sync, with a fingerprint of its own. */
  readonly skipped: readonly Change[];
}

/** How an installed package compares with the lock. `customised` occurs only in a strict run. */
export type PackageState = 'ok' | 'missing' | 'outdated' | 'modified' | 'customised' | 'unmanaged' | 'extra';

/** One package in `status`. */
export interface PackageStatus {
  readonly engine: string;
  readonly engineVersion: string;
  readonly name: string;
  readonly version: string;
  readonly path: string;
  readonly state: PackageState;
  readonly label: string;
  readonly title: string | null;
  /** It comes with the engine. Its `version` is then the range that the environment needs. */
  readonly provided: boolean;
  readonly root: string;
  /** Present for a version that is from a git commit. */
  readonly commit?: string;
  readonly installedCommit?: string;
  readonly installedVersion: string | null;
  readonly installedEngineVersion: string | null;
  /** For a package that is outdated or extra: why, in words. */
  readonly reason?: string;
  readonly drift: readonly Drift[];
  /** Files with local edits that change results. */
  readonly customised: readonly string[];
}

/** The result of `status`. */
export interface StatusResult {
  /** With `at`, where that state came from. */
  readonly at?: EarlierState;
  readonly inSync: boolean;
  /** The lock's. It describes this machine when `inSync` is true. */
  readonly fingerprint: string;
  /** That of what is installed, as after a rollback. Null when a package is damaged, or the state is not a recorded one. */
  readonly installedFingerprint: string | null;
  /** The digest of local edits that change results; absent when there are none. */
  readonly customisation?: string;
  readonly environment: string;
  readonly platform: Platform;
  readonly lock: LockState;
  readonly deep: boolean;
  readonly interrupted: boolean;
  readonly packages: readonly PackageStatus[];
  readonly unmanaged: readonly Unmanaged[];
}

/** One state in `history`. */
export interface HistoryState {
  /** The number to give to `rollback`; 0 is the last state that was applied. */
  readonly steps: number;
  readonly time: string;
  readonly command: string;
  readonly platform: Platform;
  readonly fingerprint: string;
  /** For the last state: whether its packages are still in their places, and were not deleted or taken over. */
  readonly installed: boolean;
  /** Whether this machine has all its files. */
  readonly restorable: boolean;
  readonly packages: readonly {
    readonly label: string;
    readonly engine: string;
    readonly engineVersion: string;
    readonly name: string;
    readonly version: string;
    readonly commit?: string;
    readonly tree: string;
  }[];
}

/** The result of `history`. */
export interface HistoryResult {
  readonly environment: string;
  readonly machine: string;
  readonly states: readonly HistoryState[];
}

/** One run's kept files in one root. */
export interface KeptFolder {
  readonly path: string;
  readonly files: number;
  readonly bytes: number;
}

/** The result of `gc`. */
export interface GcResult {
  /** What was freed of the places of `run --at`, which is part of `freedBytes` and `freedFiles`. */
  readonly places: { readonly count: number; readonly bytes: number };
  readonly store: string;
  readonly dryRun: boolean;
  readonly freedFiles: number;
  readonly freedBytes: number;
  readonly kept: readonly KeptFolder[];
  readonly deletedKept: boolean;
}

/** Where an earlier state was found. */
export interface EarlierState {
  /** A commit of the repository, a record, this machine's history, or the lock as it is now. */
  readonly from: 'commit' | 'record' | 'history' | 'lock';
  readonly fingerprint: string;
  readonly commit: string | null;
  /** The record's file. */
  readonly file: string | null;
  /** When it was committed, recorded or applied. */
  readonly time: string | null;
  /** The first line of the commit's message. */
  readonly subject: string | null;
}
