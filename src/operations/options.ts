import type { Engine } from '../engines/engine.js';
import type { WorldlockEvent } from '../model/events.js';
import type { Platform } from '../model/platform.js';
import type { SourceType } from '../sources/source-type.js';

/** What every operation accepts. */
export interface CommonOptions {
  /** An environment's name or path. Default: `WORLDLOCK_ENV`, else the only environment. */
  readonly env?: string;
  /** Puts each engine's root at `<prefix>/<engine>`. Default: `WORLDLOCK_PREFIX`. */
  readonly prefix?: string;
  /** The platform to install for. Default: this machine's. */
  readonly platform?: Platform;
  /** Makes no request; what the store lacks and no folder has is an error. */
  readonly offline?: boolean;
  /** Lets git and ssh ask for a password on the terminal. Default: no, so a host that needs one is an error. */
  readonly prompt?: boolean;
  /** Registries to try before the environment's mirrors and the origins. Default: `WORLDLOCK_MIRRORS`. */
  readonly mirrors?: readonly string[];
  /** The most requests at once for each host, and the most threads. Default: `WORLDLOCK_JOBS`, else 8. */
  readonly jobs?: number;
  /** The most bytes a second for all downloads together, as a number or such as `20M`. Default: `WORLDLOCK_LIMIT_RATE`. */
  readonly limitRate?: number | string;
  /** Waits for running jobs instead of refusing: for this many seconds, or with `true` until they end. */
  readonly wait?: boolean | number;
  /** The folder for the store and the history. Default: `WORLDLOCK_HOME`, else the user's data folder. */
  readonly home?: string;
  /** Default: the process's. */
  readonly cwd?: string;
  /** Environment variables. Default: the process's. */
  readonly variables?: Readonly<Record<string, string | undefined>>;
  /** Stops the operation at the next safe point, with the error code `interrupted`. */
  readonly signal?: AbortSignal;
  /** Receives progress, notes and warnings. */
  readonly onEvent?: (event: WorldlockEvent) => void;
  /** @internal A folder whose repositories git is to read even if they are another user's. */
  readonly trusted?: string;
  /** @internal The names of claims that the caller holds, and is about to give up. */
  readonly ownClaims?: readonly string[];
  /** @internal Known beside the built-in ones. Their interfaces are not released, and may change. */
  readonly extensions?: { readonly engines?: readonly Engine[]; readonly sourceTypes?: readonly SourceType[] };
}

/** For the operations that can use an earlier lock. */
export interface AtOptions {
  /** A fingerprint or its first 8 characters, a git revision, or the file of a record. */
  readonly at?: string;
}
