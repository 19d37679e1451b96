import { isAbsolute, join } from 'node:path';
import type { Emit } from './events.js';
import type { Platform } from './platform.js';

/** What an operation knows about the machine that it runs on. */
export interface Host {
  readonly cwd: string;
  readonly userHome: string;
  readonly platform: Platform;
  readonly variables: Readonly<Record<string, string | undefined>>;
}

/** What every part of one operation shares. */
export interface Context {
  readonly host: Host;
  readonly emit: Emit;
  readonly signal: AbortSignal;
}

/** Where this system keeps programs' data for the user. */
export function dataFolder({ platform, userHome, variables }: Host): string {
  if (platform === 'windows') return variables.LOCALAPPDATA || join(userHome, 'AppData', 'Local');
  if (platform === 'macos') return join(userHome, 'Library', 'Application Support');
  const { XDG_DATA_HOME = '' } = variables;
  return isAbsolute(XDG_DATA_HOME) ? XDG_DATA_HOME : join(userHome, '.local', 'share');
}
