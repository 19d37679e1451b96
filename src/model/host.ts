import { isAbsolute, join } from 'node:path';
import type { Emit } from './events.js';
import type { Platform } from './platform.js';

/** What an operation knows about the machine that it runs on. */
export interface Host {
  readonly cwd: string;
  readonly userHome: string;
  readonly platform: Platform;
  readonly variables: Readonly<Record<string, string | undefined>>;
  /** A folder whose repositories git is to read even if they are another user's. */
  readonly trusted?: string;
  /** Gives an environment file's text in place of `read`, as for an earlier state whose files are not on disk. */
  readonly environmentText?: (file: string, read: () => string) => string;
  /** Set when a commit has been written out at one place, and stands for the repository at another. */
  readonly checkout?: { readonly at: string; readonly standsFor: string };
}

/** What every part of one operation shares. */
export interface Context {
  readonly host: Host;
  readonly emit: Emit;
  readonly signal: AbortSignal;
  /** How many seconds to wait for a job that holds a lease, before refusing. Default: none. */
  readonly waitForJobs?: number;
  /** The names of claims that stand in nobody's way here: the caller's own, which it is about to give up. */
  readonly ownClaims?: readonly string[];
}

/** Where this system keeps programs' data for the user. */
export function dataFolder({ platform, userHome, variables }: Host): string {
  if (platform === 'windows') return variables.LOCALAPPDATA || join(userHome, 'AppData', 'Local');
  if (platform === 'macos') return join(userHome, 'Library', 'Application Support');
  const { XDG_DATA_HOME = '' } = variables;
  return isAbsolute(XDG_DATA_HOME) ? XDG_DATA_HOME : join(userHome, '.local', 'share');
}
